"""The certificate as a PTB Digital Calibration Certificate, schema 3.3.0."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from counterpoise.language.message import Message, phrase
from counterpoise.language.message import Words as Words
from counterpoise.language.message import code_of as code_of
from counterpoise.metrology import printed as printed
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.errors import plain as plain
from counterpoise.metrology.pounds import GRAMS as GRAMS
from counterpoise.metrology.rounding import significant as significant
from counterpoise.metrology.units import convert_mass as convert_mass
from counterpoise.metrology.units import parse_quantity as parse_quantity
from counterpoise.metrology.units import split_quantity as split_quantity
from counterpoise.procedures.doubts import Doubt as Doubt
from counterpoise.procedures.doubts import without_advice as without_advice
from counterpoise.procedures.results import terms as terms
from counterpoise.procedures.results.details import BalancePoint as BalancePoint
from counterpoise.procedures.results.details import CalibratedWeight as CalibratedWeight
from counterpoise.procedures.results.details import PipetteVolume as PipetteVolume
from counterpoise.procedures.results.details import VesselMark as VesselMark
from counterpoise.procedures.results.result import Measurement as Measurement
from counterpoise.procedures.results.terms import AS_FOUND as AS_FOUND
from counterpoise.procedures.results.terms import AS_LEFT as AS_LEFT
from counterpoise.procedures.shared import eccentricity as eccentricity
from counterpoise.procedures.sheets.base import Party as Party
from counterpoise.procedures.sheets.base import WeighingSheet as WeighingSheet
from counterpoise.procedures.sheets.base import WorkOrder as WorkOrder
from counterpoise.reports.certificate import CONDITIONS as CONDITIONS
from counterpoise.reports.certificate import Certificate
from counterpoise.reports.certificate import described as described
from counterpoise.reports.dcc import dkd
from counterpoise.reports.dcc.administrative import administrative_data, identifications_of
from counterpoise.reports.dcc.elements import UNITS as UNITS
from counterpoise.reports.dcc.elements import in_si as in_si
from counterpoise.reports.dcc.elements import (
    named,
    node,
)
from counterpoise.reports.dcc.elements import quantity_of as quantity_of
from counterpoise.reports.dcc.elements import words as words
from counterpoise.reports.dcc.results import (
    NOT_FOR_THIS,
    as_found,
    conditions_of,
    result_of,
    tests_of,
)

_NAMESPACES = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si"}


def _equipment(certificate: Certificate) -> Element | None:
    used = [
        named(
            "measuringEquipment",
            phrase(each if isinstance(each, Message) else str(each or "") for each in row[:2]),
            identifications_of(id=str(row[0]), certificate=str(row[2]), issuer=str(row[5])),
        )
        for row in certificate.traceability().rows
    ]
    return node("measuringEquipments", *used) if used else None


def _measurement_results(certificate: Certificate) -> Element:
    if certificate.laboratory.dcc_layout == "dkd" and (own := dkd.measurement_results(certificate)):
        return node("measurementResults", _equipment(certificate), *own)
    conditions = list(conditions_of(certificate))
    results = [
        result_of(certificate, measurement, number)
        for number, measurement in enumerate(certificate.result.results, 1)
    ]
    measured = named(
        "measurementResult",
        certificate.worksheet.title,
        node("usedMethods", named("usedMethod", certificate.contents.method)),
        _equipment(certificate),
        node("influenceConditions", *conditions) if conditions else None,
        node("results", *results, *as_found(certificate), *tests_of(certificate)),
    )
    return node("measurementResults", measured)


def render(certificate: Certificate) -> bytes:
    if not certificate.has_dcc:
        raise InputError(NOT_FOR_THIS)
    with certificate.speaking():
        root = node(
            "digitalCalibrationCertificate",
            administrative_data(certificate),
            _measurement_results(certificate),
            schemaVersion="3.3.0",
            **_NAMESPACES,
        )
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
