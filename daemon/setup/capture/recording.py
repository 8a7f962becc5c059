"""A capture: what a balance sent in each of a few states, and what its display showed."""

import json
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from counterpoise.drivers.framing import Framer
from counterpoise.drivers.messages import MASS_UNITS
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.metrology.units import split_quantity
from counterpoise.records.user_files import read_text
from counterpoise.simulators.replay import Transfer

State = Literal[
    "connecting",
    "empty pan",
    "weight",
    "negative",
    "moving",
    "overload",
    "weight again",
    "print key",
]
# The last comes after the moving pan. A mark of motion has then gone back, and a clock or a
# running number has not.
WITH_A_VALUE: tuple[State, ...] = ("empty pan", "weight", "negative", "weight again")
WITH_NO_READING: tuple[State, ...] = ("moving", "overload")
LAST_DIGITS = 3  # by which a display may wander between the user's look and the line


@dataclass(frozen=True)
class Shown:
    """A value with its unit, as a driver names that."""

    value: Decimal
    unit: str

    @classmethod
    def of(cls, text: str) -> "Shown":
        value, unit = split_quantity(text, "mass")
        symbol = unit.symbol.replace("µ", "u")
        if symbol not in MASS_UNITS:
            raise InputError(f"{quoted(text)} is not in g, mg, µg, kg, lb or oz.")
        return cls(value, symbol)

    def agrees_with(self, other: "Shown") -> bool:
        """Whether both have the same unit and the same places, and nearly the same value."""
        places = int(self.value.as_tuple().exponent)
        is_alike = (self.unit, places) == (other.unit, other.value.as_tuple().exponent)
        return is_alike and abs(self.value - other.value).scaleb(-places) <= LAST_DIGITS

    def __str__(self) -> str:
        return f"{self.value:f} {self.unit}"


class Step(BaseModel):
    model_config = ConfigDict(extra="forbid")

    state: State
    shown: str | None = None  # what the user read on the display
    began_in_a_line: bool = False
    # The seconds since the step began, > for a command or < for an answer, and the bytes.
    transfers: list[tuple[float, Literal["<", ">"], str]] = Field(default=[], max_length=20_000)

    def whole_lines(self) -> list[Transfer]:
        """Its transfers, without the parts of a stream's lines at its start and its end."""
        kept = [Transfer(t, way == ">", text.encode("latin-1")) for t, way, text in self.transfers]
        received = b"".join(each.data for each in kept if not each.is_a_command)
        ends = [place for place, byte in enumerate(received) if byte in b"\r\n"]
        first = ends[0] if ends and self.began_in_a_line else 0
        end = ends[-1] + 1 if ends else len(received)
        trimmed, place = [], 0
        for each in kept:
            if each.is_a_command:
                trimmed.append(each)
                continue
            data = each.data[max(first - place, 0) : max(end - place, 0)]
            trimmed += [Transfer(each.time, False, data)] if data else []
            place += len(each.data)
        return trimmed

    def lines(self) -> list[bytes]:
        """Each different line that the balance sent."""
        received = b"".join(each.data for each in self.whole_lines() if not each.is_a_command)
        lines = Framer().feed(received + b"\n")
        return [line for line in dict.fromkeys(lines) if line != b"SIMULATED"]


class Capture(BaseModel):
    model_config = ConfigDict(extra="forbid")

    capture: Literal[1] = 1  # the version of this format
    made: str
    software: str
    instrument: str  # its make, model and serial number, in the user's words or its own
    simulated: bool = False
    # Its [[balance]] table. It has no protocol if none was found.
    balance: dict[str, str | int]
    steps: list[Step] = Field(max_length=20)

    def step(self, state: State) -> Step | None:
        return next((each for each in self.steps if each.state == state), None)

    def as_file(self) -> bytes:
        return json.dumps(self.model_dump(), indent=1).encode() + b"\n"


def read_capture(path: Path) -> Capture:
    with naming(path):
        try:
            capture = Capture.model_validate_json(read_text(path))
            for step in capture.steps:
                step.whole_lines()
        except (ValidationError, UnicodeEncodeError):
            raise InputError(
                "This file is not a capture, or it is damaged or of a newer release. Make the"
                " capture again."
            ) from None
        return capture
