"""A check: one question about the measurement or the item, and its outcome."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from counterpoise.language.message import Figure, Message, Words, english
from counterpoise.procedures.doubts import Doubt, reservation


class Judges(StrEnum):
    """What a check judges. The JSON calls it the check's `kind`."""

    MEASUREMENT = "measurement"  # if it fails, the result has a reservation
    VERDICT = "verdict"  # the item, as its row of the results shows
    PROPERTY = "property"  # the item, in something that its row does not show


@dataclass(frozen=True)
class Check:
    """The outcome of one check. `passed` is None where the data cannot say."""

    title: Message
    passed: bool | None
    reason: Words
    kind: Judges = Judges.MEASUREMENT

    @property
    def code(self) -> str:
        return self.title.code

    @property
    def name(self) -> str:
        return english(self.title)

    @property
    def detail(self) -> str:
        return english(self.reason)

    @property
    def is_verdict(self) -> bool:
        """Whether it judges the item, and not the measurement."""
        return self.kind is not Judges.MEASUREMENT

    @property
    def bare_reason(self) -> Words:
        """The reason without the words "not assessed", for a table that has them in a column."""
        if isinstance(self.reason, Message) and self.reason.code == "not_assessed":
            why = self.reason.values["why"]
            return why if isinstance(why, Message) else str(why)
        return self.reason

    def as_reservation(self) -> Doubt:
        return reservation(
            "check_failed",
            "A check failed, {check}: {reason}.",
            check=self.title,
            reason=self.reason,
        )

    def json_keys(self) -> dict[str, Any]:
        """Its keys in the JSON, with messages that are not yet text."""
        return {
            "name": self.title,
            "passed": self.passed,
            "detail": self.reason,
            "code": self.code,
            "kind": self.kind.value,
        }


def not_assessed(title: Message, why: Words, kind: Judges = Judges.MEASUREMENT) -> Check:
    return Check(title, None, Message("not_assessed", "not assessed: {why}", why=why), kind)


def against_limit(found: Words | Figure, limit: Figure) -> Message:
    """The usual reason of a check."""
    return Message("against_limit", "{found}, limit {limit}", found=found, limit=limit)


def at_most(value: float, limit: float) -> bool:
    """Whether a value is within a limit, whatever binary rounding did to its last digit."""
    return value <= limit + 1e-9 * abs(limit)
