"""What the journal holds of a certificate: corrected details, approvals and the frozen files."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

from sqlalchemy import Connection, insert, select

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.records import journal
from counterpoise.records.errors import StoreError
from counterpoise.records.events import (
    Cancelled,
    Issued,
    RunNote,
    Withdrawn,
)
from counterpoise.records.store import tables
from counterpoise.records.store.tables import documents, run_items


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def notes_on(connection: Connection, run: int) -> list[RunNote]:
    filed = journal.entries(connection, tables.journal.c.subject == f"run:{run}")
    return [event for event in filed if isinstance(event, RunNote)]


def issued_for(connection: Connection, run: int) -> list[Issued]:
    return [note for note in notes_on(connection, run) if isinstance(note, Issued)]


def is_set_aside(connection: Connection, run: int) -> bool:
    """Whether the run was cancelled before it was ever issued."""
    kinds = {type(note) for note in notes_on(connection, run)}
    return Cancelled in kinds and Issued not in kinds


def _indexed(connection: Connection, number: str, role: str) -> list[Issued]:
    """The certificates of the run that the index has for this number."""
    indexed = select(run_items.c.run).where(run_items.c.item == number, run_items.c.role == role)
    run = connection.execute(indexed).scalar()
    return issued_for(connection, run) if run else []


def find(connection: Connection, number: str) -> Issued | None:
    candidates = _indexed(connection, number, "certificate")
    return next((issued for issued in candidates if issued.number == number), None)


def unknown(number: str) -> InputError:
    return InputError(f"There is no certificate {quoted(number)}.", Need.LIST_CERTIFICATES)


def require(connection: Connection, number: str) -> Issued:
    if issued := find(connection, number):
        return issued
    raise unknown(number)


def amendment_of(connection: Connection, number: str) -> Issued | None:
    candidates = _indexed(connection, number, "amended")
    return next((issued for issued in candidates if issued.amends == number), None)


def withdrawal_of(connection: Connection, issued: Issued) -> Withdrawn | None:
    notes = notes_on(connection, issued.of_run)
    return next((n for n in notes if isinstance(n, Withdrawn) and n.number == issued.number), None)


def is_in_force(connection: Connection, issued: Issued) -> bool:
    return not (amendment_of(connection, issued.number) or withdrawal_of(connection, issued))


def indexed_numbers(issued: Issued) -> dict[str, str]:
    """The numbers by which a certificate is found, by their roles."""
    if issued.amends:
        return {"certificate": issued.number, "amended": issued.amends}
    return {"certificate": issued.number}


def freeze(connection: Connection, issued: Issued, files: Mapping[str, bytes]) -> Issued:
    """Keep a certificate's files, by extension, and journal it with their hashes."""
    hashes = {extension: digest(content) for extension, content in files.items()}
    for extension, content in files.items():
        connection.execute(insert(documents), {"sha256": hashes[extension], "content": content})
    for role, number in indexed_numbers(issued).items():
        connection.execute(insert(run_items), {"item": number, "run": issued.of_run, "role": role})
    return journal.append(connection, replace(issued, files=hashes))


def frozen(connection: Connection, issued: Issued, extension: str) -> bytes:
    wanted = issued.files[extension]
    content = connection.execute(
        select(documents.c.content).where(documents.c.sha256 == wanted)
    ).scalar()
    if not isinstance(content, bytes) or digest(content) != wanted:
        raise StoreError(
            f"The {extension} file of certificate {issued.number} is missing from the store, or"
            " was changed."
        )
    return content
