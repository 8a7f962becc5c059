"""The register of weights, sets, instruments, sensors and customers.

Each change is a journal entry, so nothing is overwritten and `verify` covers it.
"""

import json
from datetime import date
from decimal import Decimal
from typing import Literal

from sqlalchemy import ColumnElement, Connection

from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described, Party
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import respell, validate
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import journal, tables
from counterpoise.records.entries import KINDS, OF_CERTIFICATE, Entry, same_certificate
from counterpoise.records.events import Registered
from counterpoise.records.sensor_certificate import SensorCertificate

Outcome = Literal["new", "changed", "unchanged"]
# These are stored as the program spells them, and the rest as the user wrote them.
_SPELLED = (
    "id", "certificate", "set", "customer", "role", "calibrated", "due", "quantity", "k",
    "adjusted", "material",
)  # fmt: skip


def _entries(connection: Connection, condition: ColumnElement[bool]) -> list[Entry]:
    found: dict[str, Entry] = {}
    for event in journal.entries(connection, condition):
        if isinstance(event, Registered):
            name = event.values["id"]
            found[name] = found.get(name, Entry(event.kind, name)).taking(event.values)
    return list(found.values())


def entries(connection: Connection, kind: str) -> list[Entry]:
    return _entries(connection, tables.journal.c.subject.between(f"{kind}:", f"{kind};"))


def find(connection: Connection, kind: str, name: str, before: int | None = None) -> Entry | None:
    """With `before`, as it stood before that entry of the journal."""
    condition = tables.journal.c.subject == f"{kind}:{name}"
    if before is not None:
        condition &= tables.journal.c.seq < before
    return next(iter(_entries(connection, condition)), None)


def require(connection: Connection, name: str) -> list[Entry]:
    """All that have this id, of whatever kind."""
    if found := [entry for kind in KINDS if (entry := find(connection, kind, name))]:
        return found
    if members(connection, name):
        return [Entry("set", name)]
    known = [entry.id for kind in KINDS for entry in entries(connection, kind)]
    raise InputError(f"The register has no {quoted(name)}. {nearest(name, known)}")


def members(connection: Connection, name: str) -> list[Entry]:
    return [entry for entry in entries(connection, "weight") if entry.details.set == name]


def sensor_certificates(connection: Connection, name: str) -> list[SensorCertificate]:
    entry = find(connection, "sensor", name)
    return [certificate.of_sensor() for certificate in entry.certificates] if entry else []


def enter(
    connection: Connection, kind: str, values: Document, operator: str, source: str
) -> Outcome:
    """Add to the register inside a writing transaction."""
    values = respell(KINDS[kind], values)
    entry = find(connection, kind, f.identifier(values["id"])) if "id" in values else None
    values = _checked(entry, kind, values)
    if entry:
        after = entry.taking(values)
        nothing_new = all(certificate in entry.certificates for certificate in after.certificates)
        if after.details == entry.details and nothing_new:
            return "unchanged"
    registered = Registered(kind=kind, values=values, operator=operator, source=source)
    journal.append(connection, registered)
    return "changed" if entry else "new"


def _checked(entry: Entry | None, kind: str, values: Document) -> Document:
    """The values as the journal keeps them, once they make a sound entry with what is known."""
    if kind == "sensor":
        values = {"certificate" if key == "number" else key: value for key, value in values.items()}
    has_certificate = bool(values.keys() & OF_CERTIFICATE)
    shape = Described if kind == "sensor" and not has_certificate else KINDS[kind]
    table = validate(shape, entry.details.written | values if entry else values)
    assert isinstance(table, Weight | Described | Party)
    if table.id is None:
        raise InputError("id: This key is needed. Add it.")
    if isinstance(table, Weight):
        _check_weight(entry, table, has_certificate=has_certificate)
    if has_certificate and not isinstance(table, Party):
        _check_dates(entry, table, values)
    values = values | {key: getattr(table, key) for key in _SPELLED if key in values}
    if isinstance(table, Weight) and "class" in values:
        values["class"] = table.weight_class
    stored: Document = json.loads(json.dumps(values, default=_for_json))
    return stored


def _check_weight(entry: Entry | None, weight: Weight, *, has_certificate: bool) -> None:
    if entry and entry.piece.nominal != weight.nominal:
        raise InputError(
            f"nominal: The register has {entry.id} as {mass_text(entry.piece.nominal)}."
            " Another weight needs another id."
        )
    if weight.tolerance and max(abs(weight.offset or 0), weight.U or 0) > 100 * weight.tolerance:
        raise InputError("correction: It or U is over 100 times the weight's MPE. Check the unit.")
    if (weight.offset is None) != (weight.U is None):
        raise InputError(
            "U: A certificate needs `correction` (or `conventional_mass`), `U` and `k` together."
        )
    had_value = entry and any(certificate.has_value for certificate in entry.certificates)
    if had_value and has_certificate and weight.offset is None:
        raise InputError(
            "correction: Enter the whole certificate: its number, date, value, `U` and `k`."
        )


def _check_dates(entry: Entry | None, table: Weight | Described, values: Document) -> None:
    if table.due and table.calibrated and table.due < table.calibrated:
        raise InputError(f"due: {table.due} is before the calibration, on {table.calibrated}.")
    if entry and not table.calibrated:
        quantity = table.quantity if isinstance(table, SensorCertificate) else None
        rivals = [each for each in entry.certificates if each.quantity == quantity]
        if not all(same_certificate(rival.written, values) for rival in rivals):
            raise InputError("calibrated: With several certificates, each needs its date.")


def _for_json(value: Decimal | date | WeightClass) -> float | str:
    if isinstance(value, Decimal):
        return float(value) if value % 1 else int(value)
    return value.isoformat() if isinstance(value, date) else str(value)
