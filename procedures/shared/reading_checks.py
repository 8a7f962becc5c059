"""Questions to put to the operator while the weight is still on the pan. Masses are in g."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.statistics import median, outlier
from counterpoise.procedures import rules
from counterpoise.procedures.shared.levels import Misfit, Point, misfit, sigma_of
from counterpoise.procedures.shared.loading import NOTHING
from counterpoise.procedures.shared.questions import Observation, Question, uneven_timing
from counterpoise.procedures.shared.steps import Block

# Once a cycle has had one such question, a second fault in it is much likelier.
THRESHOLD_AFTER_A_DOUBT = 3.0
# Drift is taken as straight over no more readings than this.
LONGEST_SERIES = 20

# After so many seconds the air may have changed, and with it how much two loads seem to differ.
LONGEST_MEMORY = 3600.0

UNEVEN_RATIO = 2.0
UNEVEN_SECONDS = 15.0
_OF_THE_LEVEL = ("jump", "swap", "wrong load", "unit")


def wrong_digits(now: Observation) -> Question | None:
    """Question a reading that does not end where the job's scale interval says."""
    d, digit = now.block.d, now.last_digit
    if not (d and digit and now.value is not None):
        return None
    seen = Message(
        "last_digit",
        "The last digit is {digit}, but the job has d = {d}.",
        digit=printed.mass(digit),
        d=printed.mass(d),
    )
    if not now.typed:
        if digit > 1.5 * d:
            return Question(
                "coarse",
                Message(
                    "coarse_reading", "{seen} Is the balance outside its fine range?", seen=seen
                ),
            )
        return None
    # Changeover weights give tenths of d, and nothing gives less.
    tenths = 10 * now.value / d
    is_too_fine = digit < d / 20 and abs(tenths - round(tenths)) > 1e-3
    # Zeros at the end may have been left out, so a round value says nothing of its unit.
    is_round = digit >= 1 or now.value in (0, float(now.step.nominal))
    if is_too_fine or (digit >= 500 * d and not is_round):
        return Question(
            "unit",
            Message(
                "other_unit",
                "{seen} Is the display in another unit? Type all its digits, and its unit.",
                seen=seen,
            ),
        )
    return None


def wrong_load(attempt: Sequence[Observation]) -> Question | None:
    """Question a reading that is not of the load that was asked for.

    It is judged against the block's own zero or first reading: a comparator may show only a window.
    """
    *earlier, now = attempt
    nulled = [o for o in earlier if o.step.action in ("zero", "tare")]
    anchor = nulled[-1] if nulled else next((o for o in earlier if o.value is not None), None)
    if anchor is None or now.value is None:
        return None
    error = now.value - (anchor.value or 0.0) - float(now.step.nominal - anchor.step.nominal)
    tolerance = now.step.tolerance
    if not now.step.load:
        tolerance = max(tolerance, anchor.step.tolerance)
    if abs(error) <= tolerance:
        return None
    asking = Message("is_on_pan", "Is {load: + } on the pan?", load=list(now.step.load) or NOTHING)
    if now.step.ballast and not now.step.load:
        asking = Message("step_left_out", "Was a step left out, or the balance tared?")
    off = printed.mass(abs(error))
    if error > 0:
        text = Message(
            "load_too_heavy", "The load is {off} too heavy. {asking}", off=off, asking=asking
        )
    else:
        text = Message(
            "load_too_light", "The load is {off} too light. {asking}", off=off, asking=asking
        )
    # Against one reading alone, there is no telling which of the two was wrong.
    against_one = len(earlier) == 1 and anchor.value is not None
    return Question("wrong load", text, "look or redo" if against_one else "look")


def odd_repeat(attempt: Sequence[Observation]) -> Question | None:
    now = attempt[-1]
    same = [
        o.value
        for o in attempt
        if o.value is not None
        and (o.step.load, o.step.position) == (now.step.load, now.step.position)
    ]
    if len(same) < 5 or outlier(same, now.block.d) != len(same) - 1:
        return None
    distance = printed.mass(abs(same[-1] - median(same)))
    return Question(
        "outlier",
        Message(
            "odd_repeat",
            "This reading is {distance} from the others of this load.",
            distance=distance,
        ),
    )


def _too_steep(attempt: Sequence[Observation], now: Observation) -> Question | None:
    """Question a drift that is too steep. In a first ABA cycle, nothing else shows a fault."""
    if now.step is not now.block.steps[-1] or not attempt or attempt[0].step.load != now.step.load:
        return None
    change = abs((now.value or 0.0) - (attempt[0].value or 0.0))
    if change <= rules.STEEPEST_DRIFT * len(attempt) * sigma_of(now):
        return None
    text = Message(
        "too_steep_for_drift",
        "The two readings of {load: + } differ by {change}. That is too much for drift.",
        load=list(now.step.load),
        change=printed.mass(change),
    )
    return Question("jump", text, "look or redo")


def _looks_like(points: Sequence[Point]) -> list[str] | None:
    """The other load whose level the newest reading has."""
    *earlier, now = points
    start = max((n for n, point in enumerate(points) if point.new_zero), default=0)
    latest = {point.observation.step.load: point.grams for point in earlier[start:]}
    distances = {load: abs(grams - now.grams) for load, grams in latest.items()}
    closest = min(distances, key=distances.__getitem__, default=now.observation.step.load)
    if closest != now.observation.step.load and distances[closest] < 5 * sigma_of(now.observation):
        return list(closest)
    return None


def _distinct_blocks(observations: Sequence[Observation], besides: Block) -> list[Block]:
    return list({o.block.title: o.block for o in observations if o.block is not besides}.values())


def _fits(points: Sequence[Point]) -> bool:
    return misfit(points).score < rules.JUMP_AT_BENCH


def _is_long(gap: float, usual: float) -> bool:
    return gap >= max(UNEVEN_RATIO * usual, usual + UNEVEN_SECONDS)


@dataclass
class _Series:
    """The readings of one comparison.

    After a reading was kept against a question, it is not known which reading was astray, or
    whether there was a step. Each such account of the past stands until later readings refute it.
    """

    accounts: list[list[Point]] = field(default_factory=lambda: [[]])
    gaps: list[float] = field(default_factory=list)  # s, between two readings of one cycle
    doubted: list[Block] = field(default_factory=list)  # weighed again after a jump

    def continued(self, now: Observation, *, new_zero: bool) -> list[list[Point]]:
        assert now.value is not None
        accounts = []
        for points in self.accounts:
            # Over a long break, drift may have moved the zero by any amount.
            gap = now.time - points[-1].observation.time if points else 0.0
            after_a_break = bool(self.gaps) and _is_long(gap, median(self.gaps))
            remembered = points[1 - LONGEST_SERIES :] if gap < LONGEST_MEMORY else []
            accounts.append([*remembered, Point(now, now.value, new_zero or after_a_break)])
        return accounts


class ReadingChecks:
    """Remembers the readings that count, and judges each new one."""

    def __init__(self, threshold: float = rules.JUMP_AT_BENCH) -> None:
        self._usual_threshold = threshold  # in standard deviations
        self._attempt: list[Observation] = []
        self._series: dict[str, _Series] = {}
        self._current = ""
        self._new_zero = False
        self._threshold = self._usual_threshold
        self._last_time: float | None = None  # of the block's last step

    def begin(self, block: Block) -> None:
        self._attempt, self._last_time = [], None
        self._threshold = self._usual_threshold
        if block.series != self._current:
            self.disturbed()
        self._current = block.series

    def disturbed(self) -> None:
        """Note that the zero may have moved. How the loads differ from each other still holds."""
        self._new_zero = True

    def forget(self) -> None:
        self._series.clear()

    def set_aside(self, block: Block, *, after_a_jump: bool = False) -> None:
        series = self._series_of(block)
        for points in series.accounts:
            for index in reversed(range(len(points))):
                if points[index].observation.block is block:
                    del points[index]
                    if index < len(points):
                        points[index] = points[index]._replace(new_zero=True)
        if after_a_jump:
            series.doubted.append(block)
        self.disturbed()

    def _series_of(self, block: Block) -> _Series:
        return self._series.setdefault(block.series, _Series())

    def questions(self, now: Observation) -> list[Question]:
        """Every doubt about a reading. A load that is plainly wrong is not also called a jump."""
        attempt = [*self._attempt, now]
        found = [wrong_digits(now), wrong_load(attempt)]
        if not any(question and question.kind in _OF_THE_LEVEL for question in found):
            found.append(self._jump_or_swap(now) if now.block.series else odd_repeat(attempt))
        if now.block.series:
            found.append(self._uneven_timing(now))
        return [question for question in found if question]

    def _best_account(self, now: Observation) -> tuple[Misfit, list[Point]]:
        accounts = self._series_of(now.block).continued(now, new_zero=self._new_zero)
        return min(((misfit(points), points) for points in accounts), key=lambda x: x[0].score)

    def _jump_or_swap(self, now: Observation) -> Question | None:
        if now.block.reading_s is None:
            return None
        found, points = self._best_account(now)
        if not found.suspects:
            return _too_steep(self._attempt, now)
        if found.score < self._threshold:
            return None
        self._threshold = THRESHOLD_AFTER_A_DOUBT
        suspects = found.suspects
        if any(block is now.block for block in self._series_of(now.block).doubted):
            # Weighing this cycle again did not help, so any of the others may be the wrong one.
            suspects = [point.observation for point in points]
        earlier = _distinct_blocks(suspects, besides=now.block)
        size = printed.mass(float(f"{found.size:.2g}"))
        if found.suspects[-1] is not now:
            text = Message(
                "jump_earlier",
                "The readings jumped by about {size} earlier, in {block}.",
                size=size,
                block=found.suspects[-1].block.title,
            )
            return Question("jump", text, "redo", earlier)
        if other := _looks_like(points):
            text = Message(
                "loads_swapped",
                "This reads like {other: + }, not {load: + }. Were they swapped?",
                other=other,
                load=list(now.step.load),
            )
            return Question("swap", text, "look or redo", earlier)
        if len(found.suspects) == 1:
            text = Message(
                "jump_here", "The readings jumped by about {size} at this reading.", size=size
            )
        else:
            text = Message(
                "jump_here_or_before",
                "The readings jumped by about {size} at this reading, or before it.",
                size=size,
            )
        return Question("jump", text, "look or redo", earlier)

    def _uneven_timing(self, now: Observation) -> Question | None:
        """Question a long gap, since drift cancels only between evenly spaced readings (R 111-1,
        C.4).
        """
        known = self._series_of(now.block).gaps
        if self._last_time is None or not known:
            return None
        gap = now.time - self._last_time
        longest, usual = gap, median(known)
        if len(known) == 1 and len(self._attempt) == 2:  # the first gap had none to be judged by
            usual, longest = sorted((gap, known[0]))
        if not _is_long(longest, usual):
            return None
        return uneven_timing(longest, usual)

    def accept(self, now: Observation, overruled: Sequence[Question] = ()) -> None:
        """Remember a reading. One that was kept against a question is not held against the next."""
        kinds = {question.kind for question in overruled}
        if not kinds & {"wrong load", "unit"}:
            self._attempt.append(now)
        if now.value is None or not now.block.series:
            return
        series = self._series_of(now.block)
        if kinds & set(_OF_THE_LEVEL):
            self._threshold = self._usual_threshold  # the operator has had the last word
            series.accounts = self._explanations(now)
        else:
            accounts = series.continued(now, new_zero=self._new_zero)
            if len(accounts) > 1 and now.block.reading_s is not None:
                accounts = [each for each in accounts if _fits(each)] or accounts
            series.accounts = accounts
        if self._last_time is not None:
            series.gaps = [*series.gaps[1 - LONGEST_SERIES :], now.time - self._last_time]
        self._last_time, self._new_zero = now.time, False

    def _explanations(self, now: Observation) -> list[list[Point]]:
        """The ways in which a doubted reading can be squared with those before it."""
        if now.block.reading_s is None:  # nothing is fitted, so nothing needs explaining
            return self._series_of(now.block).accounts
        found, points = self._best_account(now)
        suspects = [*found.suspects, now] if found.score >= rules.JUMP_AT_BENCH else [now]
        accounts = []
        for index, point in enumerate(points):
            if any(point.observation is suspect for suspect in suspects):
                earlier, later = points[:index], points[index + 1 :]
                accounts.append([*earlier, point._replace(new_zero=True), *later])
                if point.new_zero and later:
                    later[0] = later[0]._replace(new_zero=True)
                accounts.append([*earlier, *later])
        # With several faults none of them fits, and the past must be let go.
        return [each for each in accounts if not each or _fits(each)] or [[]]

    def recall(self, block: Block, observations: Sequence[Observation]) -> None:
        """Take up a block that was completed before the daemon started."""
        self.disturbed()
        for observation in observations:
            series = self._series_of(block)
            series.accounts = series.continued(observation, new_zero=self._new_zero)
            self._new_zero = False
        self.disturbed()
