"""Copying the store, and putting a copy back. Each copy's chain is checked."""

import contextlib
import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.office.audit.verifying import Audit, verify
from counterpoise.office.config import Config
from counterpoise.office.office import Office, open_store
from counterpoise.records.certificates import numbering
from counterpoise.records.people import persons
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import computers, last_entry_note
from counterpoise.records.store.computers import Computer
from counterpoise.records.store.copying import (
    Page,
    Snapshot,
    copy_into,
    copy_store,
    page,
    snapshot,
)
from counterpoise.records.store.sqlite import Store


def check_copy(target: Path) -> Audit:
    with Store(target) as copy:
        return verify(copy, recompute=False)


def back_up(office: Office, target: Path) -> Audit:
    """For one who works on the store directly. The service writes no file for anybody."""
    numbering.ensure_list(office.store)  # from now on, no list means that it was lost
    copy_store(office.store, target)
    return check_copy(target)


def begin_backup(office: Office) -> Snapshot:
    numbering.ensure_list(office.store)
    with office.store.reading() as connection:
        return snapshot(connection)


def backup_page(office: Office, table: str, after: int, end: int) -> Page:
    with office.store.reading() as connection:
        return page(connection, table, after, end)


@dataclass(frozen=True)
class Restored:
    audit: Audit
    lost: list[str]  # the numbers of certificates that were issued after the backup
    is_sure: bool  # that those are all
    people: list[str]  # who have changed since the backup, and stay as they now are
    awaited: list[str]  # the other computers of a shared store


def restore(
    config: Config, backup: Path, *, operator: str, last_number: str | None = None
) -> Restored:
    """There must be no store yet where the configuration has it. What root restores belongs to
    the owner of the store's folder, or the service could not open it."""
    folder = config.store_path.parent
    if config.control.service and not os.access(folder, os.W_OK):
        raise InputError(f"Only root can restore the service's store in {folder}. Use sudo.")
    for number in numbering.kept_beside(config.store_path).numbers:
        if last_number and numbering.is_after(number, last_number):
            raise InputError(
                f"{last_number} is not the last number: this computer has issued {number}. Look"
                " the last one up, or leave --last-number out."
            )
    if config.store.url:
        with Store(backup) as source, open_store(config) as shared:
            copy_into(source, shared)
        return _take_over(config, Caller(operator), last_number)
    if left := [
        path for end in ("", "-wal") if (path := Path(f"{config.store_path}{end}")).exists()
    ]:
        raise InputError(
            f"{left[0]} exists already, and is never overwritten. Stop the daemon, and move"
            f" {config.store_path}* away together: the -wal file holds the newest entries."
        )
    with Store(backup) as store:
        copy_store(store, config.store_path)
    try:
        return _take_over(config, Caller(operator), last_number)
    finally:
        if os.geteuid() == 0:
            owner = folder.stat()
            for path in (config.store_path, numbering.list_beside(config.store_path)):
                with contextlib.suppress(FileNotFoundError):
                    os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def _take_over(config: Config, caller: Caller, last_number: str | None) -> Restored:
    last_entry_note.forget(config.store_path)
    kept = numbering.kept_beside(config.store_path)
    prefix = config.laboratory.prefix_in(date.today().year)
    with open_store(config) as store:
        audit = verify(store, recompute=False)
        with store.writing() as connection:
            lost = numbering.note_used(connection, kept.numbers, caller)
            is_stated = False
            if last_number:
                is_stated = numbering.is_of_a_known_series(connection, last_number, prefix)
                lost += numbering.note_used(connection, [last_number], caller)
            # Each computer of a shared store lists only the numbers that it gave itself.
            known = computers.computers(connection)
            is_sure = is_stated or (kept.is_complete and not (store.is_shared or known))
            changed, awaited = [], []
            if store.daemon:  # this computer's list of people may be older than the backup
                awaited = numbering.await_other_computers(connection, Computer.of(store))
            else:
                for computer in known:
                    computers.strike_off(connection, computer)
                changed = persons.bring_up_to_date(connection, config.store_path, caller)
            if not is_sure:
                numbering.mark_as_unsure(connection)
        numbering.ensure_list(store)
        if last_number and is_stated:
            numbering.keep_beside(store, [last_number, numbering.COMPLETE])
    return Restored(audit, lost, is_sure, changed, awaited)


def note_numbers(office: Office, numbers: list[str], without: list[str] | None = None) -> list[str]:
    """The last that were given, of each series. Gives the computers that are still awaited.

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
        absent = computers.absent(connection)
        for computer in without or ():
            if computer not in absent:
                raise InputError(
                    f"--without: No computer {quoted(computer)} is awaited."
                    f" {nearest(computer, list(absent))}"
                )
            computers.strike_off(connection, absent[computer])
        lost = numbering.note_used(connection, numbers, caller)
        absent = computers.absent(connection)
    numbering.keep_beside(office.store, [*lost, numbering.COMPLETE])
    return list(absent)
