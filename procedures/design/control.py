"""Whether a series was in control: the F-test, and the check standard's t-test."""

import math
from dataclasses import replace
from typing import NamedTuple

from counterpoise.metrology.budget import Budget
from counterpoise.metrology.classes import fewest_cycles
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.statistics import f_limit, student
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.design.layout import Layout
from counterpoise.procedures.design.model import BETWEEN, BUOYANCY, WITHIN, Weighed
from counterpoise.procedures.design.sheet import CIRCULAR, DesignSheet
from counterpoise.procedures.results.details import CheckStandard
from counterpoise.procedures.results.result import Check, not_assessed
from counterpoise.procedures.shared.steps import load_tolerance
from counterpoise.procedures.sheets.weight import Load, Weight

ACTION_LIMIT = 3.0


def type_a(budget: Budget) -> float:
    return math.sqrt(
        sum(c.variance for c in budget.components if c.name.startswith((WITHIN, BETWEEN)))
    )


class FTest(NamedTuple):
    check: Check
    ratio: float | None = None
    limit: float | None = None
    suspect: str | None = None  # the weighing at fault, where the design can tell


def f_test(sheet: DesignSheet, weighed: Weighed) -> FTest:
    layout, s = weighed.layout, weighed.s
    name = f"F-test (series {layout.number})"
    if s is None:
        return FTest(not_assessed(name, "the design has no degrees of freedom"))
    found = f"s = {significant(sheet.shown(s), 3)} {sheet.unit}"
    if not weighed.accepted:
        return FTest(not_assessed(name, f"{found}, but no `within_s` or `repeatability` is stated"))
    ratio = (s / weighed.within) ** 2
    limit = f_limit(layout.solution.dof, weighed.within_dof)
    detail = f"{found}, F = {ratio:.2f}, limit {limit:.2f}"
    suspect = None
    if ratio > limit:
        lines = layout.solution.suspects(weighed.residuals)
        weighings = list(dict.fromkeys(layout.lines[n][0] for n in lines))
        if len(weighings) == 1:
            suspect = layout.name(weighings[0])
            loads = layout.label(layout.weighings[weighings[0]])
            detail += f". Line {suspect} ({loads}) is most likely at fault"
        else:
            names = ", ".join(map(layout.name, weighings))
            detail += f". The design cannot tell which of lines {names} is at fault"
    return FTest(Check(name, ratio <= limit, detail), ratio, limit, suspect)


def plausible(weighed: Weighed) -> list[Check]:
    """A wrong weight or `unit` can leave the residuals small, so the F-test may miss it."""
    layout = weighed.layout
    return [
        Check(
            f"plausible difference (line {layout.name(n)})",
            False,
            f"the sides differ by {mass_text(value)}. Check the weights and the sheet's `unit`",
        )
        for (n, plus, _), value in zip(layout.lines, weighed.lines.values, strict=True)
        if abs(value) > 2 * load_tolerance([layout.load(plus).nominal], layout.bench.d)
    ]


def cycles_for_class(weight: Weight, layout: Layout) -> list[Check]:
    """R 111-1, table C.3, counting every comparison that the weight is in."""
    if weight.weight_class is None or not applies(Correction.CLASS_CHECKS):
        return []
    series, name = layout.series, f"cycles for the class ({weight.id})"
    cycle = "ABA" if series.cycle == CIRCULAR else series.pair_cycle
    count, needed = layout.comparisons_of(weight.id), fewest_cycles(cycle, weight.weight_class)
    if count < needed and series.differences and "cycles" not in series.model_fields_set:
        return [not_assessed(name, "the series gives `differences`, and not its `cycles`")]
    detail = f"it is in {count} of {series.cycle}; class {weight.weight_class} needs {needed}"
    return [Check(name, count >= needed, detail)]


def _certified_difference(plus: Load, minus: Load) -> tuple[float, float] | None:
    """With its standard uncertainty, in which each weight may have drifted since."""
    pieces = [*plus.pieces, *minus.pieces]
    if any(piece.offset is None for piece in pieces):
        return None
    value = sum(p.offset or 0.0 for p in plus.pieces) - sum(p.offset or 0.0 for p in minus.pieces)
    # A value with no U is this process's own accepted one, as the Mass Code has it.
    if any(piece.U is None for piece in pieces) or not applies(Correction.CHECK_STANDARD):
        return value, 0.0
    drift = (plus.drift + minus.drift) / math.sqrt(3)
    return value, math.hypot(plus.u, minus.u, drift)


def t_test(sheet: DesignSheet, weighed: Weighed, budget: Budget) -> tuple[Check, CheckStandard]:
    """`budget` is that of the check standard's conventional correction."""
    series = weighed.layout.series
    plus, minus = (sheet.load(ids or (), "check") for ids in (series.check, series.check_minus))
    label = "−".join(filter(None, ("+".join(plus.ids), "+".join(minus.ids))))
    name = f"check standard ({label}, series {weighed.layout.number})"
    sigma = type_a(budget)
    found = CheckStandard(
        id=label,
        unit=sheet.unit,
        value=sheet.shown(budget.value),
        U=sheet.shown(2 * budget.u),
        sd=sheet.shown(sigma),
    )
    accepted, spread = series.accepted, sigma
    if accepted is None and (certified := _certified_difference(plus, minus)):
        accepted, certificate_u = certified
        if certificate_u:
            # A certificate owes nothing to this process, so both whole uncertainties count.
            spread = math.hypot(budget.u, certificate_u)
            found = replace(found, accepted_u=sheet.shown(math.sqrt(spread**2 - sigma**2)))
    if accepted is None:
        return not_assessed(name, "it has no `accepted` value"), found
    if sigma < 1e-9 * weighed.within:
        return not_assessed(name, "the restraint fixes its value"), found
    t = (budget.value - accepted) / spread
    limit = student(weighed.within_dof * (spread / sigma) ** 4, 0.95)
    source = "certified" if found.accepted_u else "accepted"
    detail = (
        f"{significant(found.value)} {sheet.unit} against {significant(sheet.shown(accepted))}"
        f" {source}: t = {t:.2f}, limit {limit:.2f}"
    )
    if abs(t) >= limit:
        side = "beyond" if abs(t) > ACTION_LIMIT else "within"
        detail += f". That is {side} the action limit of {ACTION_LIMIT:g}"
    return Check(name, abs(t) < limit, detail), replace(found, accepted=sheet.shown(accepted), t=t)


def standard_test(
    sheet: DesignSheet, standard: Weight, others: Load, budget: Budget, number: int
) -> Check:
    """A restraint fixes only the sum of its standards, so the design tests each one's share."""
    own = Load([standard])
    share = float(standard.nominal / (standard.nominal + others.nominal))
    of_own, of_others = (math.hypot(load.u, load.drift / math.sqrt(3)) for load in (own, others))
    of_air = math.sqrt(max(sum(c.variance for c in budget.components if c.name == BUOYANCY), 0))
    spread = math.hypot(type_a(budget), of_air, (1 - share) * of_own, share * of_others)
    t = (budget.value - own.offset) / spread
    detail = (
        f"{significant(sheet.shown(budget.value))} {sheet.unit} against"
        f" {significant(sheet.shown(own.offset))} certified: t = {t:.2f}, limit {ACTION_LIMIT:g}"
    )
    name = f"standard of the restraint ({standard.id}, series {number})"
    return Check(name, abs(t) <= ACTION_LIMIT, detail)
