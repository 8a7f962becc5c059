"""Judges a sheet's readings as the bench would have, step by step through the job's plan."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.pounds import GRAMS
from counterpoise.metrology.statistics import deviation, median
from counterpoise.metrology.units import convert_mass, parse_quantity
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.screening import slips
from counterpoise.procedures.shared.questions import Observation
from counterpoise.procedures.shared.reading_checks import ReadingChecks
from counterpoise.procedures.shared.steps import Block, Plan, Weigh
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import Slot, slot_text

# Changeover weights give tenths of d, on instruments of up to so many intervals.
COARSE_INTERVALS = 10_000


class _Read(NamedTuple):
    step: Weigh
    value: Decimal  # g
    ideal: Decimal  # what a perfect instrument would show


def _value_at(sheet: WeighingSheet, slot: Slot) -> Decimal | None:
    node: Any = sheet
    try:
        for key in slot:
            node = node[key] if isinstance(key, int) else getattr(node, key)
    except IndexError:
        return None
    return convert_mass(node, sheet.unit, "g")


def _readings_of(sheet: WeighingSheet, block: Block) -> list[_Read]:
    found, origin = [], Decimal(0)
    for step in block.steps:
        if not isinstance(step, Weigh):
            continue
        if step.action in ("zero", "tare"):
            origin = step.nominal
        elif step.slot and (value := _value_at(sheet, step.slot)) is not None:
            found.append(_Read(step, value, step.nominal - origin))
    return found


def _is_a_multiple(value: Decimal, step: Decimal) -> bool:
    steps = value / step
    return steps == steps.to_integral_value()


def _doubt_of_digits(sheet: WeighingSheet, d: Decimal, read: Sequence[_Read]) -> Doubt | None:
    """A reservation if the readings do not end where d says."""
    telling = {each.value for each in read if each.value not in (0, each.ideal)}
    if not telling:
        return None
    last = Decimal(1).scaleb(min(int(each.normalize().as_tuple().exponent) for each in telling))
    is_coarse = max(each.step.nominal for each in read) <= COARSE_INTERVALS * d
    digit = Decimal(1).scaleb(int(d.normalize().as_tuple().exponent))
    finest = digit / 10 if is_coarse and not read[0].step.side else digit
    slip = Message("slip_in_d", "Check `d`, and that the readings are in {unit}.", unit=sheet.unit)
    if 2 * sum(not _is_a_multiple(each, finest) for each in telling) > len(telling):
        return reservation(
            "finer_than_d",
            "The readings have digits down to {digit}, but d is {d}. {slip}",
            digit=printed.mass(last),
            d=printed.mass(d),
            slip=slip,
        )
    if len(telling) * (last / digit).adjusted() >= rules.COARSE_DIGITS:
        return reservation(
            "coarser_than_d",
            "All readings are multiples of {digit}, but d is {d}. {slip}",
            digit=printed.mass(last),
            d=printed.mass(d),
            slip=slip,
        )
    return None


def _with_scatter(blocks: Sequence[Block], read: Sequence[Sequence[_Read]]) -> list[Block]:
    """The cycles of one series. Where no s is stated, they get one from their own differences."""
    d = blocks[0].d
    if blocks[0].reading_s is not None:
        return list(blocks)
    s = rules.UNKNOWN_S * d
    if len(read) >= 5:
        differences = [float(row[1].value - (row[0].value + row[-1].value) / 2) for row in read]
        centre = median(differences)
        rest = sorted(differences, key=lambda each: abs(each - centre))[:-1]
        # So few cycles may give half of the true s by chance.
        s = max(3 * d, 2 * deviation(rest))
    return [replace(block, reading_s=s) for block in blocks]


def _first_question(blocks: Sequence[Block], read: Sequence[Sequence[_Read]]) -> Doubt | None:
    checks = ReadingChecks(rules.JUMP_IN_SHEET)
    for block, row in zip(_with_scatter(blocks, read), read, strict=True):
        checks.begin(block)
        checks.disturbed()  # a sheet does not say how long the break between two cycles was
        for each in row:
            now = Observation(each.step, float(each.value), 0.0, block)
            questions = checks.questions(now)
            if questions and questions[0].kind == "wrong load":
                return None  # a failed check says so
            if questions:
                return reservation(
                    "questioned_reading",
                    "{block}, reading {value}: {question} {slip}",
                    block=block.title,
                    value=printed.mass(each.value),
                    question=questions[0].message,
                    slip=slips.A_READING,
                )
            checks.accept(now)
    return None


def _zigzag(blocks: Sequence[Block], read: Sequence[Sequence[_Read]]) -> Doubt | None:
    """A reservation if rows that are taken as ABBA have the shape of ABAB."""
    if any([each.step.side for each in row] != list("ABBA") for row in read):
        return None
    rows = [[float(each.value) for each in row] for row in read]
    scatter = max(blocks[0].d, *(max(abs(c - a), abs(d - b)) for a, b, c, d in rows))
    steps = [step for a, b, c, d in rows for step in (b - a, b - c, d - c)]
    is_one_way = min(steps) > 0 or max(steps) < 0
    if not is_one_way or min(map(abs, steps)) <= rules.ZIGZAG * scatter:
        return None
    return reservation(
        "rows_zigzag",
        "In {block} and each cycle after it, the third reading is like the first, and the fourth"
        " like the second, {step} away. {slip}",
        block=blocks[0].title,
        step=printed.mass(float(f"{abs(median(steps)):.2g}")),
        slip=Message("slip_abab", "Are the rows in the order A B A B, and not A B B A?"),
    )


def _were_judged(sheet: WeighingSheet, read: Iterable[_Read]) -> bool:
    """Whether a bench took these very readings. It has asked its questions then."""
    logged = {each.at: each.value for each in sheet.run.readings}
    for each in read:
        assert each.step.slot
        value = logged.get(slot_text(each.step.slot))
        if value is None or not math.isclose(parse_quantity(value, "mass"), each.value):
            return False
    return True


def doubts_of_readings(sheet: WeighingSheet, plan: Plan) -> Iterator[Doubt]:
    """The doubts about the readings' digits, and the bench's first question about each series."""
    by_d: dict[float, list[_Read]] = {}
    by_series: dict[str, list[tuple[Block, list[_Read]]]] = {}
    for block in plan.blocks:
        if block.d and (read := _readings_of(sheet, block)):
            by_d.setdefault(block.d, []).extend(read)
            if block.series:
                by_series.setdefault(block.series, []).append((block, read))
    # A reading in pounds is no whole number of a d in grams, nor one that was converted.
    is_metric = sheet.unit not in GRAMS and not any(
        each.value.endswith(tuple(GRAMS)) for each in sheet.run.readings
    )
    for d, read in by_d.items() if is_metric else ():
        if doubt := _doubt_of_digits(sheet, Decimal(repr(d)), read):
            yield doubt
    for series in by_series.values():
        blocks, rows = zip(*series, strict=True)
        if blocks[0].reading_s and _were_judged(sheet, itertools.chain(*rows)):
            continue
        if doubt := _zigzag(blocks, rows) or _first_question(blocks, rows):
            yield doubt
