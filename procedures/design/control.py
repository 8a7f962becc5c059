"""Whether a series was in control: the F-test, and the check standard's t-test."""

import math
from dataclasses import replace
from typing import NamedTuple

from counterpoise.language.message import Figure, Message
from counterpoise.metrology import printed
from counterpoise.metrology.budget import Budget
from counterpoise.metrology.classes import fewest_cycles
from counterpoise.metrology.statistics import f_limit, student
from counterpoise.procedures import rules
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.design.layout import Layout
from counterpoise.procedures.design.model import BETWEEN, BUOYANCY, WITHIN_LINES, Weighed
from counterpoise.procedures.design.sheet import CIRCULAR, DesignSheet
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.checks import Check, against_limit, not_assessed
from counterpoise.procedures.results.details import CheckStandard
from counterpoise.procedures.shared import conformity
from counterpoise.procedures.shared.steps import load_tolerance
from counterpoise.procedures.sheets.weight import Load, Weight

_CERTIFIED = Message("certified", "certified")


def type_a(budget: Budget) -> float:
    of_process = (c for c in budget.components if c.name in WITHIN_LINES or c.name == BETWEEN)
    return math.sqrt(sum(line.variance for line in of_process))


class FTest(NamedTuple):
    check: Check
    ratio: float | None = None
    limit: float | None = None
    suspect: str | None = None  # the weighing at fault, where the design can tell


def f_test(sheet: DesignSheet, weighed: Weighed) -> FTest:
    layout, s = weighed.layout, weighed.s
    title = Message("f_test", "F-test (series {series})", series=layout.number)
    if s is None:
        return FTest(not_assessed(title, Message("no_dof", "the design has no degrees of freedom")))
    found = terms.s_is(printed.significant(sheet.shown(s), 3, sheet.unit))
    if not weighed.accepted:
        return FTest(
            not_assessed(
                title,
                Message(
                    "no_accepted_s",
                    "{found}, but no `within_s` or `repeatability` is stated",
                    found=found,
                ),
            )
        )
    ratio = (s / weighed.within) ** 2
    limit = f_limit(layout.solution.dof, weighed.within_dof)
    found = Message("f_is", "{found}, F = {F}", found=found, F=printed.number(ratio, ".2f"))
    detail, suspect = against_limit(found, printed.number(limit, ".2f")), None
    if ratio > limit:
        lines = layout.solution.suspects(weighed.residuals)
        weighings = list(dict.fromkeys(layout.lines[n][0] for n in lines))
        if len(weighings) == 1:
            suspect = layout.name(weighings[0])
            detail = Message(
                "line_at_fault",
                "{found}. Line {line} ({loads}) is most likely at fault",
                found=detail,
                line=suspect,
                loads=layout.label(layout.weighings[weighings[0]]),
            )
        else:
            detail = Message(
                "lines_at_fault",
                "{found}. The design cannot tell which of lines {lines} is at fault",
                found=detail,
                lines=[layout.name(each) for each in weighings],
            )
    return FTest(Check(title, ratio <= limit, detail), ratio, limit, suspect)


def plausible(weighed: Weighed) -> list[Check]:
    """A failed check for each line whose sides differ so much that a weight or the `unit` is wrong.

    That can leave the residuals small, so the F-test may miss it.
    """
    layout = weighed.layout
    return [
        Check(
            conformity.plausible_title(Message("the_line", "line {line}", line=layout.name(n))),
            False,
            Message(
                "sides_differ",
                "the sides differ by {difference}. {slip}",
                slip=Message("slip_sides_differ", "Check the weights and the sheet's `unit`"),
                difference=printed.mass(value),
            ),
        )
        for (n, plus, _), value in zip(layout.lines, weighed.lines.values, strict=True)
        if abs(value) > 2 * load_tolerance([layout.load(plus).nominal], layout.bench.d)
    ]


def cycles_for_class(weight: Weight, layout: Layout) -> list[Check]:
    """Check the cycles against R 111-1, table C.3, counting every comparison that the
    weight is in.
    """
    if weight.weight_class is None or not applies(Correction.CLASS_CHECKS):
        return []
    series, name = layout.series, conformity.cycles_title(weight)
    cycle = "ABA" if series.cycle == CIRCULAR else series.pair_cycle
    count, needed = layout.comparisons_of(weight.id), fewest_cycles(cycle, weight.weight_class)
    if count < needed and series.differences and "cycles" not in series.model_fields_set:
        return [
            not_assessed(
                name,
                Message("cycles_unknown", "the series gives `differences`, and not its `cycles`"),
            )
        ]
    detail = Message(
        "comparisons_needed",
        "it is in {count} of {cycle}; class {weight_class} needs {needed}",
        count=count,
        cycle=series.cycle,
        weight_class=str(weight.weight_class),
        needed=needed,
    )
    return [Check(name, count >= needed, detail)]


def _certified_difference(plus: Load, minus: Load) -> tuple[float, float] | None:
    """Plus minus minus, by their certificates, and its u. Each weight may have drifted since."""
    pieces = [*plus.pieces, *minus.pieces]
    if any(piece.offset is None for piece in pieces):
        return None
    value = sum(p.offset or 0.0 for p in plus.pieces) - sum(p.offset or 0.0 for p in minus.pieces)
    # A value with no U is this process's own accepted one, as the Mass Code has it.
    if any(piece.U is None for piece in pieces) or not applies(Correction.CHECK_STANDARD):
        return value, 0.0
    drift = (plus.drift + minus.drift) / math.sqrt(3)
    return value, math.hypot(plus.u, minus.u, drift)


def _t_found(
    sheet: DesignSheet, value: float, known: float, source: Message, t: float, limit: Figure
) -> Message:
    return Message(
        "t_is",
        "{value} against {known} {source}: t = {t}, limit {limit}",
        value=printed.significant(sheet.shown(value), 4, sheet.unit),
        known=printed.significant(sheet.shown(known), 4),
        source=source,
        t=printed.number(t, ".2f"),
        limit=limit,
    )


def t_test(sheet: DesignSheet, weighed: Weighed, budget: Budget) -> tuple[Check, CheckStandard]:
    """Test a check standard. `budget` is that of its conventional correction."""
    series = weighed.layout.series
    plus, minus = (sheet.load(ids or (), "check") for ids in (series.check, series.check_minus))
    label = "−".join(filter(None, ("+".join(plus.ids), "+".join(minus.ids))))
    name = Message(
        "check_standard",
        "check standard ({item}, series {series})",
        item=label,
        series=weighed.layout.number,
    )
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
        return not_assessed(name, Message("no_accepted_value", "it has no `accepted` value")), found
    if sigma < 1e-9 * weighed.within:
        return not_assessed(
            name, Message("fixed_by_restraint", "the restraint fixes its value")
        ), found
    t = (budget.value - accepted) / spread
    limit = student(weighed.within_dof * (spread / sigma) ** 4, 0.95)
    source = _CERTIFIED if found.accepted_u else Message("accepted", "accepted")
    detail = _t_found(sheet, budget.value, accepted, source, t, printed.number(limit, ".2f"))
    action = printed.number(rules.ACTION_LIMIT)
    if abs(t) >= limit and abs(t) > rules.ACTION_LIMIT:
        detail = Message(
            "beyond_action_limit",
            "{found}. That is beyond the action limit of {limit}",
            found=detail,
            limit=action,
        )
    elif abs(t) >= limit:
        detail = Message(
            "within_action_limit",
            "{found}. That is within the action limit of {limit}",
            found=detail,
            limit=action,
        )
    return Check(name, abs(t) < limit, detail), replace(found, accepted=sheet.shown(accepted), t=t)


def standard_test(
    sheet: DesignSheet, standard: Weight, others: Load, budget: Budget, number: int
) -> Check:
    """Test one standard of a restraint against the others, since the restraint fixes only their
    sum.
    """
    own = Load([standard])
    share = float(standard.nominal / (standard.nominal + others.nominal))
    of_own, of_others = (math.hypot(load.u, load.drift / math.sqrt(3)) for load in (own, others))
    of_air = math.sqrt(max(sum(c.variance for c in budget.components if c.name == BUOYANCY), 0))
    spread = math.hypot(type_a(budget), of_air, (1 - share) * of_own, share * of_others)
    t = (budget.value - own.offset) / spread
    detail = _t_found(
        sheet, budget.value, own.offset, _CERTIFIED, t, printed.number(rules.ACTION_LIMIT)
    )
    name = Message(
        "restraint_standard",
        "standard of the restraint ({item}, series {series})",
        item=standard.id,
        series=number,
    )
    return Check(name, abs(t) <= rules.ACTION_LIMIT, detail)
