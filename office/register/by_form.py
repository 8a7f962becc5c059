"""Adding and correcting an item as a form does: whole or not at all, and with no guessed name."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sqlalchemy import Connection

from counterpoise.language.message import Words, lines
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.office.register.registering import Changed, doubts_of, with_consequences
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.weight import MASS_KEYS
from counterpoise.records import journal
from counterpoise.records.certificates.archive import digest
from counterpoise.records.register import editing, lookup
from counterpoise.records.register.editing import Author, Entered
from counterpoise.records.register.entry import Calibration, Entry, same_number
from counterpoise.records.register.kinds import KINDS, OF_CERTIFICATE, OWNED
from counterpoise.records.register.references import unknown_names

_POINTS = {"corrections", "errors", "polynomial"}
_FIXED_BY_OUR_RUN = {"certificate", "calibrated", "U", "k", "calibration_air", *MASS_KEYS}


@dataclass(frozen=True)
class Filled:
    """What a user has filled in."""

    values: dict[str, str]
    reason: str = ""
    confirmed: str = ""  # the token of the questions that they have answered with yes


def _questions(before: Entry | None, after: Entry) -> Iterator[Words]:
    """What is unusual about this change. What was unusual before is not asked again."""
    known = doubts_of(before) if before and before.story else []
    yield from (each for each in doubts_of(after) if each not in known)
    earlier = before.certificates if before else ()
    for new in after.certificates:
        if any(new.is_the_same_as(each) and new.calibrated == each.calibrated for each in earlier):
            continue
        own = [each for each in after.certificates if each.quantity == new.quantity]
        was_older = any(new.is_the_same_as(each) for each in earlier[:-1])
        if new is not own[-1] and not was_older:
            yield (
                f"Certificate {new.name} of {new.calibrated} is older than {own[-1].name} of"
                f" {own[-1].calibrated}, which stays in force. Check its date."
            )


def _whole(
    office: Office,
    filled: Filled,
    find: Callable[[Connection], Entry | None],
    change: Callable[[Connection, Entry | None, Author], Entered],
) -> Changed:
    """Make a change in one transaction, which a refusal or an open question undoes."""
    author = Author(office.caller(*AT_WORK), "typed", filled.reason)
    with office.store.writing() as connection:
        version, before = journal.version(connection), find(connection)
        known = list(unknown_names(connection, before)) if before else []
        entered = change(connection, before, author)
        if unknown := [n for n in unknown_names(connection, entered.entry) if n not in known]:
            raise InputError(lines(unknown))
        questions = str(lines(list(_questions(before, entered.entry))))
        token = digest(repr((questions, sorted(filled.values.items()))).encode())
        if questions and filled.confirmed != token:
            raise InputError(questions, Need.CONFIRMATION, token=token)
    return with_consequences(office, entered.outcome, entered.entry, version)


def _with_key(kind: str, key: str) -> Callable[[Connection], Entry]:
    def find(connection: Connection) -> Entry:
        entry = lookup.by_key(connection, f.one_of(kind, KINDS), key)
        if entry is None:
            raise InputError(f"The register has no such {kind}.")
        return entry

    return find


def add_item(office: Office, kind: str, filled: Filled) -> Changed:
    """Enter a new item. Another owner's item of the same id is left alone."""

    def change(connection: Connection, _: Entry | None, author: Author) -> Entered:
        values: Document = {key: value for key, value in filled.values.items() if value}
        name, owner = values.pop("id", ""), None
        if kind in OWNED:
            owner = values.get("customer") or editing.stated_owner(connection, values)
            owner = owner or lookup.OURS
        named = lookup.named(connection, f.one_of(kind, KINDS), f.text(name))
        for rival in lookup.owned_by(named, owner) if owner else named:
            if not (rival.retired and kind in OWNED):
                raise InputError(
                    f"id: The register has {rival.label if owner else rival.id} already. Correct"
                    f" that, or choose"
                    " another id."
                )
        if values.get("customer") == lookup.OURS:
            del values["customer"]
        entered = editing.enter_new(
            connection, kind, editing.spelled_row(kind, {"id": name} | values), author
        )
        if owner and (entered.entry.owner or lookup.OURS) != owner:
            raise InputError(f"set: That set is {entered.entry.owner}'s. Choose them as the owner.")
        return entered

    return _whole(office, filled, lambda _: None, change)


def add_certificate(office: Office, kind: str, key: str, filled: Filled) -> Changed:
    def change(connection: Connection, entry: Entry | None, author: Author) -> Entered:
        assert entry is not None
        values = {name: value for name, value in filled.values.items() if value}
        if not values.keys() >= {"certificate", "calibrated"}:
            raise InputError("A new certificate needs its number and its date.")
        for held in entry.certificates:
            is_alike = held.quantity in (None, values.get("quantity"))
            if held.is_called(values["certificate"]) and is_alike:
                raise InputError("certificate: It has one of that number. Correct that instead.")
            if held.written.keys() & _POINTS:
                raise InputError(
                    "This sensor's certificates have corrections, for which this form has no"
                    " place. Upload the new one as a table, under Import."
                )
        return editing.change(connection, entry, dict(values), author)

    return _whole(office, filled, _with_key(kind, key), change)


def _as_correction(connection: Connection, held: Calibration, values: Document) -> Document:
    """A certificate is put right under its number. Another number takes that one's place."""
    is_ours = held.from_run and journal.has_run(connection, held.from_run)
    if is_ours and (fixed := sorted(values.keys() & _FIXED_BY_OUR_RUN)):
        raise InputError(
            f"{fixed[0]}: Certificate {held.name} is our own, from run {held.from_run}. Amend or"
            " withdraw that certificate."
        )
    kept = {key: value for key, value in held.written.items() if key != "replaces"}
    if values.keys() & set(MASS_KEYS):
        given = {key for key in MASS_KEYS if values.get(key)}
        kept = {key: value for key, value in kept.items() if not (given and key in MASS_KEYS)}
    whole = kept | values
    is_renamed = held.number and not same_number(held.number, str(whole.get("certificate", "")))
    is_moved = not held.number and values.keys() & {"certificate", "calibrated"}
    return whole | {"replaces": held.name} if is_renamed or (is_moved and held.name) else whole


def correct_item(
    office: Office, kind: str, key: str, filled: Filled, certificate: str = "", quantity: str = ""
) -> Changed:
    """Put an item right, with any one of its certificates. The values are those that change."""

    def change(connection: Connection, entry: Entry | None, author: Author) -> Entered:
        assert entry is not None
        values: Document = dict(filled.values)
        if not values:
            raise InputError("Nothing was changed.")
        if values.get("customer") == lookup.OURS:
            values["customer"] = ""
        certified = {name: values.pop(name) for name in list(values) if name in OF_CERTIFICATE}
        # Apart, since a density that came with a certificate would hold only from its date on.
        done = (
            editing.change(
                connection, entry, editing.spelled_row(kind, {"id": entry.id} | values), author
            )
            if values
            else None
        )
        if not certified:
            assert done is not None
            return done
        entry = done.entry if done else entry
        own = [
            each
            for each in entry.certificates
            if (each.quantity or "") in ("", quantity or each.quantity)
        ]
        held = next((each for each in reversed(own) if each.is_called(certificate)), None)
        if certificate and held is None:
            raise InputError(f"{entry.id} has no certificate {quoted(certificate)} any more.")
        if held or (own[:1] and not own[-1].name):
            certified = _as_correction(connection, held or own[-1], certified)
        entered = editing.change(connection, entry, certified, author)
        return done if done and entered.outcome == "unchanged" else entered

    return _whole(office, filled, _with_key(kind, key), change)
