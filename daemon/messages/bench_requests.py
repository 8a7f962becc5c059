"""What an operator asks of a bench: to start a job, or an order to a run in progress."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field

from counterpoise.metrology.air import Quantity
from counterpoise.procedures.sheets import fields as f


@dataclass(frozen=True, kw_only=True)
class Start:
    """A job to run."""

    job: str = ""
    # In place of a job: a run that has ended, and the parts of it to weigh again.
    run: f.Whole | None = None
    parts: Annotated[list[f.Id], Field(max_length=500)] = field(default_factory=list)
    add_cycles: Annotated[f.Whole, f.within(0, 1000)] = 0  # to those parts, in place of that
    balance: f.Id | None = None
    hands_free: bool = False
    text: f.Text = ""  # a reason
    # As noted for a whole sitting, in a job that reads no instrument.
    air: dict[Quantity, f.Text] = field(default_factory=dict)
    air_plan: Annotated[list[f.Whole], Field(max_length=10_000)] | None = None  # for a replay


@dataclass(frozen=True, kw_only=True)
class _AtRun:
    """An order to a run. With neither a run nor a balance, it is for the only run in progress."""

    run: f.Whole | None = None
    balance: f.Id | None = None


@dataclass(frozen=True, kw_only=True)
class Answer(_AtRun):
    do: Literal["answer"] = "answer"
    prompt: f.Whole = 0
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Keep(_AtRun):
    do: Literal["keep"] = "keep"
    prompt: f.Whole = 0
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Redo(_AtRun):
    do: Literal["redo"] = "redo"
    block: f.Whole | None = None  # or else the one in progress, or the last
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Back(_AtRun):
    """Takes the last reading back, so that it is taken or typed again."""

    do: Literal["back"] = "back"
    reading: f.Whole | None = None  # its entry, if later ones may have come since
    text: f.Text = ""  # the reason, which a typed value does not need


@dataclass(frozen=True, kw_only=True)
class Repeat(_AtRun):
    do: Literal["repeat"] = "repeat"
    text: f.Text = ""  # the name of a piece or a line, and then the reason


@dataclass(frozen=True, kw_only=True)
class Pause(_AtRun):
    do: Literal["pause"] = "pause"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Park(_AtRun):
    do: Literal["park"] = "park"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Skip(_AtRun):
    do: Literal["skip"] = "skip"
    text: f.Text = ""  # the reason, after a piece's name if it is not the one in hand


@dataclass(frozen=True, kw_only=True)
class Next(_AtRun):
    do: Literal["next"] = "next"
    text: f.Text = ""  # a piece's name


@dataclass(frozen=True, kw_only=True)
class Note(_AtRun):
    do: Literal["note"] = "note"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Continue(_AtRun):
    do: Literal["continue"] = "continue"


@dataclass(frozen=True, kw_only=True)
class Abort(_AtRun):
    do: Literal["abort"] = "abort"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class SetHandsFree(_AtRun):
    do: Literal["hands-free"] = "hands-free"
    hands_free: bool = False


Order = (
    Answer
    | Keep
    | Redo
    | Back
    | Repeat
    | Pause
    | Park
    | Continue
    | Skip
    | Next
    | Note
    | Abort
    | SetHandsFree
)
