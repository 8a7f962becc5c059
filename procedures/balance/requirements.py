"""A balance against USP <41> (2019 text), an OIML R 76 class, or its user's tolerance."""

from collections.abc import Sequence
from decimal import Decimal

from counterpoise.language.message import Message, Words, paragraph
from counterpoise.metrology import printed
from counterpoise.metrology.classes import balance_mpe
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.statistics import mean
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.balance.sheet import Conformity, Usp
from counterpoise.procedures.balance.single_tests import TEST_NAMES
from counterpoise.procedures.balance.stage import Point, Stage
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.results.checks import (
    Check,
    Judges,
    against_limit,
    at_most,
    not_assessed,
)
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.results.terms import AS_FOUND, AS_LEFT
from counterpoise.procedures.shared import decision
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.sheets.intervals import Interval

USP_LIMIT = 0.001
USP_WEIGHINGS = 10


def decision_rule(conformity: Conformity) -> Words:
    limit = Message("users_tolerance", "the user's tolerance")
    if conformity.balance_class:
        when = Message("at_verification", "at initial verification")
        if conformity.in_service:
            when = Message("in_service", "in service")
        limit = Message(
            "mpe_of_r76",
            "the MPE of OIML R 76-1, class {balance_class}, {when} (this is no legal verification)",
            balance_class=conformity.balance_class,
            when=when,
        )
    of_tests = Message(
        "balance_rule",
        "No load conforms unless the span of the repeated readings, and each position of the"
        " eccentricity test, is within the limit at its own load too. Assessed: errors of"
        " indication, repeatability and eccentricity.",
    )
    return paragraph([decision.describe(conformity.rule, limit), of_tests])


def tolerance_at(conformity: Conformity, load: Decimal, interval: Interval) -> float:
    """The largest error that conforms at this load, in g."""
    if conformity.balance_class is None:
        return conformity.tolerance + conformity.tolerance_relative * float(load)
    if interval.e is None:
        raise InputError("instrument: An R 76 class needs the verification interval `e`.")
    mpe = balance_mpe(load, interval.e, conformity.balance_class)
    return 2 * mpe if conformity.in_service else mpe


def judge(
    measurement: Measurement, point: Point, conformity: Conformity, tests: Sequence[Check]
) -> None:
    """Set a point's verdict.

    `tests` are those on the repeatability and eccentricity of its range.
    """
    # A purely relative tolerance says nothing at zero.
    if tolerance := tolerance_at(conformity, point.load.nominal, point.interval):
        decision.judge(measurement, tolerance, conformity.rule)
        if any(test.passed is False for test in tests):
            measurement.conforms = False


def _test_checks(stage: Stage, number: int, conformity: Conformity, kind: str) -> list[Check]:
    """Judge one range's tests of repeatability, or those of eccentricity."""
    sheet, unit = stage.sheet, stage.sheet.unit

    def limit_at(load: Decimal) -> float:
        interval = sheet.instrument.interval_at(number, load)
        return decision.as_printed(sheet.shown(tolerance_at(conformity, load, interval)))

    def check(test: str, load: Decimal, what: Message, found: float) -> Check:
        limit, where = limit_at(load), stage.titled(mass_text(load), number)
        title = Message(
            "test_conformity",
            "conformity of the {test} at {load}",
            test=TEST_NAMES[test],
            load=where,
        )
        stated = Message(
            "what_was_found", "{what} {found}", what=what, found=decision.figure(found, unit)
        )
        detail = against_limit(stated, decision.figure(limit, unit))
        return Check(title, at_most(decision.as_printed(found), limit), detail, Judges.PROPERTY)

    if kind == "repeatability":
        span = Message("readings_span", "the readings span")
        return [
            check(kind, each.load, span, sheet.shown(each.span)) for each in stage.scatters(number)
        ]
    checks = []
    for test, _ in stage.eccentricities(number):
        load = sheet.cargo(test, "load").nominal
        if errors := _errors_of_positions(stage, test, sheet.grams(limit_at(load))):
            what, found = Message("largest_error_is", "the largest error is"), max(map(abs, errors))
        else:
            what = Message("largest_difference_is", "the largest difference from the centre is")
            found = test.largest()
        checks.append(check(kind, load, what, found))
    return checks


def judge_tests(stage: Stage, number: int, conformity: Conformity) -> list[Check]:
    """Judge the repeatability and the eccentricity of one range (R 76-1, 3.6.1 and 3.6.2)."""
    if not applies(Correction.BALANCE_TESTS):
        return []
    checks: list[Check] = []
    for kind in ("repeatability", "eccentricity"):
        if stage.own(kind) or not applies(Correction.TESTS_AS_FOUND):
            checks += _test_checks(stage, number, conformity, kind)
        elif stage.name == AS_LEFT:  # an adjustment changes only the span
            checks += _test_checks(Stage.all_of(stage.sheet)[0], number, conformity, kind)
        elif stage.name == AS_FOUND:
            title = Message("test_as_found", "{test} as found", test=TEST_NAMES[kind])
            why = Message("tested_only_as_left", "it was tested only after the adjustment")
            checks.append(not_assessed(title, why, Judges.PROPERTY))
    return checks


def _errors_of_positions(stage: Stage, test: Eccentricity, limit: float) -> list[float]:
    """The error at each position, in the sheet's unit.

    There are none unless the load is known to a third of the limit (R 76-1, 3.7.1), and was read
    from zero in this state of the balance.
    """
    sheet, cargo = stage.sheet, stage.sheet.cargo(test, "load")
    doubts = [
        piece.tolerance if piece.offset is None else piece.U for piece in cargo.weights.pieces
    ]
    if cargo.ballast or None in doubts or sum(filter(None, doubts)) > limit / 3:
        return []
    nominal = sheet.as_reading(cargo.nominal)
    at_centre = mean([x - nominal for x in test.centre]) - sheet.shown(cargo.weights.offset)
    if test not in stage.tests.eccentricity or abs(at_centre) > nominal / 2:
        return []
    return [at_centre, *(at_centre + difference for difference in test.differences().values())]


def add_usp(result: Result, stage: Stage, usp: Usp) -> None:
    sheet, name = stage.sheet, Message("usp_repeatability", "USP <41> repeatability")
    scatters = [scatter for scatter in stage.scatters() if scatter.count >= USP_WEIGHINGS]
    if not scatters:
        result.checks.append(
            not_assessed(
                name,
                Message(
                    "usp_needs_weighings",
                    "it needs {count} weighings of one load",
                    count=USP_WEIGHINGS,
                ),
            )
        )
        return
    s = max(max(scatter.s for scatter in scatters), 0.41 * float(sheet.instrument.parts[0].d))
    minimum = 2 * s / USP_LIMIT
    result.other_figures["usp"] = {"s": sheet.shown(s), "minimum_weight": sheet.shown(minimum)}
    rounded = f"{rounded_up(sheet.shown(minimum), 3):f} {sheet.unit}"
    title = Message("usp", "USP <41>, 2019 text")
    columns = (
        Message("usp_s_in", "s, at least 0.41 d / {unit}", unit=sheet.unit),
        Message("minimum_weight_usp", "Minimum weight (USP)"),
    )
    result.tables.append(Tabulation(title, columns, [(sheet.shown(s), rounded)]))
    if usp.smallest_net_weight is None:
        result.checks.append(
            not_assessed(
                name, Message("no_smallest_net_weight", "no `smallest_net_weight` is stated")
            )
        )
    else:
        share = printed.number(rounded_up(200 * s / usp.smallest_net_weight, 3), "f", "%")
        detail = Message(
            "usp_share",
            "2·s is {share} of {load}, limit 0.10 %",
            share=share,
            load=printed.mass(usp.smallest_net_weight),
        )
        result.checks.append(Check(name, at_most(minimum, usp.smallest_net_weight), detail))
    result.checks.append(_usp_accuracy(stage))


def _usp_accuracy(stage: Stage) -> Check:
    def good_enough(point: Point) -> bool:
        doubt = sum(weight.U or weight.tolerance or 0.0 for weight in point.load.pieces)
        return (
            point.load.nominal * 20 >= stage.sheet.instrument.capacity
            and doubt <= USP_LIMIT * point.nominal / 3
        )

    name = Message("usp_accuracy", "USP <41> accuracy")
    points = list(filter(good_enough, stage.points()))
    if not points:
        return not_assessed(
            name,
            Message(
                "usp_needs_load",
                "it needs a load of 5 % to 100 % of Max, known to a third of 0.10 %",
            ),
        )
    worst = max(abs(point.excess - point.load.offset) / point.nominal for point in points)
    detail = Message(
        "usp_error",
        "the largest error is {share}, limit 0.10 %",
        share=printed.number(rounded_up(100 * worst, 2), "f", "%"),
    )
    return Check(name, at_most(worst, USP_LIMIT), detail)
