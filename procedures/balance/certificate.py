"""What a balance's certificate states."""

from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

from counterpoise.language.message import Message, Words, phrase
from counterpoise.metrology.rounding import significant
from counterpoise.metrology.units import convert_mass
from counterpoise.procedures.balance.sheet import BSMI, CG18, JCSS, BalanceSheet
from counterpoise.procedures.balance.single_tests import (
    ECCENTRICITY,
    REPEATABILITY,
    figures_of_tests,
)
from counterpoise.procedures.balance.stage import Stage
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.details import BalancePoint
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.results.tables import by_stage, results_table, short_checks_table
from counterpoise.procedures.shared.instrument_certificate import (
    ERROR_DEFINED,
    by_loading,
    markings,
)
from counterpoise.procedures.shared.procedure import Contents

_SOURCES: dict[str, Words] = {
    CG18: "EURAMET cg-18",
    JCSS: Message("jcss_guide", "the JCSS guide for balances"),
    BSMI: Message("bsmi_study", "the BSMI study of electronic balances"),
}
_IN_THE_RESULTS = ("indications", "repeatability_tests")  # tables that the annex need not repeat
_OF_USP = ("usp_repeatability", "usp_accuracy")


def contents(sheet: BalanceSheet, result: Result) -> Contents:
    method = Message("method_single_tests", "Single tests, with no complete method.")
    if sheet.method:
        method = by_loading([_SOURCES[name] for name in dict.fromkeys(sheet.method)])
    main = result.tables[-1:]
    if result.results:
        main = [
            *by_stage(_errors(sheet, result), result),
            *_corrected_readings(sheet, result),
            *_tests(sheet),
        ]
    annex = [t for t in result.tables if t not in main and t.code not in _IN_THE_RESULTS]
    if judged := [check for check in result.checks if check.is_verdict or check.code in _OF_USP]:
        annex.append(short_checks_table(judged))
    return Contents(
        method=method,
        results=main,
        item=[markings(each.max, each.d, each.e, sheet.unit) for each in sheet.instrument.parts],
        definition=ERROR_DEFINED,
        adjustment=_adjustment(sheet),
        annex=annex,
    )


def _adjustment(sheet: BalanceSheet) -> Message:
    has_stages = len(Stage.all_of(sheet)) > 1
    if sheet.adjust is None and not has_stages:
        return Message("not_adjusted", "No adjustment was recorded.")
    adjusted = Message("adjusted", "The balance was adjusted")
    if sheet.adjust == "internal":
        adjusted = Message(
            "adjusted_internally", "The balance was adjusted with its internal weight"
        )
    elif sheet.adjust == "external":
        adjusted = Message(
            "adjusted_externally", "The balance was adjusted with an external weight"
        )
    if has_stages:
        return Message(
            "adjusted_between",
            "{adjusted}. The results are given as found and as left.",
            adjusted=adjusted,
        )
    return Message("adjusted_before", "{adjusted} before the calibration.", adjusted=adjusted)


def _errors(sheet: BalanceSheet, result: Result) -> Tabulation:
    """The results, with each test load's conventional mass to the last digit of its error."""
    table, rows = results_table(result), []
    for row, measurement in zip(table.rows, result.results, strict=True):
        assert isinstance(measurement.measurand, BalancePoint)
        load = sheet.load(measurement.measurand.weights, "load")
        mass = sheet.as_reading(load.nominal + Decimal(repr(load.offset)))
        places = max(-int(measurement.reported_value.as_tuple().exponent), 0)
        rows.append([row[0], f"{mass:.{places}f} {sheet.unit}", *row[1:]])
    columns = [terms.LOAD, terms.CONVENTIONAL_MASS, *table.columns[1:]]
    return replace(table, columns=columns, rows=rows)


def _corrected_readings(sheet: BalanceSheet, result: Result) -> list[Tabulation]:
    """The results of `bsmi` as its study writes them: reading − mass + nominal value, ± U."""
    rows: list[list[Cell]] = []
    for measurement in result.results:
        point = measurement.measurand
        assert isinstance(point, BalancePoint)
        if point.method != BSMI:
            continue
        # It has the digits of the reading, and U is in mg.
        last_digit = Decimal(point.reported_indication.partition(" ")[0])
        corrected = Decimal(repr(point.corrected_indication)).quantize(last_digit, ROUND_HALF_UP)
        U = convert_mass(measurement.reported_U, sheet.unit, "mg").normalize()
        level = f"{100 * measurement.coverage:.0f} %"
        rows.append([measurement.title, f"{corrected:f} {sheet.unit} ± {U:f} mg", level])
    columns = (
        terms.LOAD,
        Message("corrected_reading", "Corrected reading"),
        Message("level_of_confidence", "Level of confidence"),
    )
    title = Message("corrected_readings", "Corrected readings")
    note = Message(
        "corrected_reading_defined",
        "The corrected reading is the indication, minus the load's conventional mass, plus its"
        " nominal value.",
    )
    return [Tabulation(title, columns, rows, note)] if rows else []


def _tests(sheet: BalanceSheet) -> list[Tabulation]:
    """The repeatability and the eccentricity, in one table."""
    rows: list[list[Cell]] = []
    for stage in Stage.all_of(sheet):
        figures = figures_of_tests(stage)
        for each in figures["repeatability"]:
            what = Message(
                "s_of_readings", "Standard deviation of {count} readings", count=each["n"]
            )
            rows.append(
                [
                    phrase([REPEATABILITY, stage.title]),
                    each["load"],
                    what,
                    significant(each["s"], 2),
                ]
            )
        for each in figures["eccentricity"]:
            what = Message("largest_from_centre", "Largest difference from the centre")
            rows.append(
                [
                    phrase([ECCENTRICITY, stage.title]),
                    each["load"],
                    what,
                    significant(each["largest"], 2),
                ]
            )
    columns = (
        Message("test", "Test"),
        terms.load_in(sheet.unit),
        Message("figure", "Figure"),
        Message("value_in", "Value / {unit}", unit=sheet.unit),
    )
    title = Message("repeatability_and_eccentricity", "Repeatability and eccentricity")
    return [Tabulation(title, columns, rows)] if rows else []
