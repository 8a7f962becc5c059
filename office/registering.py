"""Entering items in the register, and looking them up."""

from dataclasses import dataclass
from pathlib import Path

from counterpoise.office.opening import Office
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records import register
from counterpoise.records.entries import KINDS, Entry
from counterpoise.records.files import naming
from counterpoise.records.register import Outcome
from counterpoise.records.spreadsheets.register_rows import Row, enter_rows, read_rows


@dataclass(frozen=True)
class EnteredRow:
    row: Row
    outcome: Outcome


@dataclass(frozen=True)
class Namesakes:
    entries: list[Entry]  # all that have one id, of whatever kind
    pieces: list[Entry]  # if it is a set's


def import_register(
    office: Office, file: Path, kind: str | None, *, operator: str, dry_run: bool = False
) -> list[EnteredRow]:
    """Enter all the rows of a file, or if one has a fault, none."""
    with naming(file):
        rows = read_rows(file, kind)
        with office.store.writing() as connection:
            outcomes = enter_rows(connection, rows, operator, file.name)
            if dry_run:
                connection.rollback()
    return [EnteredRow(row, outcome) for row, outcome in zip(rows, outcomes, strict=True)]


def enter_item(office: Office, kind: str, name: str, values: Document, *, operator: str) -> Outcome:
    """Enter or change one item, or add a certificate to it."""
    with office.store.writing() as connection:
        return register.enter(
            connection, one_of(kind, KINDS), values | {"id": name}, operator, "typed"
        )


def list_register(office: Office, kind: str | None = None) -> list[Entry]:
    kinds = [one_of(kind, KINDS)] if kind else list(KINDS)
    with office.store.reading() as connection:
        return [entry for each in kinds for entry in register.entries(connection, each)]


def look_up(office: Office, name: str) -> Namesakes:
    with office.store.reading() as connection:
        return Namesakes(register.require(connection, name), register.members(connection, name))
