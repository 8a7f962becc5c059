"""The table of procedures, and the one calculation that every worksheet goes through."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.steps import AnyProcedure
from counterpoise.procedures.sheets.base import Described
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.procedures.sheets.schema import fold_key, respell, validate
from counterpoise.procedures.sheets.weight import Weight

# Each module has a PROCEDURE, and is imported only when a sheet asks for it.
PROCEDURES = {
    "weights": "weights",
    "set": "weights.whole_set",
    "design": "design",
    "balance": "balance",
    "comparator": "comparator",
    "volume": "volume",
    "scale": "scale",
    "study": "study",
    "budget": "budget",
}
SIMULATED = "SIMULATED: these readings came from a simulator. This is not a calibration."


@dataclass(frozen=True)
class Worksheet:
    """A checked job or worksheet."""

    name: str
    procedure: AnyProcedure
    document: Document
    sheet: Any

    @property
    def title(self) -> str:
        names = self.items()["subject"]
        sets = {weight.set for weight in getattr(self.sheet, "weight", ()) if weight.id in names}
        if len(names) > 3:
            names = [str(*sets)] if len(sets) == 1 and all(sets) else [f"{names[0]} to {names[-1]}"]
        subjects = ", ".join(names) or self.sheet.item.description
        return str(self.sheet.title or f"{self.name.capitalize()} {subjects}".strip())

    def instruments(self) -> list[Described]:
        """The balances and comparators that the sheet describes, without those it leaves idle."""
        named = set(values_under(self.document, ("comparator",)))
        benches = [
            bench
            for bench in getattr(self.sheet, "comparator", ())
            if not named or bench.name in named
        ]
        return [*filter(None, [getattr(self.sheet, "instrument", None)]), *benches]

    def items(self) -> dict[str, list[str]]:
        """The ids of what is calibrated, what that rests on, the check standards and the
        customer."""
        sheet, procedure = self.sheet, self.procedure
        subjects = list(procedure.subjects(sheet))
        checks = [name for name in procedure.check_standards(sheet) if name not in subjects]
        named = set(values_under(self.document, procedure.weight_keys))
        used = [weight.id for weight in getattr(sheet, "weight", ()) if weight.id in named]
        used += [*(unit.id for unit in self.instruments() if unit.id), *sheet.run.equipment]
        subjects += [sheet.item.id] * (sheet.item.id not in (None, *subjects, *used))
        return {
            "subject": subjects,
            "standard": [name for name in used if name not in subjects + checks],
            "check": checks,
            "customer": [*filter(None, [sheet.customer.name, sheet.customer.id])],
        }

    def standards(self) -> list[Weight]:
        """The weights that the result rests on."""
        named = self.items()["standard"]
        return [weight for weight in getattr(self.sheet, "weight", ()) if weight.id in named]

    def evaluate(self) -> Result:
        try:
            result = self.procedure.evaluate(self.sheet)
        except (OverflowError, ZeroDivisionError):
            raise InputError("A value is too large or too small to compute with.") from None
        result.procedure = self.name
        result.simulated = self.sheet.simulated
        notes = [SIMULATED] * result.simulated + self.sheet.run.notes
        result.warnings = list(dict.fromkeys(notes + result.warnings))
        result.checks = list(dict.fromkeys(result.checks))
        return result


def find_procedure(document: Document) -> tuple[str, AnyProcedure]:
    written = next((v for key, v in document.items() if fold_key(key) == "procedure"), None)
    if written is None:
        raise InputError(
            "procedure: This key is needed, above the first [table]. "
            f"Choose from: {', '.join(PROCEDURES)}."
        )
    try:
        name = one_of(written, PROCEDURES)
    except InputError as error:
        raise InputError(f"procedure: {error}") from None
    return name, import_module(f"counterpoise.procedures.{PROCEDURES[name]}").PROCEDURE


def spelled(document: Document) -> Document:
    """The document with each key as its procedure spells it."""
    respelled: Document = respell(find_procedure(document)[1].sheet, document)
    return respelled


def check_worksheet(document: Document) -> Worksheet:
    name, procedure = find_procedure(document)
    document = respell(procedure.sheet, document)
    return Worksheet(name, procedure, document, validate(procedure.sheet, document))
