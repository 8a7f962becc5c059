"""What the live display tells of the pan: that one load has left, and that the next has arrived."""

import math

from counterpoise.procedures.shared.steps import Weigh
from counterpoise.records.events import Pan

DWELL = 1.5  # s at the right level, so that the tongs have let go
DWELL_IF_WRONG = 8.0  # s at another level, before it is read and questioned
SHORTEST_EXCHANGE = 1.0  # s without a value, on a balance that sends only stable ones
FEWEST_GLANCES = 4  # before the pan can be said not to have been unloaded
KEY_AFTER_SETTLING = 0.7  # s; a line that comes sooner may be the balance's own report of it


class PanWatch:
    """Follows one prompt. Levels are in g as displayed; an underload is the lowest level of all."""

    def __init__(
        self, step: Weigh, empty: float | None, before: Weigh | None, scatter: float = math.inf
    ) -> None:
        """`empty` is what an empty pan would show, and `before` what the last step left on it.
        Two readings of one load differ by less than `scatter`."""
        self._step, self._empty, self._before, self._scatter = step, empty, before, scatter
        self._tolerance = step.tolerance or 0.002 * float(before.nominal if before else 0)
        self._lowest, self._highest = math.inf, -math.inf
        self._level: float | None = None
        self._first: float | None = None
        self._latest: float | None = None
        self.steady_since = -math.inf
        self._glances = 0
        self._last_seen: float | None = None
        self._is_silent = False
        self._unsettled = False  # there was a silence that could hide an exchange
        self._before_silence: float | None = None
        self._confirmed_at: float | None = None  # the level of a load that had been exchanged
        self._lifted_again = False

    def see(self, state: str, grams: float | None, now: float) -> None:
        self._glances += 1
        level = {"underload": -math.inf, "overload": math.inf}.get(state, grams)
        self._follow_silence(now, silent=state == "no_value")
        if level is not None:
            self._lowest, self._highest = min(self._lowest, level), max(self._highest, level)
            self._latest = level
            if self._first is None:
                self._first = level
            half = float(self._step.nominal) / 2
            if self._confirmed_at is not None and level < self._confirmed_at - half:
                self._lifted_again = True
        if level is None or not self._is_as_before(level):
            self._level, self.steady_since = level, now

    def _is_as_before(self, level: float) -> bool:
        if self._level is None:
            return False
        return level == self._level or abs(level - self._level) <= self._tolerance

    def _follow_silence(self, now: float, *, silent: bool) -> None:
        if self._last_seen is None:
            self._last_seen = now
        if (silent or self._is_silent) and now - self._last_seen >= SHORTEST_EXCHANGE:
            self._unsettled = True
            self._before_silence = self._latest
        self._is_silent = silent
        if not silent:
            self._last_seen = now

    def confirmed(self) -> None:
        """Note that the step is confirmed: a load that is to be read should now stay.

        A tare looks as if the load had left.
        """
        is_to_be_read = self._step.action == "read" and self._step.nominal > 0
        if is_to_be_read and self._emptied and self._is_the_load():
            self._confirmed_at = self._level

    @property
    def _floor(self) -> float:
        """The empty pan, as known from the last reading or else as seen."""
        return self._lowest if self._empty is None else self._empty

    @property
    def _emptied(self) -> bool:
        """Whether the load before, if there was one, has been seen to leave."""
        if self._before is None or not self._before.nominal:
            return True
        half = float(self._before.nominal) / 2
        return self._lowest < (self._highest - half if self._empty is None else self._empty + half)

    @property
    def pan(self) -> Pan:
        if self._lifted_again:
            return "lifted again"
        had_a_load = self._before is not None and self._before.nominal > 0
        if had_a_load and self._step.lift and self._emptied:
            return "unloaded"
        if not (had_a_load and self._step.lift) and self._highest - self._lowest > self._tolerance:
            return "changed"
        if self._unsettled or self._is_silent:
            return "unsettled"
        if self._glances < FEWEST_GLANCES:
            return "not watched"
        return "not unloaded" if had_a_load and self._step.lift else "unchanged"

    def _is_the_load(self) -> bool:
        level, nominal = self._level, float(self._step.nominal)
        if level is None or level == math.inf:
            return False
        if not nominal:
            return level == -math.inf or abs(level - (self._empty or 0.0)) <= self._tolerance
        if level == -math.inf:
            return False
        return self._floor == -math.inf or abs(level - self._floor - nominal) <= self._tolerance

    def _exchanged_unseen(self) -> bool:
        """A balance that sends only stable values is silent during an exchange, but also in a
        draught. So another load counts only if its value differs from the last one's."""
        if not self._unsettled or self._before is None or self._empty is None:
            return False
        if self._before.position != self._step.position:
            return False
        if self._before.load == self._step.load:
            return True
        # It must differ from the last reading, and not only by the drift since then.
        earlier = [self._empty + float(self._before.nominal), self._before_silence]
        latest = self._latest
        return latest is not None and all(
            abs(latest - level) > self._scatter for level in earlier if level is not None
        )

    def arrived(self, now: float) -> bool:
        """Whether hands-free may go on."""
        level, step, steady = self._level, self._step, now - self.steady_since
        if step.lift and not (self._emptied or self._exchanged_unseen()):
            return False
        if self._is_the_load():
            return steady >= DWELL
        if level is None or math.isinf(level) or not step.nominal:
            return False
        has_moved = step.lift or abs(level - (self._first or 0)) > self._tolerance
        changed = has_moved and self._highest - self._lowest > self._tolerance
        loaded = level - self._floor > max(self._tolerance, 0.05 * float(step.nominal))
        # Only a reading is checked afterwards, so nothing else is done with a doubtful load.
        return changed and loaded and step.action == "read" and steady >= DWELL_IF_WRONG

    @property
    def has_stirred(self) -> bool:
        return self.pan not in ("unchanged", "not unloaded", "not watched")

    def is_a_key_press(self, now: float) -> bool:
        """Whether an unasked line can stand for the print key.

        It is needed only where hands-free cannot see an exchange. So it counts only after a
        silence, and not at its very end, when a balance may send by itself.
        """
        settled = now - self.steady_since >= KEY_AFTER_SETTLING
        return self.pan == "unsettled" and self._is_the_load() and settled
