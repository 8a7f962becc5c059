"""A form of the console, and where on it a refusal belongs."""

import re
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from counterpoise.console.words import said
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError, InputError
from counterpoise.office.forms.fields import Field, Values
from counterpoise.office.forms.job_fields import all_fields
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.runs.state import RunState

# How a need is met in a form. The first table replaces an error that speaks of a job's TOML.
_INSTEAD = {
    Need.COMPARATOR: "The register has no comparator for this bench. F4 enters it.",
    Need.COMPARATOR_FIGURES: "The comparator needs its Max and its pooled s. F4 enters them.",
}
_ADVICE = {
    Need.REFERENCE: "F3 enters one.",
    Need.ERA: "See Years.",
    Need.COLUMN_MEANING: 'Type it under Columns, as in "{column}=ignore".',
    Need.CYCLES_OF_PIECE: "To weigh it anyway, open it alone, and give its cycles.",
}


def in_a_form(error: Exception) -> str:
    """An error's text, and how to meet its need in a form."""
    if not isinstance(error, ExplainedError) or error.need is None:
        return str(error)
    advice = said(_ADVICE.get(error.need, "")).format_map(error.about)
    return said(_INSTEAD.get(error.need, "")) or f"{error} {advice}".strip()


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
    job: Document | None = None  # any of whose other keys can be added as a field
    table: Tabulation | None = None  # that is shown below the fields
    ends_with_enter: bool = False  # in its last field, as a scanner sends it
    after_run: "Callable[[RunState], Form] | None" = None  # in place of the run's result
    is_warning: bool = False  # its advice is
    starts_at_once: bool = False  # it stays only if that is refused

    def spare_fields(self) -> list[Field]:
        """The job's keys that have no field yet."""
        shown = [each.key for each in self.fields]
        fields = all_fields(self.job, shown) if self.job else []
        return [replace(each, is_needed=False) for each in fields if each.key not in shown]

    def including(self, keys: Collection[str]) -> "Form":
        """This form with a field for each of these keys of its job."""
        shown = [each.key for each in self.fields]
        fields = all_fields(self.job, keys) if self.job and set(keys) - set(shown) else []
        added = [each for each in fields if each.key in keys and each.key not in shown]
        return replace(self, fields=[*self.fields, *(replace(f, is_needed=False) for f in added)])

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
        labels = {each.key: said(each.label) for each in self.fields}
        ends = {key: key.rpartition(".")[2] for key in labels}
        keys = (
            {end: key for key, end in ends.items() if list(ends.values()).count(end) == 1}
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
