"""Making a backup the store. It takes its place whole and ready, or not at all."""

import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.office.audit.verifying import Audit, verify
from counterpoise.office.config import Config
from counterpoise.office.office import Office, open_store
from counterpoise.records import upgrading
from counterpoise.records.certificates import number_list, numbering
from counterpoise.records.durable_files import give_to_folders_owner
from counterpoise.records.people import persons
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import computers, last_entry_note
from counterpoise.records.store.computers import Computer
from counterpoise.records.store.copying import appearing, copy_into, copy_store
from counterpoise.records.store.sqlite import Store


@dataclass(frozen=True)
class Restored:
    lost: list[str]  # the numbers of certificates that were issued after the backup
    is_sure: bool  # that those are all
    people: list[str]  # who have changed since the backup, and stay as they now are
    awaited: list[str]  # the other computers of a shared store


def restore(
    config: Config, backup: Path, *, operator: str, last_number: str | None = None
) -> tuple[Restored, Audit]:
    """Restore a backup where the configuration has its store. There must be none there yet."""
    path, caller = config.store_path, Caller(operator)
    _require_possible(config, last_number)
    if config.store.url:
        with (
            upgrading.in_todays_format(backup, path.parent) as source,
            open_store(config) as shared,
        ):
            with shared.writing() as connection:
                copy_into(source, connection)
                done = _make_ready(connection, config, Computer.of(shared), caller, last_number)
            upgrading.upgrade_copy(shared)
            last_entry_note.remember(shared)
            return done, verify(shared, recompute=False)
    with Store(backup) as source, appearing(path) as file:
        copy_store(source, file)
        with Store(file) as copy:
            upgrading.upgrade_copy(copy)
            audit = verify(copy, recompute=False)
            with copy.writing() as connection:
                done = _make_ready(connection, config, None, caller, last_number)
        give_to_folders_owner(file)
    with Store(path) as store:
        last_entry_note.remember(store)
    return done, audit


def _require_possible(config: Config, last_number: str | None) -> None:
    path = config.store_path
    if config.control.service and not os.access(path.parent, os.W_OK):
        raise InputError(f"Only root can restore the service's store in {path.parent}. Use sudo.")
    for number in number_list.numbers_in(number_list.path_beside(path)):
        if last_number and numbering.is_after(number, last_number):
            raise InputError(
                f"{last_number} is not the last number: this computer has issued {number}. Look"
                " the last one up, or give none."
            )
    left = [file for file in (path, Path(f"{path}-wal")) if file.exists()]
    if left and not config.store.url:
        raise InputError(
            f"{left[0]} exists already, and is never overwritten. Stop the daemon, and move"
            f" {path}* away together: the -wal file holds the newest entries."
        )


def _require_the_last(connection: Connection, number: str) -> None:
    if later := numbering.later_number(connection, number):
        raise InputError(f"{number} is not the last number: {later} is on record. Look it up.")


def _make_ready(
    connection: Connection,
    config: Config,
    computer: Computer | None,
    caller: Caller,
    last_number: str | None,
) -> Restored:
    """Tell the copy what this computer knows of the time since the backup.

    `computer` is this one, if the store is a shared one.
    """
    path, others = config.store_path, computers.computers(connection)
    listed = number_list.path_beside(path)
    computers.note_restoring(connection)
    lost = numbering.note_used(connection, number_list.numbers_in(listed), caller)
    # Each computer of a shared store lists only the numbers that it gave itself.
    is_sure = numbering.has_complete_list(connection, path) and not (computer or others)
    if last_number:
        _require_the_last(connection, last_number)
        prefix = config.laboratory.prefix_in(date.today().year)
        is_sure |= numbering.is_of_a_known_series(connection, last_number, prefix)
        lost += numbering.note_used(connection, [last_number], caller)
    if is_sure:
        numbering.end_marking(connection, path)
    else:
        numbering.begin_marking(connection)
    if computer:  # whose list of people may be older than the backup
        computers.answer(connection, computer)
        return Restored(lost, is_sure, people=[], awaited=list(computers.absent(connection)))
    for other in others:
        computers.strike_off(connection, other)
    return Restored(lost, is_sure, persons.bring_up_to_date(connection, path, caller), awaited=[])


def note_numbers(office: Office, numbers: list[str], without: list[str] | None = None) -> list[str]:
    """State the last number of each series. Gives the computers that are still awaited.

    `without` names those that will never answer.
    """
    caller = office.caller("approver", "administrator")
    prefix = office.config.laboratory.prefix_in(date.today().year)
    with office.store.writing() as connection:
        if not any(numbering.is_of_a_known_series(connection, each, prefix) for each in numbers):
            raise InputError(
                f"{quoted(numbers[0])} is of no series that this laboratory has used. If it is"
                " right, give the last number of an earlier series too."
            )
        for number in numbers if numbering.mark(connection) and not without else ():
            _require_the_last(connection, number)
        absent = computers.absent(connection)
        for computer in without or ():
            if computer not in absent:
                raise InputError(
                    f"No computer {quoted(computer)} is awaited. {nearest(computer, list(absent))}"
                )
            computers.strike_off(connection, absent[computer])
        numbering.note_used(connection, [each for each in numbers if each], caller)
        numbering.end_marking(connection, office.store.path)
        return list(computers.absent(connection))
