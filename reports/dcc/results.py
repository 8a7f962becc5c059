"""The results of a DCC, with their verdicts and conditions."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from counterpoise.language.message import Message, code_of, phrase
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import convert_mass, parse_quantity, split_quantity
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
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.reports.certificate import (
    CONDITIONS,
    Certificate,
)
from counterpoise.reports.dcc.elements import named, node, quantity_of, words

_AIR_UNITS = {"temperature": "°C", "pressure": "Pa", "humidity": "%", "density": "kg/m³"}
_NOMINAL, _MEASURED, _ERROR = "basic_nominalValue", "basic_measuredValue", "basic_measurementError"
NOT_FOR_THIS = (
    "A DCC is made only for results of weights, balances and volume. Choose .pdf, .xlsx or .csv."
)
_VOLUME = Message("volume", "Volume")
LIMIT, _CONVENTIONAL = "mass_maximumPermissibleError", "mass_conventionalMass"
_OF_THE_AIR = {
    "temperature": "basic_temperature",
    "pressure": "basic_airPressure",
    "humidity": "basic_humidityRelative",
    "density": "basic_airDensity",
}
_STATES = {AS_FOUND: "beforeAdjustment", AS_LEFT: "afterAdjustment"}
# Of a balance's single tests, the columns that hold masses, by their codes.
_TEST_TABLES = ("repeatability_tests", eccentricity.TABLE_CODE)
_MASS_COLUMNS = {
    "load_in": terms.LOAD,
    "s_in": Message("s", "s"),
    "from_centre_in": Message("from_centre", "Difference from the centre"),
}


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
                quantity_of(
                    Message("nominal_value", "Nominal value"), nominal, unit, refType=_NOMINAL
                ),
                quantity_of(terms.CONVENTIONAL_MASS, mass, unit, measurement, refType=_MEASURED),
                quantity_of(correction, value, unit, measurement, refType=_ERROR),
            ]
        case BalancePoint() as point:
            return [
                quantity_of(
                    Message("nominal_load", "Nominal load"), point.load, unit, refType=_NOMINAL
                ),
                quantity_of(Message("tare", "Tare"), point.tare, unit),
                quantity_of(terms.INDICATION, point.indication, unit, refType=_MEASURED),
                quantity_of(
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
                quantity_of(
                    Message("selected_volume", "Selected volume"), nominal, unit, refType=_NOMINAL
                ),
                quantity_of(
                    Message("random_error_explained", "Random error: standard deviation"),
                    Decimal(significant(mark.s, 2)),
                    unit,
                ),
                quantity_of(_VOLUME, value, unit, measurement, refType=_MEASURED),
            ]
        case VesselMark() as mark:
            nominal = parse_quantity(mark.nominal, "volume")
            return [
                quantity_of(
                    Message("nominal_volume", "Nominal volume"), nominal, unit, refType=_NOMINAL
                ),
                quantity_of(_VOLUME, value, unit, measurement, refType=_MEASURED),
            ]
    raise InputError(NOT_FOR_THIS)


def _stage(certificate: Certificate, measurement: Measurement) -> str | None:
    if isinstance(point := measurement.measurand, BalancePoint | PipetteVolume):
        return point.stage
    found, weight = certificate.worksheet.as_found, measurement.weight
    if found and weight and any(each.id == weight.id for each in found.weight):
        return AS_LEFT
    return None


def adjustment(stage: str) -> Element:
    condition = named(
        "influenceCondition",
        terms.ADJUSTMENT,
        node("status", _STATES[stage]),
        node("data", words("text", terms.STAGES[stage])),
        refType="basic_adjustment",
    )
    return node("influenceConditions", condition)


def as_found(certificate: Certificate) -> Iterator[Element]:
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
        quantities[-1].append(adjustment(AS_FOUND))
        quantities[-1].extend(_verdict(certificate, measurement))
        data = node("data", *quantities)
        yield named(
            "result",
            phrase([weight.id, terms.STAGES[AS_FOUND]]),
            data,
            refId=f"item{number}",
            refType=_CONVENTIONAL,
        )


def _verdict(certificate: Certificate, measurement: Measurement) -> Iterator[Element]:
    if measurement.conforms is not None and measurement.mpe is not None:
        name = Message("maximum_permissible_error", "Maximum permissible error")
        verdict = node(
            "metaData",
            node("norm", "OIML R111-1:2004")
            if measurement.weight and measurement.weight.weight_class
            else None,
            words("declaration", certificate.result.rule),
            node("conformity", "pass" if measurement.conforms else "fail"),
            node("data", quantity_of(name, measurement.mpe, measurement.unit, refType=LIMIT)),
            refType="basic_conformity",
        )
        yield node("measurementMetaData", verdict)


def result_of(certificate: Certificate, measurement: Measurement, number: int) -> Element:
    quantities = _quantities(measurement)
    quantities[-1].extend(_verdict(certificate, measurement))
    if stage := _stage(certificate, measurement):
        quantities[-1].insert(2, adjustment(stage))
    result = named("result", measurement.title, node("data", *quantities))
    if measurement.weight:
        result.set("refId", f"item{number}")
        result.set("refType", _CONVENTIONAL)
    elif isinstance(measurement.measurand, BalancePoint):
        result.set("refType", "NAWI_errorOfIndication")
    return result


def tests_of(certificate: Certificate) -> Iterator[Element]:
    """A balance's repeatability and eccentricity: those of their figures that are masses."""
    assert isinstance(certificate.sheet, WeighingSheet)
    unit = certificate.sheet.unit
    for table in certificate.result.tables:
        if table.code in _TEST_TABLES:
            quantities = [
                quantity_of(
                    phrase([name, row[0] if isinstance(row[0], Message) else str(row[0])]),
                    cell,
                    unit,
                )
                for row in table.rows
                for column, cell in zip(table.columns, row, strict=True)
                if isinstance(cell, float) and (name := _MASS_COLUMNS.get(code_of(column) or ""))
            ]
            if quantities:
                of_positions = table.code == eccentricity.TABLE_CODE
                test = "eccentricity" if of_positions else "repeatability"
                data = node("data", *quantities)
                yield named("result", table.title, data, refType=f"NAWI_{test}Measurement")


def conditions_of(certificate: Certificate) -> Iterator[Element]:
    for span in certificate.air():
        unit = _AIR_UNITS[span.quantity]
        values, ref_type = span.values, _OF_THE_AIR[span.quantity]
        if unit == "%" and certificate.laboratory.dcc_layout == "dkd":
            values, unit = [each / 100 for each in values], ""
        ends = (
            (Message("lowest", "lowest"), min(values), "math_minimum"),
            (Message("highest", "highest"), max(values), "math_maximum"),
        )
        lowest, highest = (
            quantity_of(end, round(x, 5), unit, refType=kind) for end, x, kind in ends
        )
        name = span.title
        if not span.measured:
            name = Message("air_limits", "{quantity}, limits of the room", quantity=name)
        yield named("influenceCondition", name, node("data", lowest, highest), refType=ref_type)
    if certificate.sheet.conditions:
        yield named(
            "influenceCondition",
            CONDITIONS,
            node("data", words("text", certificate.sheet.conditions)),
        )
