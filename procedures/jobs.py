"""From a user's file to a job that is known to give a result before anything is weighed."""

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from counterpoise.language.message import Message, Words, english
from counterpoise.language.needs import Need
from counterpoise.metrology import printed
from counterpoise.metrology.air import QUANTITIES, RHO_0
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.units import convert_mass, find_unit
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared import ambient
from counterpoise.procedures.shared.steps import Ask, Block, Plan
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import Document, Slot, fill, get

HANDLING = 15.0  # s for an operator to change the load


@dataclass
class Moves:
    blocks: dict[int, int] = field(default_factory=dict)
    cycles: dict[int, int] = field(default_factory=dict)
    slots: dict[Slot, Slot] = field(default_factory=dict)


def _kind_of(block: Block) -> tuple[str, Words]:
    return block.part, "" if block.cycle else block.title


@dataclass(frozen=True)
class Job:
    worksheet: Worksheet
    plan: Plan

    @classmethod
    def of(cls, document: Document) -> "Job":
        """A job that has been prepared already, as the journal holds it."""
        worksheet = check_worksheet(document)
        assert worksheet.procedure.plan is not None
        return cls(worksheet, worksheet.procedure.plan(worksheet.sheet))

    @property
    def sheet(self) -> WeighingSheet:
        sheet = self.worksheet.sheet
        assert isinstance(sheet, WeighingSheet)  # no other kind has a plan
        return sheet

    def slots(self) -> Iterator[Slot]:
        return (step.slot for block in self.plan.blocks for step in block.steps if step.slot)

    def moves_to(self, other: "Job") -> "Moves":
        """Where each block and each reading stands in a job with more or fewer of them."""
        places: dict[object, list[int]] = {}
        for number, block in enumerate(other.plan.blocks):
            places.setdefault(_kind_of(block), []).append(number)
        moves = Moves()
        for number, block in enumerate(self.plan.blocks):
            if left := places.get(_kind_of(block)):
                moves.blocks[number] = left.pop(0)
                theirs = other.plan.blocks[moves.blocks[number]]
                moves.cycles[block.cycle] = theirs.cycle
                pairs = zip(block.steps, theirs.steps, strict=False)
                moves.slots |= {a.slot: b.slot for a, b in pairs if a.slot and b.slot}
        return moves

    def without(self, subjects: Collection[str]) -> "Job":
        kept = [name for name in self.worksheet.items().subject if name not in subjects]
        return Job.of(self.worksheet.only(kept).document)

    def with_more_cycles(self, count: int, parts: Sequence[str]) -> "Job":
        """The job with more cycles for these parts, or for all."""
        add_cycles = self.worksheet.procedure.add_cycles
        if add_cycles is None:
            raise InputError(f"Cycles cannot be added to a {self.worksheet.name}.")
        if self.sheet.changer and self.sheet.changer.swap:
            raise InputError("Cycles cannot be added to a run whose weights changed places.")
        document = copy.deepcopy(self.worksheet.document)
        add_cycles(document, count, parts)
        return Job.of(document)

    def rehearse(self, logged: Sequence[str] = ()) -> Result:
        """Evaluate perfect readings. Whatever the sheet lacks shows now, not after the weighing."""
        sheet = self.sheet
        values = [value for block in self.plan.blocks for value in _ideal(block, sheet.unit)]
        count = len(sheet.air.density) or 2
        pressure = 1013 * (sheet.air.expected_density or RHO_0) / RHO_0
        air = {"temperature": "20 °C", "pressure": f"{pressure:.0f} hPa", "humidity": "50 %"}
        values += [(("air", q), [air[q]] * count) for q in {*logged, *self.plan.needs_air}]
        rehearsed = check_worksheet(fill(self.worksheet.document, values))
        result = rehearsed.evaluate()
        # The air was made up, so nothing that is said of it counts.
        of_air = list(ambient.air_doubts(rehearsed.room, rehearsed.air))
        result.doubts = [doubt for doubt in result.doubts if doubt not in of_air]
        result.checks = [check for check in result.checks if check.code not in ambient.AIR_CHECKS]
        return result

    def overview(
        self, rehearsal: Result, bench: str, settling: Mapping[str, float]
    ) -> list[Tabulation]:
        """How long each part takes and what U to expect. `bench` serves blocks that name none."""
        parts: dict[str, list[Block]] = {}
        for block in self.plan.blocks:
            parts.setdefault(block.part or english(block.title), []).append(block)
        expected = {m.label: f"{rounded_up(m.U, 2):f} {m.unit}" for m in rehearsal.results}
        rows = []
        total = 0.0
        for name, blocks in parts.items():
            where = blocks[0].balance or bench
            settle = settling[where] if self.sheet.settle is None else self.sheet.settle
            seconds = sum(len(block.steps) for block in blocks) * (HANDLING + settle)
            U = expected.pop(name, None)
            rows.append(
                (blocks[0].part or blocks[0].title, blocks[0].about, where, _duration(seconds), U)
            )
            total += seconds
        columns = (
            Message("part", "Part"),
            Message("how", "How"),
            terms.BENCH,
            Message("time", "Time"),
            Message("expected_u", "Expected U"),
        )
        shown = [n for n in range(len(columns)) if any(row[n] for row in rows)]
        cells = [[row[n] for n in shown] for row in rows]
        note = Message(
            "planned_time",
            "About {total} in all, at {each} for each change of load.",
            total=_duration(total),
            each=printed.number(HANDLING, "g", "s"),
        )
        tables = [Tabulation(Message("plan", "Plan"), [columns[n] for n in shown], cells, note)]
        if expected:  # results that belong to no one part
            note = Message(
                "scatter_will_add", "Scatter that is not stated beforehand will add to this."
            )
            title = Message("to_expect", "To expect")
            rest = [(m.title, expected[m.label]) for m in rehearsal.results if m.label in expected]
            rest = list(dict.fromkeys(rest))
            tables.append(Tabulation(title, (terms.ITEM, terms.EXPANDED_U), rest, note))
        return tables


def _duration(seconds: float) -> str:
    hours, minutes = divmod(max(round(seconds / 60), 1), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def _ideal(block: Block, unit: str) -> Iterator[tuple[Slot, Any]]:
    origin = Decimal(0)
    for step in block.steps:
        if isinstance(step, Ask):
            value = find_unit(step.unit, step.kind).from_base(Decimal(repr(sum(step.usual) / 2)))
            yield step.slot, value if step.bare else f"{value:.6f} {step.unit}"
        elif step.action in ("zero", "tare"):
            origin = step.nominal
        elif step.slot:
            yield step.slot, convert_mass(step.nominal - origin, "g", unit)


def prepare(
    worksheet: Worksheet, *, keep_air_density: bool = False, facts: Sequence[tuple[Slot, Any]] = ()
) -> Job:
    """Plan the job, with `facts` written in and any readings of an earlier run left out."""
    procedure = worksheet.procedure
    if procedure.plan is None:
        raise InputError(f"procedure: A {worksheet.name} has nothing to weigh.", Need.EVALUATE)
    document = copy.deepcopy(worksheet.document)
    document.pop("run", None)
    measured = ["time", "history", "sensors", "indicated", "room", *QUANTITIES]
    if not (keep_air_density and worksheet.air.density):
        measured += ["density", "cycle"]
    for key in measured:
        document.get("air", {}).pop(key, None)
    document = fill(document, facts)
    procedure.prepare(check_worksheet(document).sheet, document)
    return Job.of(document)


def has_readings(worksheet: Worksheet, job: Job) -> bool:
    return any(get(worksheet.document, slot) is not None for slot in job.slots())
