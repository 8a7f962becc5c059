"""The certificate as a PTB Digital Calibration Certificate, schema 3.3.0."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from counterpoise.metrology.errors import InputError, plain
from counterpoise.metrology.units import convert_mass, mass_text, parse_quantity, split_quantity
from counterpoise.procedures.results.result import Json
from counterpoise.procedures.sheets.base import Described, Party
from counterpoise.reports import plots, tables
from counterpoise.reports.certificate import (
    HASH_LABEL,
    OF_WEIGHTS,
    WITH_DCC,
    Certificate,
    described,
)

_NAMESPACES = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si"}
# The schema accepts any unit at all, so only these are ever written.
UNITS = {
    "t": r"\tonne", "kg": r"\kilogram", "g": r"\gram", "mg": r"\milli\gram", "µg": r"\micro\gram",
    "mL": r"\milli\litre", "°C": r"\degreecelsius", "Pa": r"\pascal", "%": r"\percent",
    "kg/m³": r"\kilogram\metre\tothe{-3}",
}  # fmt: skip
_AIR_UNITS = {"temperature": "°C", "pressure": "Pa", "humidity": "%", "density": "kg/m³"}
UNKNOWN_COUNTRY = "ZZ"  # ISO 3166 leaves this code to users


def _node(tag: str, *children: Element | str | None, **attributes: str) -> Element:
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    for child in children:
        if isinstance(child, str):
            element.text = plain(child)
        elif child is not None:
            element.append(child)
    return element


def _words(tag: str, text: str) -> Element:
    return _node(tag, _node("content", text or "not stated", lang="en"))


def _named(tag: str, name: str, *children: Element | None, **attributes: str) -> Element:
    return _node(tag, _words("name", name), *children, **attributes)


def _quantity(
    name: str, value: Decimal | float, unit: str, row: Json | None = None, **attributes: str
) -> Element:
    """With `row`, the quantity has that result's uncertainty, which must be in `unit`."""
    expanded = (
        None
        if row is None
        else _node(
            "si:measurementUncertaintyUnivariate",
            _node(
                "si:expandedMU",
                _node("si:valueExpandedMU", row["reported_U"]),
                _node("si:coverageFactor", f"{row['k']:.2f}"),
                _node("si:coverageProbability", f"{row['coverage']:g}"),
            ),
        )
    )
    digits = f"{value if isinstance(value, Decimal) else Decimal(f'{value:.12g}'):f}"
    return _named(
        "quantity",
        name,
        _node("si:real", _node("si:value", digits), _node("si:unit", UNITS[unit]), expanded),
        **attributes,
    )


def _contact(tag: str, party: Party) -> Element:
    return _named(
        tag,
        party.name,
        _node(
            "location", _words("further", "\n".join(filter(None, (party.address, party.country))))
        ),
    )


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
    for number, weight in enumerate(certificate.weights("subject"), 1):
        name = ", ".join(
            filter(
                None,
                (
                    f"Weight of {mass_text(weight.nominal)}",
                    weight.weight_class and f"class {weight.weight_class}",
                    weight.description,
                ),
            )
        )
        yield _named(
            "item",
            name,
            _identifications(id=weight.id, mark=weight.mark, serial=weight.serial),
            id=f"item{number}",
        )
    item: Described = certificate.item
    if described(item) or not certificate.weights("subject"):
        yield _named("item", described(item), _identifications(id=item.id, serial=item.serial))


def _statements(certificate: Certificate) -> Iterator[str]:
    if missing := certificate.missing():
        yield f"DRAFT, not a certificate. Missing: {', '.join(missing)}."
    if certificate.result["simulated"]:
        yield certificate.result["warnings"][0]
    yield from filter(None, [certificate.amendment])
    yield from certificate.statements()
    yield from (f"A check failed: {deviation}" for deviation in certificate.deviations())
    yield from filter(
        None,
        (certificate.remark, certificate.traceability().note, certificate.laboratory.statement),
    )
    if certificate.journal_hash:
        yield HASH_LABEL + certificate.journal_hash


def _administrative(certificate: Certificate) -> Element:
    name, _, release = certificate.software.partition(" ")
    first, last = certificate.dates or (date.min, date.min)
    core = _node(
        "coreData",
        _node("countryCodeISO3166_1", certificate.laboratory.country or UNKNOWN_COUNTRY),
        _node("usedLangCodeISO639_1", "en"),
        _node("mandatoryLangCodeISO639_1", "en"),
        _node("uniqueIdentifier", certificate.number or "DRAFT"),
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
        _contact("customer", certificate.sheet.customer),
        _node(
            "statements",
            *(_node("statement", _words("declaration", text)) for text in _statements(certificate)),
        ),
    )


def _in_unit(text: str, unit: str) -> Decimal:
    value, own = split_quantity(text, "mass")
    return convert_mass(value, own.symbol, unit)


def _result(certificate: Certificate, row: Json, number: int) -> Element:
    unit, value, kind = row["unit"], Decimal(row["reported_value"]), certificate.worksheet.name
    if kind in OF_WEIGHTS:
        nominal = _in_unit(row["nominal"], unit)
        quantities = [
            _quantity("Nominal value", nominal, unit, refType="basic_nominalValue"),
            _quantity(
                "Conventional mass", nominal + value, unit, row, refType="basic_measuredValue"
            ),
            _quantity("Correction: conventional mass minus nominal value", value, unit, row),
        ]
    elif kind == "balance":
        quantities = [
            _quantity("Nominal load", row["load"], unit, refType="basic_nominalValue"),
            _quantity("Tare", row["tare"], unit),
            _quantity("Indication", row["indication"], unit, refType="basic_measuredValue"),
            _quantity("Error of indication", value, unit, row, refType="basic_measurementError"),
        ]
    else:
        quantities = [
            _quantity(
                "Nominal volume",
                parse_quantity(row["nominal"], "volume"),
                unit,
                refType="basic_nominalValue",
            ),
            _quantity("Volume", value, unit, row, refType="basic_measuredValue"),
        ]
    if row["conforms"] is not None:
        verdict = _node(
            "metaData",
            _words("declaration", certificate.result["decision_rule"]),
            _node("conformity", "pass" if row["conforms"] else "fail"),
            _node("data", _quantity("Maximum permissible error", row["mpe"], unit)),
        )
        quantities[-1].append(_node("measurementMetaData", verdict))
    return _named(
        "result",
        row["label"],
        _node("data", *quantities),
        **({"refId": f"item{number}"} if kind in OF_WEIGHTS else {}),
    )


def _tests(certificate: Certificate) -> Iterator[Element]:
    """A balance's repeatability and eccentricity: each figure of theirs that has the sheet's
    unit."""
    unit = certificate.sheet.unit
    for table in tables.own_tables(certificate.result):
        if plots.is_pan(table) or table.title.startswith("Repeatability"):
            quantities = [
                _quantity(f"{column.removesuffix(f' / {unit}')}, {row[0]}", cell, unit)
                for row in table.rows
                for column, cell in zip(table.columns, row, strict=True)
                if isinstance(cell, float) and column.endswith(f" / {unit}")
            ]
            yield from [_named("result", table.title, _node("data", *quantities))] * bool(
                quantities
            )


def _conditions(certificate: Certificate) -> Iterator[Element]:
    for quantity, values, measured in certificate.air():
        ends = (
            _quantity(name, round(end(values), 5), _AIR_UNITS[quantity])
            for name, end in (("lowest", min), ("highest", max))
        )
        yield _named(
            "influenceCondition",
            f"Air {quantity}" + ", limits of the room" * (not measured),
            _node("data", *ends),
        )
    if certificate.sheet.conditions:
        yield _named(
            "influenceCondition",
            "Conditions",
            _node("data", _words("text", certificate.sheet.conditions)),
        )


def render(certificate: Certificate) -> bytes:
    if certificate.worksheet.name not in WITH_DCC or not certificate.result["results"]:
        raise InputError(
            "A DCC is made only for results of weights, balances and volume. Choose .pdf, .xlsx or"
            " .csv."
        )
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
        _result(certificate, row, n) for n, row in enumerate(certificate.result["results"], 1)
    ]
    measured = _named(
        "measurementResult",
        certificate.worksheet.title,
        _node("usedMethods", _named("usedMethod", certificate.method)),
        _node("measuringEquipments", *equipment) if equipment else None,
        _node("influenceConditions", *conditions) if conditions else None,
        _node("results", *results, *_tests(certificate)),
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
