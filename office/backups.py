"""Copying the store, and putting a copy back. Each copy's chain is checked."""

from pathlib import Path

from counterpoise.office.audit import Audit, verify
from counterpoise.office.config import Config
from counterpoise.office.opening import Office
from counterpoise.records.backup import copy_store
from counterpoise.records.store import Store


def _checked_copy(store: Store, target: Path) -> Audit:
    copy_store(store, target)
    with Store(target) as copy:
        return verify(copy, recompute=False)


def back_up(office: Office, target: Path) -> Audit:
    return _checked_copy(office.store, target)


def restore(config: Config, backup: Path) -> Audit:
    """There must be no store yet where the configuration has it."""
    with Store(backup) as store:
        return _checked_copy(store, config.store_path)
