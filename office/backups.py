"""Copying the store, and putting a copy back. Each copy's chain is checked."""

from dataclasses import dataclass
from pathlib import Path

from counterpoise.office.audit import Audit, verify
from counterpoise.office.config import Config
from counterpoise.office.opening import Office
from counterpoise.records import custody, numbering
from counterpoise.records.backup import copy_store
from counterpoise.records.store import Store


def _checked_copy(store: Store, target: Path) -> Audit:
    copy_store(store, target)
    with Store(target) as copy:
        return verify(copy, recompute=False)


def back_up(office: Office, target: Path) -> Audit:
    numbering.ensure_list(office.store)  # from now on, no list means that it was lost
    return _checked_copy(office.store, target)


@dataclass(frozen=True)
class Restored:
    audit: Audit
    lost: list[str]  # the numbers of certificates that were issued after the backup
    is_sure: bool  # that those are all


def restore(
    config: Config, backup: Path, *, operator: str, last_number: str | None = None
) -> Restored:
    """There must be no store yet where the configuration has it."""
    with Store(backup) as store:
        audit = _checked_copy(store, config.store_path)
    custody.forget(config.store_path)
    kept = numbering.kept_beside(config.store_path)
    is_sure = kept.is_complete or bool(last_number)
    with Store(config.store_path) as store:
        with store.writing() as connection:
            lost = numbering.note_used(connection, [*kept.numbers, last_number or ""], operator)
            if not is_sure:
                numbering.mark_as_unsure(connection)
        numbering.keep_beside(store, [last_number, numbering.COMPLETE] if last_number else [])
    return Restored(audit, lost, is_sure)


def note_numbers(office: Office, numbers: list[str], *, operator: str) -> list[str]:
    """The last that were given, of each series. Gives those that the store did not know."""
    with office.store.writing() as connection:
        lost = numbering.note_used(connection, numbers, operator)
    numbering.keep_beside(office.store, [*lost, numbering.COMPLETE])
    return lost
