"""One field of a form, and how what is typed in it is checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

from pydantic import BaseModel

from counterpoise.language.message import fixed_words, worded
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import Kind, typed_amount
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.keys import key_at

Values = Mapping[str, str]  # by each field's key, without those that are empty
FieldKind = Kind | Literal["text", "number", "date"]
NO, YES = "no", "yes"


@dataclass(frozen=True)
class Field:
    key: str  # as a refusal names it, such as instrument.d
    label: str
    default: str = ""
    hint: str = ""
    is_needed: bool = False
    kind: FieldKind = "text"
    unit: str = ""  # of a bare number
    choices: Sequence[str] = ()
    is_open: bool = False  # what is none of the choices will do too
    is_list: bool = False  # its values are parted by commas
    has_parts: bool = False  # it may hold several figures, parted by /
    is_secret: bool = False  # it is neither shown nor kept

    @classmethod
    def of(cls, table: type[BaseModel], path: str, **changes: Any) -> "Field":
        """The field for a key, as its table declares it. A path is like `instrument.d`."""
        key = key_at(table, path)
        is_text = key.depth or key.holds in ("reading", "flag", "table")
        declared = cls(
            key=path,
            label=key.label,
            hint=key.hint,
            is_needed=key.is_needed,
            kind="text" if is_text else cast(FieldKind, key.holds),
            unit="" if is_text else key.unit,
            choices=(NO, YES) if key.holds == "flag" else key.choices,
            is_open=bool(key.depth),
            is_list=bool(key.depth),
        )
        return replace(declared, **changes)

    def for_a_file(self, value: str) -> object:
        """A value that `read` gave, as a job's file would have it."""
        if self.is_list:
            return listed(value)
        if self.kind == "number" and value.isdecimal():
            return int(value)
        return value == YES if self.choices == (NO, YES) else value

    def read(self, typed: str) -> str:
        typed = f.text(typed)
        if not typed:
            if self.is_needed:
                raise InputError(worded("This is needed."))
            return ""
        if self.has_parts and "/" in typed:
            return f"{typed} {self.unit}" if typed[-1].isdecimal() else typed
        if typed == self.default:
            return typed
        if self.kind == "number":
            return f"{f.number(typed):f}"
        if self.kind == "date":
            return f.parse_date(typed).isoformat()
        if self.kind != "text":
            return str(typed_amount(typed, self.kind, self.unit))
        if not self.choices or self.is_open or typed in self.choices:
            return typed
        folded = f.fold_word(typed)
        meant = [each for each in self.choices if f.fold_word(each) == folded]
        meant = meant or [each for each in self.choices if f.fold_word(each).startswith(folded)]
        if len(meant) != 1:
            raise InputError(
                worded(
                    "{typed} is not one of {choices}.",
                    typed=quoted(typed),
                    choices=", ".join(self.choices[:12]),
                )
            )
        return meant[0]


def fields_of(table: type[BaseModel], paths: str, *, needed: str = "") -> list[Field]:
    """The fields for some keys, whose paths are parted by spaces.

    `needed` names those that this form needs, although their table does not.
    """
    fields = [Field.of(table, path) for path in paths.split()]
    return [replace(f, is_needed=True) if f.key in needed.split() else f for f in fields]


class FieldError(InputError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(f"{key}: {fixed_words(message)}")


def listed(value: str) -> list[str]:
    return [name.strip() for name in value.split(",") if name.strip()]
