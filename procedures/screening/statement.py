"""Doubts about what rounding and the CMC have made of a result."""

from collections.abc import Iterator

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.procedures import rules
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.results.result import Result


def doubts_of_statement(result: Result) -> Iterator[Doubt]:
    for each in result.results:
        computed = each.U_computed or each.U
        if computed and float(each.reported_U) > rules.STATED_U * computed:
            yield reservation(
                "stated_u_far_above",
                "The U of {item} is stated as {stated}, but {computed} was computed. {slip}",
                item=each.title,
                stated=printed.number(each.reported_U, "f", each.unit),
                computed=printed.significant(computed, 2, each.unit),
                slip=Message("slip_in_cmc", "Check the units of the CMC and of `report.step`."),
            )
            break
    for each in result.results:
        if each.conforms and each.unrounded_excess > rules.ROUNDING_IN_U * each.U:
            yield reservation(
                "rounding_turns_verdict",
                "{item} conforms only as it is rounded. Unrounded, it is {excess} beyond its limit."
                " {slip}",
                item=each.title,
                excess=printed.significant(each.unrounded_excess, 2, each.unit),
                slip=Message("slip_in_rounding", "Ask for more digits under [report]."),
            )


def u_above_tolerance(result: Result) -> Iterator[Doubt]:
    """A reservation if U is so large that no verdict has a meaning."""
    for each in result.results:
        if each.mpe and rules.U_IN_TOLERANCE * each.mpe < each.U:
            yield reservation(
                "u_above_tolerance",
                "The U of {item}, {U}, is larger than its tolerance, {tolerance}. {slip}",
                item=each.title,
                U=printed.number(each.reported_U, "f", each.unit),
                tolerance=printed.number(each.mpe, "g", each.unit),
                slip=Message(
                    "slip_in_budget",
                    "Check the tolerance, and the budget's largest line: {line}.",
                    line=max(each.components, key=lambda line: line.share).title,
                ),
            )
            break
