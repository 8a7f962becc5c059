"""What the daemon's own functions give back, and how it refuses a call."""

from dataclasses import dataclass, field
from typing import Literal

from counterpoise.daemon.errors import DaemonError, ExpiredError, PromptClosedError
from counterpoise.language.message import Message, Words
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError, InputError
from counterpoise.office.identity import PasswordNeededError
from counterpoise.procedures.results.display import Tabulation
from counterpoise.records.events import Expected


@dataclass(frozen=True, kw_only=True)
class InstrumentStatus:
    name: str
    protocol: str
    model: str
    serial: str
    trouble: str | None
    simulated: bool


@dataclass(frozen=True, kw_only=True)
class BenchStatus(InstrumentStatus):
    connected: bool
    run: int | None
    id: str = ""  # in the register


@dataclass(frozen=True, kw_only=True)
class RunStatus:
    run: int
    title: str
    state: Literal["in progress", "paused", "parked"]


@dataclass(frozen=True)
class Status:
    """The state of the daemon. Its fields are also the keys of MQTT's `status`."""

    balances: list[BenchStatus]
    loggers: list[InstrumentStatus]
    alarm: str | None
    runs: list[RunStatus] = field(default_factory=list)
    room_alarms: list[str] = field(default_factory=list)
    broker_trouble: str | None = None


@dataclass(frozen=True)
class Pairing:
    test: str
    reference: list[str]
    comparator: str
    cycles: int


@dataclass(frozen=True)
class Overview:
    """A job's plan. Its fields are the keys of `run --dry-run --json`."""

    simulated: bool
    expected: list[Expected]
    tables: list[Tabulation]
    notes: list[Message]
    reservations: list[Message]
    carried: None = None
    pairings: list[Pairing] = field(default_factory=list)  # of a set


@dataclass(frozen=True)
class Refusal:
    """An error on its way to the client."""

    error: Words
    cause: Literal["input", "prompt closed", "expired", "password", "failure"]
    need: Need | None = None
    about: dict[str, str | int] = field(default_factory=dict)

    @classmethod
    def of(cls, error: ExplainedError) -> "Refusal":
        if isinstance(error, ExpiredError):
            return cls(error.lapsed, "expired")
        if isinstance(error, PromptClosedError):
            return cls(str(error), "prompt closed")
        if isinstance(error, PasswordNeededError):
            return cls(error.name, "password")
        cause: Literal["input", "failure"] = "input" if isinstance(error, InputError) else "failure"
        return cls(error.words, cause, error.need, error.about)

    @classmethod
    def of_a_fault(cls, error: Exception) -> "Refusal":
        """The refusal for an error that is the program's, and not the user's."""
        return cls(f"A fault in the daemon: {error!r}.", "failure")

    def exception(self) -> ExplainedError:
        match self.cause:
            case "input":
                return InputError(self.error, self.need, **self.about)
            case "prompt closed":
                return PromptClosedError()
            case "expired":
                return ExpiredError(self.error)
            case "password":
                return PasswordNeededError(str(self.error))
            case "failure":
                return DaemonError(self.error, self.need, **self.about)
