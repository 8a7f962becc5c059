"""The office: a configuration, and the store that it names."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from counterpoise.office.config import Config, load_config
from counterpoise.records import custody
from counterpoise.records.store import Store


@dataclass(frozen=True)
class Office:
    config: Config
    store: Store


@contextlib.contextmanager
def open_office(config_file: Path, *, create: bool = False) -> Iterator[Office]:
    config = load_config(config_file)
    custody.require_not_vanished(config.store_path)
    with Store(config.store_path, create=create) as store:
        yield Office(config, store)
