"""The certificate as a PTB Digital Calibration Certificate, schema 3.3.0."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from counterpoise.language.message import Message, Words, code_of, phrase
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError, plain
from counterpoise.metrology.pounds import GRAMS
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import convert_mass, parse_quantity, split_quantity
from counterpoise.procedures.doubts import Doubt, without_advice
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.details import (
    BalancePoint,
    CalibratedWeight,
    PipetteVolume,
    VesselMark,
)
from counterpoise.procedures.results.result import Measurement
from counterpoise.procedures.results.terms import AS_FOUND, AS_LEFT
from counterpoise.procedures.shared import eccentricity
from counterpoise.procedures.sheets.base import Party, WeighingSheet, WorkOrder
from counterpoise.reports.certificate import (
    CONDITIONS,
    Certificate,
    described,
)

_NAMESPACES = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si"}
# The schema accepts any unit at all, so only these are ever written.
UNITS = {
    "t": r"\tonne", "kg": r"\kilogram", "g": r"\gram", "mg": r"\milli\gram", "µg": r"\micro\gram",
    "mL": r"\milli\litre", "°C": r"\degreecelsius", "Pa": r"\pascal", "%": r"\percent",
    "µL": r"\micro\litre", "kg/m³": r"\kilogram\metre\tothe{-3}",
}  # fmt: skip
_AIR_UNITS = {"temperature": "°C", "pressure": "Pa", "humidity": "%", "density": "kg/m³"}
_NOMINAL, _MEASURED, _ERROR = "basic_nominalValue", "basic_measuredValue", "basic_measurementError"
_NOT_FOR_THIS = (
    "A DCC is made only for results of weights, balances and volume. Choose .pdf, .xlsx or .csv."
)

UNKNOWN_COUNTRY = "ZZ"  # ISO 3166 leaves this code to users
_NOT_STATED = Message("not_stated", "not stated")
_VOLUME = Message("volume", "Volume")
_STATES = {AS_FOUND: "beforeAdjustment", AS_LEFT: "afterAdjustment"}
# Of a balance's single tests, the columns that hold masses, by their codes.
_TEST_TABLES = ("repeatability_tests", eccentricity.TABLE_CODE)
_MASS_COLUMNS = {
    "load_in": terms.LOAD,
    "s_in": Message("s", "s"),
    "from_centre_in": Message("from_centre", "Difference from the centre"),
}


def _node(tag: str, *children: Element | str | None, **attributes: str) -> Element:
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    for child in children:
        if isinstance(child, str):
            element.text = plain(child)
        elif child is not None:
            element.append(child)
    return element


def _words(tag: str, text: Words) -> Element:
    return _node(tag, _node("content", str(text or _NOT_STATED), lang="en"))


def _named(tag: str, name: Words, *children: Element | None, **attributes: str) -> Element:
    return _node(tag, _words("name", name), *children, **attributes)


def _in_si(value: Decimal, unit: str) -> str:
    """A value's digits. The D-SI has no pound, so a mass in pounds is given in grams."""
    return f"{convert_mass(value, unit, 'g') if unit in GRAMS else value:f}"


def _uncertainty(measurement: Measurement) -> Element:
    expanded = _node(
        "si:expandedMU",
        _node("si:valueExpandedMU", _in_si(measurement.reported_U, measurement.unit)),
        _node("si:coverageFactor", f"{measurement.k:.2f}"),
        _node("si:coverageProbability", f"{measurement.coverage:g}"),
    )
    return _node("si:measurementUncertaintyUnivariate", expanded)


def _quantity(
    name: Words,
    value: Decimal | float,
    unit: str,
    measurement: Measurement | None = None,
    **attributes: str,
) -> Element:
    """A quantity. With `measurement` it has an uncertainty, which must be in `unit`."""
    exact = value if isinstance(value, Decimal) else Decimal(f"{value:.12g}")
    real = _node(
        "si:real",
        _node("si:value", _in_si(exact, unit)),
        _node("si:unit", UNITS["g" if unit in GRAMS else unit]),
        _uncertainty(measurement) if measurement else None,
    )
    return _named("quantity", name, real, **attributes)


def _contact(tag: str, party: Party) -> Element:
    address = "\n".join(filter(None, (party.address, party.country)))
    return _named(tag, party.name, _node("location", _words("further", address)))


def _identifications(**named: str | None) -> Element:
    stated = {name: value for name, value in named.items() if value} or {"id": "not stated"}
    return _node(
        "identifications",
        *(
            _node(
                "identification",
                _node("issuer", "manufacturer" if name == "serial" else "other"),
                _node("value", value),
                _words("name", name),
            )
            for name, value in stated.items()
        ),
    )


def _items(certificate: Certificate) -> Iterator[Element]:
    for number, weight in enumerate(certificate.calibrated_weights, 1):
        name = phrase(
            [
                Message("weight_of", "Weight of {nominal}", nominal=printed.mass(weight.nominal)),
                terms.of_class(weight.stated_class) if weight.stated_class else None,
                weight.description,
            ]
        )
        identifications = _identifications(id=weight.id, mark=weight.mark, serial=weight.serial)
        yield _named("item", name, identifications, id=f"item{number}")
    item = certificate.item
    if described(item) or not certificate.calibrated_weights:
        yield _named("item", described(item), _identifications(id=item.id, serial=item.serial))


def _statements(certificate: Certificate) -> Iterator[Words]:
    if missing := certificate.missing():
        yield Message(
            "draft_missing", "DRAFT, not a certificate. Missing: {missing}.", missing=missing
        )
    yield certificate.amendment
    yield from (f"{label}: {text}" for label, text in certificate.order())
    yield certificate.contents.adjustment
    yield from certificate.statements()
    for doubt in certificate.result.all_doubts:
        yield str(Doubt(doubt.level, without_advice(doubt.message)))
    yield from (certificate.remark, certificate.traceability().note)
    yield certificate.laboratory.statement
    yield from certificate.hashes


def _order(order: WorkOrder) -> Element | None:
    stated: tuple[tuple[str, str | None, Message, dict[str, str]], ...] = (
        (
            "calibrationLaboratory",
            order.id,
            Message("order_number", "Order number"),
            {"refType": "basic_orderNo"},
        ),
        ("customer", order.reference, Message("customers_reference", "Customer's reference"), {}),
    )
    nodes = [
        _node(
            "identification",
            _node("issuer", issuer),
            _node("value", value),
            _words("name", name),
            **more,
        )
        for issuer, value, name, more in stated
        if value
    ]
    return _node("identifications", *nodes) if nodes else None


def _administrative(certificate: Certificate) -> Element:
    name, _, release = certificate.software.partition(" ")
    first, last = certificate.dates or (date.min, date.min)
    order = certificate.sheet.order
    core = _node(
        "coreData",
        _node("countryCodeISO3166_1", certificate.laboratory.country or UNKNOWN_COUNTRY),
        _node("usedLangCodeISO639_1", "en"),
        _node("mandatoryLangCodeISO639_1", "en"),
        _node("uniqueIdentifier", certificate.number or "DRAFT"),
        _order(order),
        _node("receiptDate", order.received.isoformat()) if order.received else None,
        _node("beginPerformanceDate", first.isoformat()),
        _node("endPerformanceDate", last.isoformat()),
        _node("performanceLocation", "other" if certificate.sheet.place else "laboratory"),
        _node("issueDate", certificate.issued.isoformat()) if certificate.issued else None,
    )
    people = {"operator": certificate.sheet.run.operator, "approver": certificate.approver}
    vocabulary = _named(
        "refTypeDefinition",
        "Basic refTypes",
        _node("namespace", "basic"),
        _node("link", "https://ptb.de/dcc"),
    )
    return _node(
        "administrativeData",
        _node("dccSoftware", _named("software", name, _node("release", f"v{release}"))),
        _node("refTypeDefinitions", vocabulary),
        core,
        _node("items", *_items(certificate)),
        _node("calibrationLaboratory", _contact("contact", certificate.laboratory)),
        _node(
            "respPersons",
            *(
                _node("respPerson", _named("person", person), _node("role", role))
                for role, person in people.items()
            ),
        ),
        _contact(
            "customer",
            certificate.laboratory if certificate.is_our_own else certificate.sheet.customer,
        ),
        _node(
            "statements",
            *(
                _node("statement", _words("declaration", text))
                for text in _statements(certificate)
                if text
            ),
        ),
    )


def _in_unit(text: str, unit: str) -> Decimal:
    value, own = split_quantity(text, "mass")
    return convert_mass(value, own.symbol, unit)


def _quantities(measurement: Measurement) -> list[Element]:
    """A measurement's quantities. Conformity is judged on the last."""
    unit, value = measurement.unit, measurement.reported_value
    match measurement.measurand:
        case CalibratedWeight() as weight:
            nominal = _in_unit(weight.nominal, unit)
            mass = nominal + value
            correction = Message(
                "correction_explained", "Correction: conventional mass minus nominal value"
            )
            return [
                _quantity(
                    Message("nominal_value", "Nominal value"), nominal, unit, refType=_NOMINAL
                ),
                _quantity(terms.CONVENTIONAL_MASS, mass, unit, measurement, refType=_MEASURED),
                _quantity(correction, value, unit, measurement),
            ]
        case BalancePoint() as point:
            return [
                _quantity(
                    Message("nominal_load", "Nominal load"), point.load, unit, refType=_NOMINAL
                ),
                _quantity(Message("tare", "Tare"), point.tare, unit),
                _quantity(terms.INDICATION, point.indication, unit, refType=_MEASURED),
                _quantity(
                    Message("error_of_indication", "Error of indication"),
                    value,
                    unit,
                    measurement,
                    refType=_ERROR,
                ),
            ]
        case PipetteVolume() as mark:
            nominal = parse_quantity(mark.nominal, "volume").scaleb(3)
            return [
                _quantity(
                    Message("selected_volume", "Selected volume"), nominal, unit, refType=_NOMINAL
                ),
                _quantity(
                    Message("random_error_explained", "Random error: standard deviation"),
                    Decimal(significant(mark.s, 2)),
                    unit,
                ),
                _quantity(_VOLUME, value, unit, measurement, refType=_MEASURED),
            ]
        case VesselMark() as mark:
            nominal = parse_quantity(mark.nominal, "volume")
            return [
                _quantity(
                    Message("nominal_volume", "Nominal volume"), nominal, unit, refType=_NOMINAL
                ),
                _quantity(_VOLUME, value, unit, measurement, refType=_MEASURED),
            ]
    raise InputError(_NOT_FOR_THIS)


def _stage(certificate: Certificate, measurement: Measurement) -> str | None:
    if isinstance(point := measurement.measurand, BalancePoint | PipetteVolume):
        return point.stage
    found, weight = certificate.worksheet.as_found, measurement.weight
    if found and weight and any(each.id == weight.id for each in found.weight):
        return AS_LEFT
    return None


def _adjustment(stage: str) -> Element:
    condition = _named(
        "influenceCondition",
        terms.ADJUSTMENT,
        _node("status", _STATES[stage]),
        _node("data", _words("text", terms.STAGES[stage])),
    )
    return _node("influenceConditions", condition)


def _as_found(certificate: Certificate) -> Iterator[Element]:
    found = certificate.worksheet.as_found
    as_left = {m.label: (n, m) for n, m in enumerate(certificate.result.results, 1)}
    for weight in found.weight if found else ():
        number, left = as_left[weight.id]
        measurement = replace(
            left,
            reported_value=_in_unit(weight.correction, left.unit),
            reported_U=_in_unit(weight.U, left.unit),
            k=weight.k,
            conforms=weight.conforms,
        )
        quantities = _quantities(measurement)
        quantities[-1].append(_adjustment(AS_FOUND))
        quantities[-1].extend(_verdict(certificate, measurement))
        data = _node("data", *quantities)
        yield _named(
            "result", phrase([weight.id, terms.STAGES[AS_FOUND]]), data, refId=f"item{number}"
        )


def _verdict(certificate: Certificate, measurement: Measurement) -> Iterator[Element]:
    if measurement.conforms is not None and measurement.mpe is not None:
        name = Message("maximum_permissible_error", "Maximum permissible error")
        verdict = _node(
            "metaData",
            _words("declaration", certificate.result.rule),
            _node("conformity", "pass" if measurement.conforms else "fail"),
            _node("data", _quantity(name, measurement.mpe, measurement.unit)),
        )
        yield _node("measurementMetaData", verdict)


def _result(certificate: Certificate, measurement: Measurement, number: int) -> Element:
    quantities = _quantities(measurement)
    quantities[-1].extend(_verdict(certificate, measurement))
    if stage := _stage(certificate, measurement):
        quantities[-1].insert(2, _adjustment(stage))
    result = _named("result", measurement.title, _node("data", *quantities))
    if measurement.weight:
        result.set("refId", f"item{number}")
    return result


def _tests(certificate: Certificate) -> Iterator[Element]:
    """A balance's repeatability and eccentricity: those of their figures that are masses."""
    assert isinstance(certificate.sheet, WeighingSheet)
    unit = certificate.sheet.unit
    for table in certificate.result.tables:
        if table.code in _TEST_TABLES:
            quantities = [
                _quantity(f"{name}, {row[0]}", cell, unit)
                for row in table.rows
                for column, cell in zip(table.columns, row, strict=True)
                if isinstance(cell, float) and (name := _MASS_COLUMNS.get(code_of(column) or ""))
            ]
            if quantities:
                yield _named("result", table.title, _node("data", *quantities))


def _conditions(certificate: Certificate) -> Iterator[Element]:
    for span in certificate.air():
        unit = _AIR_UNITS[span.quantity]
        lowest = _quantity(Message("lowest", "lowest"), round(min(span.values), 5), unit)
        highest = _quantity(Message("highest", "highest"), round(max(span.values), 5), unit)
        name = span.title
        if not span.measured:
            name = Message("air_limits", "{quantity}, limits of the room", quantity=name)
        yield _named("influenceCondition", name, _node("data", lowest, highest))
    if certificate.sheet.conditions:
        yield _named(
            "influenceCondition",
            CONDITIONS,
            _node("data", _words("text", certificate.sheet.conditions)),
        )


def render(certificate: Certificate) -> bytes:
    if not certificate.has_dcc:
        raise InputError(_NOT_FOR_THIS)
    equipment = [
        _named(
            "measuringEquipment",
            ", ".join(filter(None, map(str, row[:2]))),
            _identifications(id=str(row[0]), certificate=str(row[2])),
        )
        for row in certificate.traceability().rows
    ]
    conditions = list(_conditions(certificate))
    results = [
        _result(certificate, measurement, number)
        for number, measurement in enumerate(certificate.result.results, 1)
    ]
    measured = _named(
        "measurementResult",
        certificate.worksheet.title,
        _node("usedMethods", _named("usedMethod", certificate.contents.method)),
        _node("measuringEquipments", *equipment) if equipment else None,
        _node("influenceConditions", *conditions) if conditions else None,
        _node("results", *results, *_as_found(certificate), *_tests(certificate)),
    )
    root = _node(
        "digitalCalibrationCertificate",
        _administrative(certificate),
        _node("measurementResults", measured),
        schemaVersion="3.3.0",
        **_NAMESPACES,
    )
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
