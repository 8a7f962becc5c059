"""A form's fields, how what is typed in each is checked, and where a refusal belongs."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

from pydantic import BaseModel

from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError, InputError, quoted
from counterpoise.metrology.units import Kind, typed_amount
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.keys import key_at

Values = Mapping[str, str]  # by each field's key, without those that are empty
FieldKind = Kind | Literal["text", "number", "date"]
NO, YES = "no", "yes"


# How a need is met in a form. The first table replaces an error that speaks of a job's TOML.
_INSTEAD = {
    Need.COMPARATOR: "The register has no comparator for this bench. F4 enters it.",
    Need.COMPARATOR_FIGURES: "The comparator needs its Max and its pooled s. F4 enters them.",
}
_ADVICE = {
    Need.REFERENCE: "F3 enters one.",
    Need.CYCLES_OF_PIECE: "To weigh it anyway, open it alone, and give its cycles.",
}


def in_a_form(error: Exception) -> str:
    """An error's text, and how to meet its need in a form."""
    need = error.need if isinstance(error, ExplainedError) else None
    if need is None:
        return str(error)
    return _INSTEAD.get(need) or f"{error} {_ADVICE.get(need, '')}".strip()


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
        return value == YES if self.choices == (NO, YES) else value

    def read(self, typed: str) -> str:
        typed = f.text(typed)
        if not typed:
            if self.is_needed:
                raise InputError("This is needed.")
            return ""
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
            raise InputError(f"{quoted(typed)} is not one of {', '.join(self.choices[:12])}.")
        return meant[0]


def fields_of(table: type[BaseModel], paths: str, *, needed: str = "") -> list[Field]:
    """The fields for some keys, whose paths are parted by spaces.

    `needed` names those that this form needs, although their table does not.
    """
    fields = [Field.of(table, path) for path in paths.split()]
    return [replace(f, is_needed=True) if f.key in needed.split() else f for f in fields]


class FieldError(InputError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(f"{key}: {message}")


@dataclass(frozen=True)
class Form:
    """A form. Its `finish` gives a run to start, another form, or words for the screen below."""

    title: str
    verb: str  # what F2 does
    fields: Sequence[Field]
    finish: Callable[[Values], Awaitable["Start | Form | str"]]
    is_a_job: bool = False  # its plan is shown as it is filled in
    advice: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)  # a field by another key of a refusal

    def read(self, typed: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
        """The values, and each field's fault."""
        values, faults = {}, {}
        for each in self.fields:
            try:
                if value := each.read(typed.get(each.key, "")):
                    values[each.key] = value
            except InputError as error:
                faults[each.key] = str(error)
        return values, faults

    def placed(self, error: Exception) -> dict[str, str]:
        """A refusal's lines by their fields, in the form's words. The rest is under no key."""
        labels = {each.key: each.label for each in self.fields}
        keys = (
            {key.rpartition(".")[2]: key for key in labels}
            | {key: key for key in labels}
            | dict(self.aliases)
        )
        faults: dict[str, str] = {}
        for line in in_a_form(error).split("\n"):
            named = re.findall(r"(?:^|(?<=: ))([\w.\[\]]+)(?: \('[^']*'\))?: ", line) + re.findall(
                r"`(\w+)`", line
            )
            key = next((keys[name] for name in named if name in keys), "")
            if key:
                line = re.sub(r"^(?:[\w.\[\]]+(?: \('[^']*'\))?: )+", "", line)
            line = re.sub(r"`(\w+)`", lambda m: labels.get(keys.get(m[1], ""), m[0]).strip(), line)
            faults[key] = f"{faults.get(key, '')} {line}".strip()
        return faults


def listed(value: str) -> list[str]:
    return [name.strip() for name in value.split(",") if name.strip()]
