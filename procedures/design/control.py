"""Whether a series was in control: the F-test, and the check standard's t-test."""

import math

from counterpoise.metrology.budget import Budget
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.statistics import f_limit, student
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.design.model import BETWEEN, WITHIN, Weighed
from counterpoise.procedures.design.sheet import DesignSheet
from counterpoise.procedures.results.result import Check, Json, not_assessed
from counterpoise.procedures.shared.steps import load_tolerance

ACTION_LIMIT = 3.0


def type_a(budget: Budget) -> float:
    return math.sqrt(
        sum(c.variance for c in budget.components if c.name.startswith((WITHIN, BETWEEN)))
    )


def f_test(sheet: DesignSheet, weighed: Weighed) -> tuple[Check, Json]:
    """The figures name a `suspect` weighing where the test fails and the design can tell."""
    layout, s = weighed.layout, weighed.s
    name, dof = f"F-test (series {layout.number})", layout.solution.dof
    if s is None:
        return not_assessed(name, "the design has no degrees of freedom"), {}
    found = f"s = {significant(sheet.shown(s), 3)} {sheet.unit}"
    if not weighed.accepted:
        return not_assessed(name, f"{found}, but no `within_s` or `repeatability` is stated"), {}
    ratio, limit = (s / weighed.within) ** 2, f_limit(dof, weighed.within_dof)
    figures: Json = {"F": ratio, "F_limit": limit}
    detail = f"{found}, F = {ratio:.2f}, limit {limit:.2f}"
    if ratio > limit:
        suspects = list(
            dict.fromkeys(layout.lines[n][0] for n in layout.solution.suspects(weighed.residuals))
        )
        if len(suspects) == 1:
            figures["suspect"] = layout.name(suspects[0])
            detail += (
                f". Line {figures['suspect']} ({layout.label(layout.weighings[suspects[0]])}) is"
                " most likely at fault"
            )
        else:
            detail += (
                f". The design cannot tell which of lines {', '.join(map(layout.name, suspects))}"
                " is at fault"
            )
    return Check(name, ratio <= limit, detail), figures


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


def t_test(sheet: DesignSheet, weighed: Weighed, budget: Budget) -> tuple[Check, Json]:
    """`budget` is that of the check standard's conventional correction."""
    series = weighed.layout.series
    plus, minus = (sheet.load(ids or (), "check") for ids in (series.check, series.check_minus))
    label = "−".join(filter(None, ("+".join(plus.ids), "+".join(minus.ids))))
    name, sigma, accepted = (
        f"check standard ({label}, series {weighed.layout.number})",
        type_a(budget),
        series.accepted,
    )
    figures: Json = {
        "id": label,
        "unit": sheet.unit,
        "value": sheet.shown(budget.value),
        "U": sheet.shown(2 * budget.u),
        "sd": sheet.shown(sigma),
    }
    if accepted is None and all(
        piece.offset is not None for piece in (*plus.pieces, *minus.pieces)
    ):
        accepted = sum(
            sign * (piece.offset or 0.0)
            for sign, load in ((1, plus), (-1, minus))
            for piece in load.pieces
        )
    if accepted is None or sigma < 1e-9 * weighed.within:
        return (
            not_assessed(
                name,
                (
                    "it has no `accepted` value"
                    if accepted is None
                    else "the restraint fixes its value"
                ),
            ),
            figures,
        )
    t, limit = (budget.value - accepted) / sigma, student(weighed.within_dof, 0.95)
    detail = (
        f"{significant(figures['value'])} {sheet.unit} against {significant(sheet.shown(accepted))}"
        f" accepted: t = {t:.2f}, limit {limit:.2f}"
    )
    if abs(t) >= limit:
        detail += (
            f". That is {'beyond' if abs(t) > ACTION_LIMIT else 'within'} the action limit of"
            f" {ACTION_LIMIT:g}"
        )
    return Check(name, abs(t) < limit, detail), figures | {
        "accepted": sheet.shown(accepted),
        "t": t,
    }
