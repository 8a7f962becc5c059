"""The table of procedures, and the one calculation that every worksheet goes through."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import import_module

from pydantic import BaseModel

from counterpoise.language.message import Message, label
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import (
    SIMULATED,
    Doubt,
    Level,
    as_doubts,
    certificate_expired,
    messages_of,
    note,
)
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening.sheet import screen
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets.air import Air, Room
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.base import Described, Sheet, WeighingSheet
from counterpoise.procedures.sheets.benches import SpanningSheet
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.procedures.sheets.fields import listed, one_of
from counterpoise.procedures.sheets.keys import declared_keys
from counterpoise.procedures.sheets.remarks import doubts_in
from counterpoise.procedures.sheets.schema import fold_key, respell, validate
from counterpoise.procedures.sheets.vessel import Shape
from counterpoise.procedures.sheets.weight import Weight

# Each module has a PROCEDURE, and is imported only when a sheet asks for it.
PROCEDURES = {
    "weights": "counterpoise.procedures.weights",
    "set": "counterpoise.procedures.weights.whole_set",
    "design": "counterpoise.procedures.design",
    "balance": "counterpoise.procedures.balance",
    "comparator": "counterpoise.procedures.comparator",
    "volume": "counterpoise.procedures.volume",
    "scale": "counterpoise.procedures.scale",
    "study": "counterpoise.procedures.study",
    "budget": "counterpoise.procedures.budget",
}
QUALIFICATION = "comparator"  # the procedure whose results give later jobs their figures


@dataclass(frozen=True)
class Items:
    """The ids that a sheet names, by their roles in it."""

    subject: list[str]  # what is calibrated
    standard: list[str]  # the weights and instruments that the result rests on
    check: list[str]
    customer: list[str]  # the name, then the id


@dataclass(frozen=True)
class Worksheet:
    """A checked job or worksheet."""

    name: str
    procedure: AnyProcedure
    document: Document
    sheet: Sheet

    @property
    def title(self) -> str:
        if self.sheet.title:
            return self.sheet.title
        names = self.items().subject
        if len(names) > 3:
            sets = {weight.set for weight in self.weights if weight.id in names}
            one_set = sets.pop() if len(sets) == 1 else None
            names = [one_set or f"{names[0]} to {names[-1]}"]
        subjects = ", ".join(names) or self.sheet.item.description
        return f"{self.name.capitalize()} {subjects}".strip()

    @property
    def weights(self) -> Sequence[Weight]:
        return self.sheet.weight if isinstance(self.sheet, WeighingSheet) else ()

    @property
    def air(self) -> Air:
        return self.sheet.air if isinstance(self.sheet, WeighingSheet) else Air()

    @property
    def room(self) -> Room:
        return self.sheet.room if isinstance(self.sheet, WeighingSheet) else Room()

    @property
    def instrument(self) -> Described | None:
        """`[instrument]`, in those procedures that have the table."""
        instrument: Described | None = getattr(self.sheet, "instrument", None)
        return instrument

    @property
    def vessel(self) -> Shape | None:
        vessel: Shape | None = getattr(self.sheet, "vessel", None)
        return vessel

    @property
    def as_found(self) -> AsFound | None:
        """The `[as_found]` of weights. A balance's tests as found are among its results."""
        found = getattr(self.sheet, "as_found", None)
        return found if isinstance(found, AsFound) else None

    def instruments(self) -> list[Described]:
        """The balances and comparators that the sheet describes, without those it leaves idle."""
        if isinstance(self.sheet, SpanningSheet):
            named = set(values_under(self.document, ("comparator",)))
            return [bench for bench in self.sheet.comparator if not named or bench.name in named]
        return [self.instrument] if self.instrument else []

    def items(self) -> Items:
        sheet, procedure = self.sheet, self.procedure
        subjects = list(procedure.subjects(sheet))
        checks = [name for name in procedure.check_standards(sheet) if name not in subjects]
        named = set(values_under(self.document, procedure.register.weight_keys))
        used = [weight.id for weight in self.weights if weight.id in named]
        used += [unit.id for unit in self.instruments() if unit.id]
        used += {w.tolerances: None for w in self.weights if w.id in named and w.tolerances}
        used += sheet.run.equipment
        used += [sheet.sop.id] if sheet.sop else []
        if sheet.item.id and sheet.item.id not in subjects + used:
            subjects.append(sheet.item.id)
        return Items(
            subject=subjects,
            standard=[name for name in used if name not in subjects + checks],
            check=checks,
            customer=[name for name in (sheet.customer.name, sheet.customer.id) if name],
        )

    def only(self, subjects: Sequence[str]) -> "Worksheet":
        """The sheet of some of its items, which gives them the same results."""
        if set(subjects) >= set(self.items().subject) or self.procedure.reduce is None:
            return self
        document = copy.deepcopy(self.document)
        self.procedure.reduce(self.sheet, document, subjects)
        if self.as_found:
            found = listed(document["as_found"].get("weight", []))
            document["as_found"]["weight"] = [t for t in found if str(t["id"]) in subjects]
        return check_worksheet(document)

    def standards(self) -> list[Weight]:
        """The weights that the result rests on."""
        named = set(self.items().standard) - set(self.procedure.fillers(self.sheet))
        return [weight for weight in self.weights if weight.id in named]

    def _certified(self) -> list[Weight | Described]:
        """The standards and the instruments whose certificates the result rests on."""
        used: list[Weight | Described] = [*self.standards()]
        if self.procedure.calibrates != "instrument":
            subjects = self.items().subject
            used += [unit for unit in self.instruments() if unit.id not in subjects]
        return used

    def expired(self, day: date) -> list[Message]:
        """A message for each standard and instrument whose certificate had run out on that day."""
        unnamed = Message("the_instrument", "the instrument")
        return [
            certificate_expired(unit.id or unnamed, unit.due)
            for unit in self._certified()
            if unit.due and unit.due < day
        ]

    def _screened(self, result: Result) -> list[Doubt]:
        if not applies(Correction.SCREENING):
            return []
        items = self.items()
        named = [*items.standard, *items.check]
        return list(screen(self.procedure, self.sheet, result, self._certified(), named))

    def _doubts_of_the_record(self) -> list[Doubt]:
        run = self.sheet.run
        recorded = doubts_in(run)
        reserved = messages_of(recorded, Level.RESERVATION)
        # An operator who went ahead has put the expiry on record already, with a reason.
        said = {part for message in reserved for part in message.parts()}
        expired = [each for each in self.expired(run.day) if each not in said] if run.day else []
        notes = [doubt for doubt in recorded if doubt.level is Level.NOTE]
        return [*as_doubts(Level.RESERVATION, [*reserved, *expired]), *notes]

    def evaluate(self) -> Result:
        try:
            result = self.procedure.evaluate(self.sheet)
        except (OverflowError, ZeroDivisionError):
            raise InputError("A value is too large or too small to compute with.") from None
        result.procedure = self.name
        result.simulated = self.sheet.simulated
        result.screened += self._screened(result)
        doubts = [*self._doubts_of_the_record(), *result.doubts, *result.screened]
        subjects = self.procedure.subjects(self.sheet)
        doubts += [
            note(
                "not_judged",
                "{item} is not judged: class {weight_class} has no limit for it.",
                item=each.id,
                weight_class=each.other_class,
            )
            for each in self.weights
            if each.other_class and each.mpe is None and each.id in subjects
        ]
        if self.sheet.sop:
            doubts += as_doubts(Level.NOTE, self.sheet.sop.departures_in_words())
        if beyond := [m.title for m in result.results if m.is_beyond_cmc]:
            doubts.append(note("no_cmc", "The laboratory states no CMC for {items}.", items=beyond))
        if result.simulated:
            doubts.insert(0, SIMULATED)
        result.doubts = list(dict.fromkeys(doubts))
        result.checks = list(dict.fromkeys(result.checks))
        return result


def procedure_named(name: str) -> AnyProcedure:
    procedure: AnyProcedure = import_module(PROCEDURES[name]).PROCEDURE
    return procedure


@cache
def labels_of_keys() -> dict[str, str]:
    """The label of each key of any sheet, by the key's own name."""
    tables: list[type[BaseModel]] = [procedure_named(name).sheet for name in PROCEDURES]
    labels: dict[str, str] = {}
    for table in tables:
        for key in declared_keys(table).values():
            labels.setdefault(key.name, key.label)
            if key.table and key.table not in tables:
                tables.append(key.table)
    return labels


def sop_not_at_hand() -> InputError:
    return InputError("sop: An SOP is in the register, so this needs a store.", Need.CONFIGURATION)


def find_procedure(document: Document) -> tuple[str, AnyProcedure]:
    written = next((v for key, v in document.items() if fold_key(key) == "procedure"), None)
    if written is None and "sop" in document:
        raise sop_not_at_hand()
    if written is None:
        raise InputError(
            "procedure: This key is needed, above the first [table]. "
            f"Choose from: {', '.join(PROCEDURES)}."
        )
    try:
        name = one_of(written, PROCEDURES)
    except InputError as error:
        raise InputError(f"procedure: {error}") from None
    return name, procedure_named(name)


def spelled(document: Document) -> Document:
    """The document with each key as its procedure spells it."""
    respelled: Document = respell(find_procedure(document)[1].sheet, document)
    return respelled


def check_worksheet(document: Document) -> Worksheet:
    name, procedure = find_procedure(document)
    document = respell(procedure.sheet, document)
    if isinstance(document.get("sop"), str | int):
        raise sop_not_at_hand()
    worksheet = Worksheet(name, procedure, document, validate(procedure.sheet, document))
    if worksheet.as_found:
        worksheet.as_found.require_among(procedure.subjects(worksheet.sheet))
    return worksheet


def runnable_procedures() -> list[str]:
    return [name for name in PROCEDURES if procedure_named(name).plan]


def titled(title: str) -> str:
    """A run's title, whose first word is its procedure unless the job gave it one."""
    first, space, rest = title.partition(" ")
    return f"{label(first)}{space}{rest}" if first.lower() in PROCEDURES else title
