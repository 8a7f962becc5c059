"""Hands-free: telling from the live display that one load has left and the next has arrived."""

import math

from counterpoise.procedures.shared.steps import Weigh

DWELL = 1.5  # s at the right level, so that the tongs have let go
DWELL_IF_WRONG = 8.0  # s at another level, before it is read and questioned


class PanWatch:
    """Follows one step. Levels are in g as displayed; an underload is the lowest level of all."""

    def __init__(self, step: Weigh, empty: float | None, before: Weigh | None) -> None:
        """`empty` is what an empty pan would show, and `before` what the last step left on it."""
        self._step, self._empty, self._before = step, empty, before
        self._tolerance = step.tolerance or 0.002 * float(before.nominal if before else 0)
        self._lowest, self._highest = math.inf, -math.inf
        self._level: float | None = None
        self._first: float | None = None
        self.steady_since = -math.inf
        self._glances = 0

    def see(self, state: str, grams: float | None, now: float) -> None:
        self._glances += 1
        level = {"underload": -math.inf, "overload": math.inf}.get(state, grams)
        if level is not None:
            self._lowest, self._highest = min(self._lowest, level), max(self._highest, level)
            self._first = level if self._first is None else self._first
        if (
            level is None
            or self._level is None
            or not (level == self._level or abs(level - self._level) <= self._tolerance)
        ):
            self._level, self.steady_since = level, now

    @property
    def _floor(self) -> float:
        """The empty pan, as known from the last reading or else as seen."""
        return self._lowest if self._empty is None else self._empty

    @property
    def emptied(self) -> bool:
        """Whether the load before has been seen to leave."""
        if self._before is None or not self._before.nominal:
            return True
        half = float(self._before.nominal) / 2
        return self._lowest < (self._highest - half if self._empty is None else self._empty + half)

    @property
    def never_unloaded(self) -> bool:
        """False too when the pan has not been watched enough to tell."""
        return self._step.lift and self._glances > 3 and not self.emptied

    def arrived(self, now: float) -> bool:
        level, step = self._level, self._step
        if level is None or level == math.inf or (step.lift and not self.emptied):
            return False
        steady = now - self.steady_since
        if not step.nominal:
            return steady >= DWELL and self._is_empty(level)
        if level == -math.inf:
            return False
        if (
            self._floor == -math.inf
            or abs(level - self._floor - float(step.nominal)) <= self._tolerance
        ):
            return steady >= DWELL
        changed = self._highest - self._lowest > self._tolerance and (
            step.lift or abs(level - (self._first or 0)) > self._tolerance
        )
        loaded = level - self._floor > max(self._tolerance, 0.05 * float(step.nominal))
        # Only a reading is checked afterwards, so nothing else is done with a doubtful load.
        return changed and loaded and step.action == "read" and steady >= DWELL_IF_WRONG

    def _is_empty(self, level: float) -> bool:
        return level == -math.inf or abs(level - (self._empty or 0.0)) <= self._tolerance
