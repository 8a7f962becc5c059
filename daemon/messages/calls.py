"""The one way to ask anything of the daemon: a call of one of its functions, by name.

The client sends one line of JSON. The daemon answers with any number of lines of progress, and
then with the function's value or with a refusal. The function's annotations say how each
argument and the value are written and read.
"""

import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from counterpoise.daemon.errors import DaemonError
from counterpoise.daemon.messages.framing import encode
from counterpoise.daemon.messages.replies import Refusal
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.identity import Claim
from counterpoise.procedures.results.result import Json
from counterpoise.records import json_codec
from counterpoise.records.events.event_json import UNREADABLE

T = TypeVar("T")
Action = Callable[..., Any]  # its first parameter is the daemon's to give, and does not travel

_WIRE = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants")
_OTHER_RELEASE = "The daemon may be of another release than this command. Start it again."


@dataclass(frozen=True)
class Call:
    action: str
    arguments: Json = field(default_factory=dict)
    claim: Claim = field(default_factory=Claim)  # who the caller says that they are

    @classmethod
    def of(cls, action: Action, claim: Claim, /, *arguments: object, **options: object) -> "Call":
        written = signature_of(action).write_arguments(*arguments, **options)
        return cls(action.__name__, written, claim)

    @classmethod
    def from_json(cls, message: object) -> "Call":
        try:
            return json_codec.from_json(cls, message)
        except UNREADABLE:
            raise InputError(
                f"Expected a call, found {quoted(message)}. {_OTHER_RELEASE}"
            ) from None

    def line(self) -> bytes:
        return encode(json_codec.to_json(self))


def value_line(action: Action, value: object) -> bytes:
    """The last line of the answer to a call that has succeeded."""
    return encode({"value": signature_of(action).write_result(value)})


def progress_line(share: float) -> bytes:
    return encode({"share": share})


def refusal_line(refusal: Refusal) -> bytes:
    return encode(json_codec.to_json(refusal))


def share_in(message: Json) -> float | None:
    """How much of the work is done. None, if this is the last line of the answer."""
    return message.get("share")


def value_in(message: Json, action: Action) -> Any:
    """The value in the last line of an answer. A refusal is raised as its error."""
    return understood(message, lambda last: signature_of(action).read_result(last["value"]))


def understood(message: Json, parse: Callable[[Json], T]) -> T:
    """What a line from the daemon holds. A refusal is raised as its error."""
    try:
        if "error" not in message:
            return parse(message)
        refusal = json_codec.from_json(Refusal, message)
    except UNREADABLE:
        raise DaemonError(f"The answer cannot be understood. {_OTHER_RELEASE}") from None
    raise refusal.exception()


class Signature:
    """Writes and reads the arguments and the value of one function."""

    def __init__(self, action: Action) -> None:
        self._signature = inspect.signature(action)
        self._hints = get_type_hints(action, include_extras=True)
        self._adapters: dict[str, TypeAdapter[Any]] = {}

    def _adapter(self, name: str) -> TypeAdapter[Any]:
        if name not in self._adapters:
            # Only inside a container does a dataclass take this configuration.
            listed: Any = list.__class_getitem__(self._hints[name])
            self._adapters[name] = TypeAdapter(listed, config=_WIRE)
        return self._adapters[name]

    def _write(self, name: str, value: object) -> Any:
        return self._adapter(name).dump_python([value], mode="json", warnings=False)[0]

    def _read(self, name: str, written: object) -> Any:
        return self._adapter(name).validate_json(json.dumps([written]))[0]

    def write_arguments(self, *arguments: object, **options: object) -> Json:
        _, *given = self._signature.bind(None, *arguments, **options).arguments.items()
        try:
            return {name: self._write(name, value) for name, value in given}
        except (UnicodeError, ValueError):
            raise InputError("Some of the text is not valid Unicode. Type it again.") from None

    def read_arguments(self, written: Json) -> dict[str, Any]:
        try:
            self._signature.bind(None, **written)
            return {name: self._read(name, value) for name, value in written.items()}
        except ValidationError as error:
            fault = error.errors()[0]
            if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
                raise InputError(f"{fault['loc'][-1]}: {cause}") from None
        except TypeError:
            pass
        raise InputError(f"The call does not fit this daemon. {_OTHER_RELEASE}")

    def write_result(self, result: object) -> Any:
        return self._write("return", result)

    def read_result(self, written: object) -> Any:
        return self._read("return", written)


@cache
def signature_of(action: Action) -> Signature:
    return Signature(action)
