"""What every entry of the journal has."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

from counterpoise.records.json_codec import Omittable

# How a person was known. An entry with neither bears a name that was only typed.
KnownBy = Literal["account", "password"]


@dataclass(frozen=True, kw_only=True)
class Journalled:
    seq: int = 0
    time: str = ""  # UTC, to the millisecond
    hash: str = ""

    def changed(self, **values: object) -> Self:
        """The same as `dataclasses.replace`, in a fifth of the time, for the path of a reading."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **values)
        return copy

    @property
    def moment(self) -> datetime:
        return datetime.fromisoformat(self.time)


@dataclass(frozen=True, kw_only=True)
class OfRun(Journalled):
    """An entry of a run. Each bears the run's stamp, so that it can be read on its own."""

    run: int = 0
    balance: str = ""
    serial: str = ""
    operator: str = ""
    known_by: Omittable[KnownBy] = None
    simulated: bool = False


@dataclass(frozen=True, kw_only=True)
class OutsideRuns(Journalled):
    run: None = None
