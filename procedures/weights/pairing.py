"""Choosing a reference, a comparator and a number of cycles for each piece of a set."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from counterpoise.language.needs import Need
from counterpoise.metrology.budget import propagate
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.shared.pieces import fewest_pieces
from counterpoise.procedures.sheets.benches import Bench
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.procedures.weights.model import Comparison
from counterpoise.procedures.weights.sequence import MOST_CYCLES_ADVISED, cycles_needed
from counterpoise.procedures.weights.set_sheet import Piece, SetSheet

SPARING_CYCLES = 3  # so many are worth weighing, to spare a better reference


class _Option(NamedTuple):
    piece: Piece
    needed: int | None  # cycles, to reach U ≤ MPE/3
    u: float
    culprit: str
    of_reference: float  # its u, by which a precious one is known
    is_of_a_finer_class: bool  # or has none


def _references(sheet: SetSheet, weight: Weight) -> list[list[str]]:
    """The references that could serve.

    They are each single weight of this nominal value, or else the load with the fewest pieces.
    """
    pool = sheet.load(sheet.references, "references").pieces
    if singles := [[other.id] for other in pool if other.nominal == weight.nominal]:
        return singles
    if several := fewest_pieces(pool, weight.nominal, weight.nominal, weight.nominal):
        return [[other.id for other in several]]
    raise weight.lacks(
        f"No reference, and no sum of references, is {mass_text(weight.nominal)}.", Need.REFERENCE
    )


def _benches(sheet: SetSheet, weight: Weight) -> list[Bench]:
    def unknown(bench: Bench) -> InputError:
        return InputError(
            f"comparator '{bench.name}': Planning needs its `max` and `repeatability`. State"
            f" them, or qualify it at {mass_text(weight.nominal)} or above.",
            Need.COMPARATOR_FIGURES,
        )

    for bench in sheet.comparator:
        if bench.max is None:
            raise unknown(bench)
    able = [b for b in sheet.comparator if b.max and (b.min or 0) <= weight.nominal <= b.max]
    if not able:
        raise weight.lacks(f"No comparator takes {mass_text(weight.nominal)}. Add one that does.")
    if known := [bench for bench in able if bench.at(weight.nominal).repeatability is not None]:
        return known
    raise unknown(able[0])


def _try(sheet: SetSheet, piece: Piece) -> _Option:
    rows = [[Decimal(0)] * len(sheet.cycle)] * 2
    perfect = piece.model_copy(update={"cycles": 2, "indications": rows})
    own = sheet.as_weights(perfect, sheet.air.foreseen())
    comparison = Comparison.of(own, 0, (1.0, 0.0))
    wanted = comparison.weight.weight_class
    needed = cycles_needed(comparison) if comparison.weight.tolerance else None
    count = piece.cycles or sheet.cycles or (needed and max(needed, sheet.fewest_cycles))
    budget = propagate(comparison.model(count or MOST_CYCLES_ADVISED))
    classes = [each.weight_class for each in own.reference_load.pieces if each.weight_class]
    return _Option(
        piece.model_copy(update={"cycles": count, "indications": []}),
        needed,
        budget.u,
        max(budget.components, key=lambda line: line.variance).name,
        own.reference_load.u,
        is_of_a_finer_class=not (wanted and any(wanted.is_at_least(each) for each in classes)),
    )


def _least_precious(options: Sequence[_Option], best: _Option) -> _Option:
    """The option with the roughest reference that is of a finer class and takes little longer."""
    assert best.piece.cycles is not None
    most_cycles = max(best.piece.cycles, SPARING_CYCLES)
    able = [
        each
        for each in options
        if each.is_of_a_finer_class
        and each.needed
        and each.needed <= min(each.piece.cycles or 0, most_cycles)
    ]
    return min(able, key=lambda each: (-each.of_reference, each.piece.cycles, each.u), default=best)


def pair(sheet: SetSheet, weight: Weight) -> Piece:
    """The pairing that reaches the class, and spares the best references where it can."""
    stated = next((p for p in sheet.piece if p.test == weight.id), None)
    if stated is None:
        stated = Piece.model_construct(test=weight.id)
    if weight.tolerance is None and not (stated.cycles or sheet.cycles):
        raise weight.lacks("Give its `class` or `mpe`, so that its cycles can be chosen.")
    references = [stated.reference] if stated.reference else _references(sheet, weight)
    if stated.comparator:
        benches = [stated.comparator]
    else:
        benches = [bench.name for bench in _benches(sheet, weight)]
    options = [
        _try(sheet, stated.model_copy(update={"reference": reference, "comparator": name}))
        for reference in references
        for name in benches
    ]
    best = min(options, key=lambda option: (option.piece.cycles or math.inf, option.u))
    if best.piece.cycles is None:
        raise weight.lacks(
            f"No pairing reaches U ≤ MPE/3 = {mass_text((weight.tolerance or 0) / 3)}. The best,"
            f" {' + '.join(best.piece.reference or ())} on {best.piece.comparator}, gives"
            f" {mass_text(float(f'{2 * best.u:.2g}'))}, mostly from: {best.culprit}.",
            Need.CYCLES_OF_PIECE,
        )
    return _least_precious(options, best).piece
