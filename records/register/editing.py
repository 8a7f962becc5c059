"""Adding to the register, and correcting it. Each function needs a writing transaction."""

import json
import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from sqlalchemy import Connection

from counterpoise.language.needs import Need
from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.errors import InputError, naming, nearest, quoted
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.catalogue import spelled
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Described
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import respell, validate
from counterpoise.procedures.sheets.weight import MASS_KEYS, Weight
from counterpoise.records import journal
from counterpoise.records.events import Registered
from counterpoise.records.people.persons import Caller
from counterpoise.records.register import lookup, old_rows
from counterpoise.records.register.entry import Calibration, Entry, same_number, updated
from counterpoise.records.register.kinds import (
    KINDS,
    OF_CERTIFICATE,
    OWNED,
    RegisteredCheck,
    RegisteredOrder,
)
from counterpoise.records.register.markings import with_intervals
from counterpoise.records.register.revisions import is_an_earlier_revision

# "kept" is a file's row that says what the register has corrected since.
Outcome = Literal["new", "changed", "unchanged", "kept"]
# These are stored as the program spells them, and the rest as the user wrote them.
_SPELLED = (
    "id", "certificate", "set", "customer", "role", "calibrated", "due", "quantity", "k",
    "adjusted", "material", "helper", "received", "cleaned", "items", "state", "repaired",
)  # fmt: skip
# Keys that tell one owner's item from another's of the same id.
_TELLING = ("serial", "set", "nominal", "class", "material", "mark", "manufacturer", "model")
# Keys of which a certificate has one. A correction that gives one drops the others.
_ALTERNATIVES = (MASS_KEYS, ("polynomial", "corrections", "errors"))


@dataclass(frozen=True)
class Author:
    caller: Caller
    source: str
    reason: str = ""
    since: date | None = None  # the day from which a change holds, if it is no correction

    def __post_init__(self) -> None:
        with naming("reason"):
            f.text(self.reason)  # which has a limit

    def event(self, entry: Entry, values: Document) -> Registered:
        return Registered(
            kind=entry.kind,
            values={"id": entry.id} | values,
            operator=self.caller.name,
            known_by=self.caller.known_by,
            source=self.source,
            item=entry.key,
            since=self.since.isoformat() if self.since else None,
            reason=self.reason or None,
        )


@dataclass(frozen=True)
class Entered:
    outcome: Outcome
    entry: Entry  # as it is now


def _text(values: Document, key: str) -> str | None:
    return f.text(values.get(key, "")) or None


def stated_owner(connection: Connection, values: Document) -> str | None:
    """The owner that the values name. A piece may name its owner by its set."""
    owner, name = _text(values, "customer"), _text(values, "set")
    if owner or not name:
        return owner
    sets = lookup.named(connection, "set", name)
    if len(sets) > 1 and sets[0].owner:
        raise InputError(f"customer: Say whose set {name} is meant. {lookup.which_of(sets)}")
    return sets[0].owner if sets else None


def _meant(
    connection: Connection, kind: str, values: Document, *, is_a_row: bool = False
) -> Entry | None:
    """The item that these values are about, or None if they describe a new one.

    A row of a file never takes an item from a customer, or a standard from the laboratory.
    """
    found = lookup.named(connection, kind, f.identifier(values["id"]))
    is_whole = "nominal" in values or kind != "weight"
    if kind not in OWNED:
        return found[-1] if found else None
    in_service = [entry for entry in found if not entry.retired]
    found = in_service if in_service or "nominal" in values else found
    owner = stated_owner(connection, values)
    if own := [entry for entry in found if entry.owner == owner]:
        return own[-1]
    if not found:
        return None
    if owner:
        is_transfer = values.keys() <= {"id", "customer", "set"}
        is_kept = is_a_row and bool(found[0].owner or found[0].is_a_standard)
        if len(found) == 1 and not is_kept and (is_transfer or not (is_whole or found[0].owner)):
            return found[0]
        if is_whole:
            return None
        raise InputError(
            f"customer: {owner} has no {found[0].id}. {lookup.which_of(found)} For a new weight,"
            " give its `nominal`. To give one another owner, name the present one.",
            Need.OWNER,
        )
    is_a_standard = f.fold_word(values.get("role")) in ("reference", "standard", "check")
    if is_whole and is_a_standard and not any(entry.is_a_standard for entry in found):
        return None
    telling: tuple[str, ...] = ("serial", "set") if kind == "weight" else ()
    if is_a_row and found[0].owner:
        telling = _TELLING
    known = found[0].details.written
    differs = is_whole and any(
        key in known and _text(values, key) and not old_rows.says(known, key, values[key])
        for key in telling
    )
    if len(found) > 1 or differs:
        raise _whose(found)
    return found[0]


def _whose(found: list[Entry]) -> InputError:
    return InputError(
        f"customer: Say whose {found[0].id} this is. For the laboratory's own, the owner is"
        f" {lookup.OURS}. {lookup.which_of(found)}",
        Need.OWNER,
    )


def _new_entry(connection: Connection, kind: str, name: str) -> Entry:
    taken = {entry.key for entry in lookup.ever_named(connection, kind, name)}
    key, count = name, 1
    while key in taken:
        count += 1
        key = f"{name}{journal.NAMESAKE}{count}"
    return Entry(kind, name, key)


def spelled_row(kind: str, values: Document) -> Document:
    values = dict(respell(KINDS[kind], values))
    if "id" not in values:
        raise InputError("id: This key is needed. Add it.")
    if kind == "instrument":
        return with_intervals(values)
    if kind == "sop" and isinstance(values.get("job"), dict):
        with naming("job"):
            return values | {"job": spelled(values["job"])}
    if kind == "sensor":
        return {"certificate" if key == "number" else key: value for key, value in values.items()}
    return values


def enter(
    connection: Connection,
    kind: str,
    name: str,
    values: Document,
    author: Author,
    owner: str | None = None,
) -> Entered:
    """Enter or change the item `name`. An `id` among the values renames it."""
    values = spelled_row(kind, {"id": name} | values)
    if _means_ours(connection, kind, values):
        values["customer"] = ""
        is_transfer = values.keys() == {"id", "customer"}
        owner = owner or (None if is_transfer else lookup.OURS)
    if owner is None:
        entry = _meant(connection, kind, values | {"id": name})
    else:
        entry = next(reversed(lookup.owned_by(lookup.named(connection, kind, name), owner)), None)
        if entry is None and owner != lookup.OURS:
            values = {"customer": owner} | values
    if entry is None and f.identifier(values["id"]) != f.identifier(name):
        lookup.require(connection, name, owner)
    return change(
        connection, entry or _new_entry(connection, kind, f.identifier(name)), values, author
    )


def enter_row(
    connection: Connection, kind: str, values: Document, author: Author, *, is_strict: bool = False
) -> Entered:
    """Enter a row of a file. It may be older than a correction, and so must not undo one.

    If `is_strict`, a row that names no owner is never taken for a customer's item.
    """
    values = spelled_row(kind, values)
    name = f.identifier(values["id"])
    if _means_ours(connection, kind, values):
        del values["customer"]
        ours = lookup.owned_by(lookup.named(connection, kind, name), lookup.OURS)
        owner, entry = None, next(reversed(ours), None)
    else:
        owner = stated_owner(connection, values)
        entry = _meant(connection, kind, values, is_a_row=True)
        if is_strict and kind in OWNED and entry and entry.owner and not owner:
            raise _whose([entry])
    if entry is None:
        for former in lookup.ever_named(connection, kind, name):
            if old_rows.once_was(former, values, owner):
                return Entered("kept", former)
        return change(connection, _new_entry(connection, kind, name), values, author)
    if kind == "sop":  # a row is a whole revision
        if is_an_earlier_revision(entry, values):
            return Entered("kept", entry)
        return change(connection, entry, dict.fromkeys(entry.details.written, "") | values, author)
    news = values if kind == "cmc" else old_rows.without_the_outdated(entry, values)
    entered = change(connection, entry, news, author)
    if news != values and entered.outcome == "unchanged":
        return replace(entered, outcome="kept")
    return entered


def enter_new(connection: Connection, kind: str, values: Document, author: Author) -> Entered:
    return change(connection, _new_entry(connection, kind, values["id"]), values, author)


def change(connection: Connection, entry: Entry, values: Document, author: Author) -> Entered:
    """Change an entry's details, or add or correct a certificate.

    An empty value removes its key.
    """
    values = {"id": entry.id} | values
    if entry.kind == "sop" and is_an_earlier_revision(entry, values):
        raise InputError("revision: It has been replaced. To go back to it, give it a new number.")
    if values.keys() & OF_CERTIFICATE == {"replaces"}:
        entry = withdraw(connection, entry, f.text(values.pop("replaces")), author)
        return replace(change(connection, entry, values, author), outcome="changed")
    removed = [key for key in entry.details.written if values.get(key) == "" and key != "id"]
    described = {
        k: v for k, v in values.items() if k not in OF_CERTIFICATE and (v != "" or k == "id")
    }
    certified = _whole_certificate(entry, {k: v for k, v in values.items() if k in OF_CERTIFICATE})
    known = {key: value for key, value in entry.details.written.items() if key not in removed}
    stored = _checked(entry, known, described | certified, author)
    event = replace(author.event(entry, stored), removed=removed or None)
    after = lookup.boxed(connection, entry.after(event))
    if (after.details, after.certificates) == (entry.details, entry.certificates):
        return Entered("unchanged", entry)
    _require_free_name(connection, after)
    if entry.kind == "check":
        _require_checkable(connection, after.check)
    if entry.kind == "weight" and "from_run" not in values:
        _require_our_values_kept(connection, entry, after)
    is_moved = entry.story and (after.id, after.owner) != (entry.id, entry.owner)
    pieces = lookup.pieces_of(connection, entry) if entry.kind == "set" and is_moved else []
    journal.append(connection, event)
    if entry.story and after.id != entry.id:
        journal.append(connection, replace(author.event(after, {}), action="named"))
    now = lookup.by_key(connection, entry.kind, entry.key)
    assert now is not None
    if entry.kind == "customer" and now.id != entry.id:
        _hand_over(connection, entry.id, now.id, author)
    if entry.story and entry.kind in OWNED and (now.id, now.owner) != (entry.id, entry.owner):
        _keep_references(connection, entry, now, pieces, author)
    return Entered("changed" if entry.story else "new", now)


def _require_checkable(connection: Connection, check: RegisteredCheck) -> None:
    """Refuse a check that no run could ever count for."""
    item = lookup.ours(connection, check.item)
    if item is None:
        raise InputError(f"item: The laboratory has no weight or instrument {quoted(check.item)}.")
    if check.instrument and not lookup.ours(connection, check.instrument):
        raise InputError(f"instrument: The laboratory has no {quoted(check.instrument)}.")
    if check.sop and not lookup.find(connection, "sop", check.sop):
        raise InputError(f"sop: The register has no SOP {quoted(check.sop)}. Enter that first.")
    if not check.sop and item.role != "check":
        raise InputError("sop: Name one, so that the check can be told from a calibration.")


def _require_our_values_kept(connection: Connection, before: Entry, after: Entry) -> None:
    """Refuse to change a value that one of our runs gave. That run must be computed again."""
    for old in before.certificates:
        new = next((each for each in after.certificates if each.from_run == old.from_run), None)
        if not (old.from_run and new and journal.has_run(connection, old.from_run)):
            continue
        was, now = before.weight(old), after.weight(new)
        pairs = (was.offset, now.offset), (was.U, now.U)
        if not all(math.isclose(a or 0, b or 0, rel_tol=1e-6, abs_tol=1e-12) for a, b in pairs):
            raise InputError(
                f"correction: Certificate {old.name} of {before.id} is our own, from run"
                f" {old.from_run}, and gives another value. Amend or withdraw that certificate."
            )


def _hand_over(connection: Connection, old: str, new: str, author: Author) -> None:
    """Give a customer's items and orders to its new id."""
    for kind in ("set", *OWNED, "order"):
        for item in lookup.entries(connection, kind):
            if item.details.customer == old:
                journal.append(connection, author.event(item, {"customer": new}))


def _keep_references(
    connection: Connection, before: Entry, now: Entry, pieces: list[Entry], author: Author
) -> None:
    """Let an item's pieces and orders follow its new id or owner. Another may take the old."""
    for piece in pieces:
        values: Document = {"set": now.id} if now.id != before.id else {}
        removed = None
        if now.owner != before.owner and (piece.details.customer or now.owner):
            values |= {"customer": now.owner} if now.owner else {}
            removed = None if now.owner else ["customer"]
        if values or removed:
            _require_free_name(
                connection, replace(piece.after(author.event(piece, values)), box=now)
            )
            journal.append(connection, replace(author.event(piece, values), removed=removed))
    for order in lookup.orders_of(connection, before.owner) if now.id != before.id else ():
        if before.id in order.order.items:
            items = [now.id if name == before.id else name for name in order.order.items]
            journal.append(connection, author.event(order, {"items": items}))


def _means_ours(connection: Connection, kind: str, values: Document) -> bool:
    """An earlier release let a customer have that id."""
    is_said = kind in OWNED and values.get("customer") == lookup.OURS
    return is_said and not lookup.find(connection, "customer", lookup.OURS)


def _require_free_name(connection: Connection, entry: Entry) -> None:
    is_ours = (entry.kind, entry.id) == ("customer", lookup.OURS)
    if is_ours and not lookup.find(connection, "customer", lookup.OURS):
        raise InputError(f"id: {lookup.OURS} stands for this laboratory. Choose another id.")
    for other in lookup.named(connection, entry.kind, entry.id):
        is_rival = other.owner == entry.owner or entry.kind not in OWNED
        if other.key != entry.key and is_rival and not (other.retired or entry.retired):
            raise InputError(f"id: The register has another {other.label}. Choose another id.")


def _corrected(entry: Entry, values: Document) -> Calibration | None:
    """The certificate that these values put right, if they are not a new one."""
    quantity = f.one_of(values["quantity"], QUANTITIES) if "quantity" in values else None
    own = [each for each in entry.certificates if quantity in (None, each.quantity)]
    if number := _text(values, "certificate"):
        own = [each for each in own if same_number(each.number, number)]
    elif values.keys() & {"calibrated", "U", *MASS_KEYS}:
        day = f.parse_date(values["calibrated"]) if values.get("calibrated") else None
        own = [each for each in own if not each.number and each.calibrated == day]
    if len({each.quantity for each in own}) > 1:
        raise InputError("quantity: The sensor has a certificate for several. Say which is meant.")
    return own[-1] if own else None


def _whole_certificate(entry: Entry, values: Document) -> Document:
    if not values:
        return {}
    number, replaces = f.text(values.get("certificate", "")), f.text(values.get("replaces", ""))
    if entry.has_withdrawn(number):
        raise InputError(
            f"certificate: {number} was withdrawn. To take that back, reinstate it.", Need.REINSTATE
        )
    if replaces and not entry.has_withdrawn(replaces):
        replaced = _require_certificate(entry, replaces, "replaces")
        values = values | {"replaces": "" if same_number(number, replaces) else replaced.name}
    earlier = _corrected(entry, values)
    written = dict(earlier.written) if earlier else {}
    for keys in _ALTERNATIVES:
        if values.keys() & set(keys):
            written = {key: value for key, value in written.items() if key not in keys}
    return {key: value for key, value in (written | values).items() if value != ""}


def _require_certificate(entry: Entry, number: str, key: str) -> Calibration:
    if certificate := entry.certificate(number):
        return certificate
    known = [each.name for each in entry.certificates]
    raise InputError(
        f"{key}: {entry.id} has no certificate {quoted(number)}. {nearest(number, known)}"
    )


def _checked(entry: Entry, known: Document, values: Document, author: Author) -> Document:
    """The values as the journal keeps them, once they make a sound entry with what is known."""
    has_certificate = bool(values.keys() & OF_CERTIFICATE)
    shape = Described if entry.kind == "sensor" and not has_certificate else KINDS[entry.kind]
    table = validate(shape, updated(known, values))
    if entry.story and f.identifier(values["id"]) != entry.id and not author.reason:
        raise InputError(f"id: To give {entry.id} another id, say why.", Need.REASON)
    if isinstance(table, Weight):
        _check_weight(entry, table, author, has_certificate=has_certificate)
        for certificate in entry.certificates if not has_certificate else ():
            validate(shape, updated(known, values) | certificate.written)
    if isinstance(table, RegisteredOrder) and "received" in values:
        _require_past("received", table.received)
    values = values | {key: getattr(table, key) for key in _SPELLED if key in values}
    if isinstance(table, Weight) and "class" in values:
        values["class"] = table.stated_class
    stored: Document = json.loads(json.dumps(values, default=_for_json))
    if has_certificate:
        _check_dates(entry, Calibration.of(stored))
    return stored


def _check_weight(entry: Entry, weight: Weight, author: Author, *, has_certificate: bool) -> None:
    if entry.story and entry.piece.nominal != weight.nominal and not author.reason:
        raise InputError(
            f"nominal: The register has {entry.id} as {mass_text(entry.piece.nominal)}."
            " Another weight needs another id. If that value was a slip, correct that item, and"
            " say why.",
            Need.REASON,
        )
    if weight.tolerance and max(abs(weight.offset or 0), weight.U or 0) > 100 * weight.tolerance:
        raise InputError("correction: It or U is over 100 times the weight's MPE. Check the unit.")
    if (weight.offset is None) != (weight.U is None):
        raise InputError(
            "U: A certificate needs `correction` (or `conventional_mass`), `U` and `k` together."
        )
    had_value = any(certificate.has_value for certificate in entry.certificates)
    if had_value and has_certificate and weight.offset is None:
        raise InputError(
            "correction: Enter the whole certificate: its number, date, value, `U` and `k`."
        )


def _require_past(key: str, day: date | None) -> None:
    tomorrow = date.today() + timedelta(days=1)  # which is today somewhere
    if day and day > tomorrow:
        raise InputError(f"{key}: {day} is in the future. Check it, and this computer's clock.")


def _check_dates(entry: Entry, new: Calibration) -> None:
    # With a slip in its year, jobs would go on taking the certificate before it.
    _require_past("calibrated", new.calibrated)
    if new.due and new.calibrated and new.due < new.calibrated:
        raise InputError(f"due: {new.due} is before the calibration, on {new.calibrated}.")
    rivals = [each for each in entry.certificates if each.quantity == new.quantity]
    if not new.calibrated and not all(rival.is_the_same_as(new) for rival in rivals):
        raise InputError("calibrated: With several certificates, each needs its date.")


def _for_json(value: Decimal | date | WeightClass) -> float | str:
    if isinstance(value, Decimal):
        return float(value) if value % 1 else int(value)
    return value.isoformat() if isinstance(value, date) else str(value)


def _record(connection: Connection, entry: Entry, event: Registered) -> Entry:
    return entry.after(journal.append(connection, event))


def withdraw(connection: Connection, entry: Entry, number: str | None, author: Author) -> Entry:
    """Withdraw one certificate or, with no number, an item that was entered in error."""
    values = {}
    if number is not None:
        values["certificate"] = _require_certificate(entry, number, "certificate").name
    elif entry.is_withdrawn:
        raise InputError(f"{entry.label} is withdrawn already.")
    return _record(connection, entry, replace(author.event(entry, values), action="withdrawn"))


def retire(connection: Connection, entry: Entry, author: Author) -> Entry:
    """Take an item out of use from the author's day on. Earlier results stand."""
    return _record(connection, entry, replace(author.event(entry, {}), action="retired"))


def reinstate(connection: Connection, entry: Entry, number: str | None, author: Author) -> Entry:
    if number is not None and not entry.has_withdrawn(number):
        raise InputError(
            f"{entry.id} has no withdrawn certificate {quoted(number)}."
            f" {nearest(number, entry.withdrawn)}"
        )
    if number is None and not (entry.retired or entry.is_withdrawn):
        raise InputError(f"{entry.label} is neither retired nor withdrawn.")
    values = {} if number is None else {"certificate": number}
    event = replace(author.event(entry, values), action="reinstated")
    _require_free_name(connection, entry.after(event))
    return _record(connection, entry, event)
