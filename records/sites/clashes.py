"""Facts that were changed both at a site and at home."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Side = Literal["home", "site"]


@dataclass(frozen=True)
class Clash:
    about: str  # the item or the run
    home: str
    site: str
    is_new: bool = False  # both sides entered this id, so it may be of two things

    @property
    def code(self) -> str:
        """Its name in an answer. It changes if either side does."""
        return hashlib.sha256(repr((self.about, self.home, self.site)).encode()).hexdigest()[:4]


@dataclass
class Answers:
    """Which side holds in each clash. `for_all` serves those that have no answer of their own."""

    by_code: Mapping[str, Side] = field(default_factory=dict)
    for_all: Side | None = None

    def side_of(self, clash: Clash) -> Side | None:
        return self.by_code.get(clash.code, self.for_all)


def in_words(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} {value}" for key, value in values.items() if value != "") or "nothing"
