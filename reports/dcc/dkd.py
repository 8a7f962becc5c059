"""The layout of the DKD's examples: a measurementResult for each weight or state.

It follows published example files. The DKD's reports themselves have not been read.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from xml.etree.ElementTree import Element

from counterpoise.language.message import Message, Words, phrase
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.statistics import deviation
from counterpoise.procedures.balance.sheet import BalanceSheet
from counterpoise.procedures.balance.single_tests import ECCENTRICITY, REPEATABILITY
from counterpoise.procedures.balance.stage import Stage
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.details import BalancePoint
from counterpoise.procedures.results.result import Measurement
from counterpoise.reports.certificate import Certificate
from counterpoise.reports.dcc import results
from counterpoise.reports.dcc.elements import in_si, listed, named, node, quantity_of, words

_NOMINAL, _MEASURED, _ERROR = "basic_nominalValue", "basic_measuredValue", "basic_measurementError"


def _whole(
    certificate: Certificate, name: Words, own: Sequence[Element], stage: str | None
) -> Element:
    """A measurementResult. It has the state itself, and so its quantities need none."""
    conditions = [
        *results.conditions_of(certificate),
        *(results.adjustment(stage) if stage else ()),
    ]
    for quantity in (each for result in own for each in result.iter("dcc:quantity")):
        quantity[:] = [each for each in quantity if each.tag != "dcc:influenceConditions"]
    return named(
        "measurementResult",
        name,
        node("usedMethods", named("usedMethod", certificate.contents.method)),
        node("influenceConditions", *conditions) if conditions else None,
        node("results", *own),
    )


def _of_weights(certificate: Certificate) -> Iterator[Element]:
    found = {each.get("refId"): each for each in results.as_found(certificate)}
    for number, measurement in enumerate(certificate.result.results, 1):
        item = f"item{number}"
        stages = [(results.result_of(certificate, measurement, number), "")]
        if item in found:
            stages = [(stages[0][0], terms.AS_LEFT), (found[item], terms.AS_FOUND)]
        for result, stage in stages:
            whole = _whole(
                certificate, phrase([measurement.title, terms.STAGES.get(stage)]), [result], stage
            )
            whole.set("refId", result.attrib.pop("refId"))
            yield whole


def _errors(certificate: Certificate, own: Sequence[Measurement]) -> Element:
    points = [each.measurand for each in own if isinstance(each.measurand, BalancePoint)]
    unit = own[0].unit

    def column(name: Message, values: Sequence[float], ref_type: str) -> Element:
        return listed(name, [Decimal(f"{each:.12g}") for each in values], unit, ref_type)

    name = Message("error_of_indication", "Error of indication")
    errors = listed(name, [each.reported_value for each in own], unit, _ERROR)
    expanded = node(
        "si:expandedMUXMLList",
        node("si:valueExpandedMUXMLList", " ".join(in_si(each.reported_U, unit) for each in own)),
        node("si:coverageFactorXMLList", " ".join(f"{each.k:.2f}" for each in own)),
        node("si:coverageProbabilityXMLList", " ".join(f"{each.coverage:g}" for each in own)),
    )
    errors[1].append(node("si:measurementUncertaintyUnivariateXMLList", expanded))
    if all(each.conforms is not None and each.mpe for each in own):
        limit = Message("maximum_permissible_error", "Maximum permissible error")
        verdict = node(
            "metaData",
            words("declaration", certificate.result.rule),
            node(
                "conformityXMLList", " ".join("pass" if each.conforms else "fail" for each in own)
            ),
            node("data", column(limit, [each.mpe or 0 for each in own], results.LIMIT)),
            refType="basic_conformity",
        )
        errors.append(node("measurementMetaData", verdict))
    columns = node(
        "list",
        column(Message("nominal_load", "Nominal load"), [each.load for each in points], _NOMINAL),
        column(Message("tare", "Tare"), [each.tare for each in points], "NAWI_tare"),
        column(terms.INDICATION, [each.indication for each in points], _MEASURED),
        errors,
    )
    title = phrase([terms.ERRORS, points[0].method])
    return named("result", title, node("data", columns), refType="NAWI_errorOfIndication")


def _tests(stage: Stage) -> Iterator[Element]:
    sheet, unit = stage.sheet, stage.sheet.unit
    of_loads, of_positions = [], []
    for test in (each for each in stage.tests.repeatability if each.done):
        load = sheet.as_reading(sheet.cargo(test, "load").nominal)
        s = Decimal(significant(deviation(test.net), 2))
        of_loads.append(
            node(
                "list",
                quantity_of(terms.LOAD, load, unit, refType=_NOMINAL),
                listed(terms.INDICATION, test.net, unit, _MEASURED),
                quantity_of(Message("s", "s"), s, unit, refType="math_standardDeviation"),
            )
        )
    for each in (each for each in stage.tests.eccentricity if each.done):
        load, found = sheet.as_reading(sheet.cargo(each, "load").nominal), each.differences()
        name = Message("from_centre", "Difference from the centre")
        differences = listed(name, [Decimal(f"{x:.9g}") for x in found.values()], unit, _ERROR)
        differences[1].insert(0, node("si:labelXMLList", " ".join(found)))
        largest = Message("largest_from_centre", "Largest difference from the centre")
        of_positions.append(
            node(
                "list",
                quantity_of(terms.LOAD, load, unit, refType=_NOMINAL),
                differences,
                quantity_of(
                    largest,
                    float(f"{max(map(abs, found.values())):.9g}"),
                    unit,
                    refType=f"{_ERROR} math_maximum",
                ),
            )
        )
    if of_loads:
        yield named(
            "result",
            REPEATABILITY,
            node("data", *of_loads),
            refType="NAWI_repeatabilityMeasurement",
        )
    if of_positions:
        yield named(
            "result",
            ECCENTRICITY,
            node("data", *of_positions),
            refType="NAWI_eccentricityMeasurement",
        )


def _of_balance(certificate: Certificate, sheet: BalanceSheet) -> Iterator[Element]:
    for stage in Stage.all_of(sheet):
        by_method: dict[str, list[Measurement]] = {}
        for each in certificate.result.results:
            if (
                isinstance(each.measurand, BalancePoint)
                and (each.measurand.stage or "") == stage.name
            ):
                by_method.setdefault(each.measurand.method, []).append(each)
        own = [*(_errors(certificate, each) for each in by_method.values()), *_tests(stage)]
        if own:
            yield _whole(certificate, phrase([terms.ERRORS, stage.title]), own, stage.name)


def measurement_results(certificate: Certificate) -> list[Element]:
    """The results of weights or of a balance. The DKD's examples have no others."""
    if isinstance(certificate.sheet, BalanceSheet):
        return list(_of_balance(certificate, certificate.sheet))
    return list(_of_weights(certificate)) if certificate.is_of_weights else []
