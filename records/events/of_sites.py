"""The entries about work at a customer's site: packing, opening on the laptop, and merging."""

from dataclasses import dataclass
from typing import Literal

from counterpoise.records.events.base import KnownBy, OutsideRuns
from counterpoise.records.json_codec import Omittable


@dataclass(frozen=True, kw_only=True)
class AboutPack(OutsideRuns):
    pack: str  # its id
    operator: str
    known_by: Omittable[KnownBy] = None


@dataclass(frozen=True, kw_only=True)
class SitePacked(AboutPack):
    """In the laboratory's journal: orders have left for a site."""

    event: Literal["site packed"] = "site packed"
    orders: list[str]  # their keys
    keeper: str
    version: int  # of the journal, from which the pack was made
    last_run: int
    facts: str  # a hash of the register's entries in the pack


@dataclass(frozen=True, kw_only=True)
class SiteOpened(AboutPack):
    """In a laptop's journal: all before this entry came from the pack."""

    event: Literal["site opened"] = "site opened"
    laboratory: str
    computer: str
    last_run: int  # of the laboratory. The laptop numbers its own after it


@dataclass(frozen=True, kw_only=True)
class MergedRun:
    run: int  # its number in the laboratory
    ending: str  # the hash of its last entry on the laptop


@dataclass(frozen=True, kw_only=True)
class SiteMerged(AboutPack):
    """In the laboratory's journal: what one merge added. Each thing goes by a laptop's hash."""

    event: Literal["site merged"] = "site merged"
    computer: str
    file: str  # its hash
    runs: dict[str, MergedRun]  # by their first entries
    items: dict[str, str]  # the key of each new item, by its first entry
    entries: list[str]  # those that belong to no run
    unfounded: list[int]  # the runs among these whose facts had changed meanwhile
