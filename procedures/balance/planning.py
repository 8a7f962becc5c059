"""Chooses a balance's test loads, so that the operator does no planning."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal

from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.balance import cg18, jcss
from counterpoise.procedures.balance.evaluation import METHODS
from counterpoise.procedures.balance.method import Method, Window
from counterpoise.procedures.balance.requirements import USP_WEIGHINGS
from counterpoise.procedures.balance.sheet import (
    TESTS,
    BalanceSheet,
    Hysteresis,
    Repeated,
    Test,
    Tests,
)
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.shared.pieces import fewest_pieces
from counterpoise.procedures.sheets.document import Document, fill
from counterpoise.procedures.sheets.weight import Load, Weight

TARE = Window(0.25, 0.5, 0.3)
HYSTERESIS = Window(0.4, 0.5, 0.5)
NEAR_MAX = Window(0.9, 1, 1)


def _around(share: float) -> Window:
    """Loads near a share of Max: within 7 % of Max, and a third of the load."""
    margin = min(0.07, share / 3)
    return NEAR_MAX if share > 0.97 else Window(share - margin, min(share + margin, 1), share)


def _as_job(test: Test) -> Document:
    """The test without its readings, but with their number."""
    if isinstance(test, Eccentricity):
        stated = set(test.model_fields_set)
        if test.done:
            stated |= {"positions", "rounds", "return_to_centre"}
        return {key: value for key, value in test.as_job().items() if key in stated}
    job = {
        key: getattr(test, key)
        for key in type(test).model_fields
        if key in test.model_fields_set - {"readings", "zeros"}
    }
    if test.done and isinstance(test, Repeated):
        job |= {"repeats": len(test.readings), "read_zeros": bool(test.zeros)}
    elif test.done and isinstance(test, Hysteresis):
        job["rounds"] = len(test.readings)
    return job


@dataclass
class Planner:
    """Plans one range of the instrument."""

    sheet: BalanceSheet
    methods: Sequence[Method]
    number: int

    @property
    def capacity(self) -> Decimal:
        return self.sheet.instrument.capacity_of(self.number)

    def _pick(self, what: str, window: Window, weights: Sequence[Weight] | None = None) -> Load:
        low, high, best = window.of(self.capacity)
        pieces = fewest_pieces(self.sheet.weight if weights is None else weights, low, high, best)
        if pieces is None:
            total = sum((weight.nominal for weight in self.sheet.weight), Decimal(0))
            raise InputError(
                worded(
                    "weight: No load of {float} to {other_float} for {what} can be made from the"
                    " weights at hand ({total} in all). Add weights, or state the test's `load`.",
                    float=mass_text(float(low)),
                    other_float=mass_text(float(high)),
                    what=what,
                    total=mass_text(total),
                )
            )
        return Load(pieces)

    def _beside(self, used: Sequence[str], low: Decimal, high: Decimal, best: Decimal) -> list[str]:
        """The extra load beside the standards: spare weights if a few will do, or else any
        ballast.
        """
        pieces = fewest_pieces([w for w in self.sheet.weight if w.id not in used], low, high, best)
        if pieces and len(pieces) <= 3:
            return [piece.id for piece in pieces]
        if (ballast := Context(2, ROUND_FLOOR).plus(min(best, high))) <= 0:
            raise InputError(worded("extra: The load leaves no room under Max for anything more."))
        return [mass_text(ballast)]

    def _loads(
        self, what: str, windows: Sequence[Window], weights: Sequence[Weight] | None = None
    ) -> list[Load]:
        """A load in every window. Where methods overlap, one load serves them all."""
        loads: list[Load] = []
        for window in sorted(windows, key=lambda w: w.high - w.low):
            if not any(window.holds(load.nominal, self.capacity) for load in loads):
                loads.append(self._pick(what, window, weights))
        return sorted(loads, key=lambda load: load.nominal)

    def repeatability(self, stated: Document) -> list[Document]:
        windows = [window for method in self.methods for window in method.repeatability]
        in_each = any(method.repeats_in_each_interval for method in self.methods)
        for interval in self.sheet.instrument.intervals[:-1] if in_each else ():
            share = float(interval.max / self.capacity)
            windows.append(Window(0.5 * share, 0.999 * share, 0.8 * share))
        repeats = max(method.repeats for method in self.methods)
        if self.sheet.usp:
            repeats = max(repeats, USP_WEIGHINGS)
        usual = {
            "repeats": repeats,
            "read_zeros": any(method.reads_zeros for method in self.methods),
        }
        if "load" in stated:
            loads = [stated["load"]]
        else:
            picked = self._loads("repeatability", windows)
            finer = self.sheet.instrument.intervals[:-1]
            if in_each and finer and picked[-1].nominal <= finer[-1].max:
                lowest = 1.001 * float(finer[-1].max / self.capacity)
                picked.append(self._pick("repeatability", Window(lowest, 1, (lowest + 1) / 2)))
            loads = [list(load.ids) for load in picked]
        return [{"load": load, **usual, **stated} for load in loads]

    def eccentricity(self, stated: Document) -> list[Document]:
        windows = [method.eccentricity for method in self.methods]
        common = Window(
            max(w.low for w in windows), min(w.high for w in windows), max(w.best for w in windows)
        )
        usual: Document = {
            "load": stated.get("load") or list(self._pick("eccentricity", common).ids),
            "positions": list(
                dict.fromkeys(name for method in self.methods for name in method.positions)
            ),
            "rounds": max(method.eccentricity_rounds for method in self.methods),
        }
        return [
            {
                **usual,
                "return_to_centre": "never" if usual["rounds"] > 1 else "at the end",
                **stated,
            }
        ]

    def _extra(self, test: Document) -> list[str]:
        used = [*test["load"], *test.get("tare", ())]
        on_pan = sum(
            (
                self.sheet.cargo(Hysteresis(load=ids), "load").nominal
                for ids in (test["load"], test.get("tare"))
                if ids
            ),
            Decimal(0),
        )
        room = self.capacity - on_pan
        return self._beside(used, room * Decimal("0.7"), room, room * Decimal("0.95"))

    def hysteresis(self, stated: Document) -> list[Document]:
        test = {
            "load": stated.get("load") or list(self._pick("hysteresis", HYSTERESIS).ids),
            **stated,
        }
        return [{**test, "extra": test.get("extra") or self._extra(test)}]

    def _single_weights(self, standards: Sequence[Weight], count: int) -> list[Load]:
        """The heaviest weights of different values, each alone, after a load near Max."""
        by_value = {w.nominal: w for w in reversed(standards) if w.nominal <= self.capacity}
        loads = [Load([by_value[value]]) for value in sorted(by_value, reverse=True)[:count]]
        if loads and NEAR_MAX.holds(loads[0].nominal, self.capacity):
            return loads
        return [self._pick("the errors of indication", NEAR_MAX, standards), *loads]

    def indication(self, stated: Document) -> list[Document]:
        if stated:
            falling = stated.get("direction") == "falling" and "extra" not in stated
            return [{**stated, "extra": self._extra(stated)} if falling else stated]
        standards = [w for w in self.sheet.weight if w.U or w.tolerance]
        windows = [window for method in self.methods for window in method.points]
        windows = [_around(share) for share in self.sheet.plan.shares] or windows
        for interval in self.sheet.instrument.intervals[:-1]:
            share = float(interval.max / self.capacity)
            windows.append(Window(0.6 * share, 0.999 * share, 0.9 * share))
        if self.sheet.plan.single_weights:
            loads = self._single_weights(standards, self.sheet.plan.single_weights)
        else:
            loads = self._loads("the errors of indication", windows, standards)
        tests: list[Document] = [{"load": list(load.ids)} for load in loads]
        if self.sheet.plan.falling:
            for load in sorted(loads, key=lambda each: -each.nominal)[1:]:
                tests += self.indication({"load": list(load.ids), "direction": "falling"})
        tared = [window for method in self.methods for window in method.tared_points]
        if self.sheet.plan.tare:
            tared += jcss.METHOD.tared_points
        for window in dict.fromkeys(tared):
            fitting = [load for load in loads if window.holds(load.nominal, self.capacity)]
            load = fitting[0] if fitting else self._pick("a tared point", window, standards)
            low, high, best = TARE.of(self.capacity)
            tare = self._beside(load.ids, low, min(high, self.capacity - load.nominal), best)
            tests.append({"load": list(load.ids), "tare": tare})
        return tests


def _planned(sheet: BalanceSheet, tables: Tests, wanted: Sequence[str]) -> Document:
    methods = [METHODS[name] for name in sheet.method] or [cg18.METHOD]
    ranges = range(1, max(len(sheet.instrument.ranges), 1) + 1)
    planned: Document = {}
    for kind in TESTS:
        tests: list[Test] = getattr(tables, kind)
        if sheet.sequences is not None and kind not in sheet.sequences:
            continue
        requests = [(sheet.range_of(t), _as_job(t)) for t in tests if t.load is not None]
        for unloaded in (t for t in tests if t.load is None):
            numbers = [unloaded.range] if unloaded.range else ranges
            requests += [(number, _as_job(unloaded)) for number in numbers]
        for number, stated in requests or [(n, {}) for n in ranges if kind in wanted]:
            for test in getattr(Planner(sheet, methods, number), kind)(stated):
                planned.setdefault(kind, []).append(
                    {**test, "range": number if sheet.instrument.ranges else None}
                )
    return fill(planned, ())


def prepare(sheet: BalanceSheet, document: Document) -> None:
    wanted = [kind for name in sheet.method for kind in METHODS[name].needs]
    if sheet.usp:
        wanted.append("repeatability")
    if any(test.done for _, test in sheet.tests()):
        wanted = []  # a worksheet is repeated as it stands
    main = _planned(sheet, sheet, sheet.sequences or wanted)
    found = _planned(sheet, sheet.as_found, [])
    if sheet.adjust and "indication" in main and wanted:
        found.setdefault("indication", copy.deepcopy(main["indication"]))
    for key in (*TESTS, "as_found"):
        document.pop(key, None)
    document |= main
    if found:
        document["as_found"] = found
