"""What a client can ask of the daemon. The daemon checks each value as it arrives."""

from dataclasses import asdict, dataclass, field, replace
from typing import Annotated, ClassVar, TypeVar, get_args

from pydantic import ConfigDict, Field, ValidationError

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.identity import Claim
from counterpoise.procedures.results.result import Json
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.schema import explained
from counterpoise.records import json_codec


@dataclass(frozen=True, kw_only=True)
class _Request:
    __pydantic_config__ = ConfigDict(extra="forbid")
    do: ClassVar[str]
    operator: f.Text = ""
    is_login_name: bool = False
    password: str | None = field(default=None, repr=False)
    ticket: str | None = field(default=None, repr=False)

    @property
    def claim(self) -> Claim:
        return Claim(self.operator, self.is_login_name, self.password, self.ticket)


@dataclass(frozen=True, kw_only=True)
class Call(_Request):
    """One of `office/actions.py`."""

    do = "call"
    action: str
    arguments: Json


@dataclass(frozen=True, kw_only=True)
class AskStatus(_Request):
    do = "status"


@dataclass(frozen=True, kw_only=True)
class AskAir(_Request):
    do = "air"


@dataclass(frozen=True, kw_only=True)
class AskPastJobs(_Request):
    do = "jobs"


@dataclass(frozen=True, kw_only=True)
class SignIn(_Request):
    do = "sign in"


@dataclass(frozen=True, kw_only=True)
class Start(_Request):
    do = "start"
    job: str = ""
    # In place of a job: a run that has ended, and the parts of it to weigh again.
    run: f.Whole | None = None
    parts: Annotated[list[f.Id], Field(max_length=500)] = field(default_factory=list)
    add_cycles: Annotated[f.Whole, f.within(0, 1000)] = 0  # to those parts, in place of that
    balance: f.Id | None = None
    hands_free: bool = False
    text: f.Text = ""  # a reason
    air_plan: Annotated[list[f.Whole], Field(max_length=10_000)] | None = None  # for a replay
    dry_run: bool = False


@dataclass(frozen=True, kw_only=True)
class _AtRun(_Request):
    """With neither a run nor a balance, it is for the only run in progress."""

    run: f.Whole | None = None
    balance: f.Id | None = None


@dataclass(frozen=True, kw_only=True)
class Attach(_AtRun):
    do = "attach"
    live: bool = False  # also the display and the air, which go round the journal


@dataclass(frozen=True, kw_only=True)
class Answer(_AtRun):
    do = "answer"
    prompt: f.Whole = 0
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Keep(_AtRun):
    do = "keep"
    prompt: f.Whole = 0
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Redo(_AtRun):
    do = "redo"
    block: f.Whole | None = None  # or else the one in progress, or the last
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Repeat(_AtRun):
    do = "repeat"
    text: f.Text = ""  # the name of a piece or a line, and then the reason


@dataclass(frozen=True, kw_only=True)
class Pause(_AtRun):
    do = "pause"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Park(_AtRun):
    do = "park"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Skip(_AtRun):
    do = "skip"
    text: f.Text = ""  # the reason, after a piece's name if it is not the one in hand


@dataclass(frozen=True, kw_only=True)
class Next(_AtRun):
    do = "next"
    text: f.Text = ""  # a piece's name


@dataclass(frozen=True, kw_only=True)
class Note(_AtRun):
    do = "note"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class Continue(_AtRun):
    do = "continue"


@dataclass(frozen=True, kw_only=True)
class Abort(_AtRun):
    do = "abort"
    text: f.Text = ""


@dataclass(frozen=True, kw_only=True)
class SetHandsFree(_AtRun):
    do = "hands-free"
    hands_free: bool = False


Order = (
    Answer
    | Keep
    | Redo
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
Request = AskStatus | AskAir | AskPastJobs | Call | SignIn | Start | Attach | Order
R = TypeVar("R", bound=_Request)
_BY_VERB: dict[str, type[Request]] = {kind.do: kind for kind in get_args(Request)}


def claiming(request: R, claim: Claim) -> R:
    return replace(
        request,
        operator=claim.name,
        is_login_name=claim.is_login_name,
        password=claim.password,
        ticket=claim.ticket,
    )


def request_to_json(request: Request) -> Json:
    return {"do": request.do, **asdict(request)}


def request_from_json(message: object) -> Request:
    if not isinstance(message, dict) or "do" not in message:
        raise InputError(f"Expected an object with the key `do`, found {quoted(message)}.")
    kind = _BY_VERB[f.one_of(message["do"], _BY_VERB)]
    arguments = {key: value for key, value in message.items() if key != "do"}
    try:
        return json_codec.from_json(kind, arguments)
    except ValidationError as error:
        raise explained(error, arguments) from None
