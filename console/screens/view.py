"""What the console knows of a run: its journal, and the live values that go round it."""

import time
from itertools import pairwise

from counterpoise.daemon.messages.news import Alarm, LiveAir, LiveDisplay, RoomWarning, RunNews
from counterpoise.language.message import Words
from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.statistics import median
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.doubts import Doubt, Level
from counterpoise.procedures.earlier_releases import remark
from counterpoise.procedures.shared.steps import Figures
from counterpoise.procedures.sheets.document import get, parse_toml
from counterpoise.records.events import (
    AirTaken,
    Answered,
    Beginning,
    ChangerStage,
    Completed,
    Fault,
    Prompt,
    Reading,
    Recovered,
    RunEvent,
    Started,
    StepDone,
    Voided,
    WeighPrompt,
)
from counterpoise.records.runs.state import RunState

HANDLING = 10.0  # s for each step, until the operator's own pace is known
STALE = 3.0


class RunView:
    def __init__(self, started: Beginning, *, demo: bool = False) -> None:
        self.demo = demo
        self.state = RunState.of([started])
        job = check_worksheet(parse_toml(started.job))
        self.procedure, self.room = job.procedure, job.room
        noted = {quantity: get(job.document, ("air", quantity, 0)) for quantity in QUANTITIES}
        self.air: dict[Quantity, str] = {q: str(value) for q, value in noted.items() if value}
        self.figures = Figures()  # of the last block that had any, with its `lines`
        self.lines: list[Words] = []
        self.last_prompt: Prompt | None = None
        advice: list[object] = []
        if isinstance(started, Started):
            advice = [Doubt(Level.RESERVATION, remark(text)) for text in started.known_reservations]
            advice += started.advice or ()
        self.message = " ".join(map(str, advice))  # later, the newest trouble
        self.alarm: str | None = None
        self.of_rooms: dict[str, str | None] = {}  # each logger's alarms
        self.not_taken = ""  # what became of a value that was typed, until the next is taken
        self._live: LiveDisplay | None = None
        self._live_since = self._answered = 0.0

    def apply(self, news: RunNews) -> None:
        if isinstance(news, RunEvent):
            self.state.apply(news)
        match news:
            case LiveDisplay() if not self.last_prompt or news.balance == self.last_prompt.balance:
                self._live, self._live_since = news, time.monotonic()
            case AirTaken():
                self.air |= news.values
            case LiveAir() if self.state.air:
                sources = self.state.air[-1].sources
                self.air |= {q: v for q, v in news.values.items() if sources.get(q) == news.logger}
            case Alarm():
                self.alarm = news.text
            case RoomWarning():
                self.of_rooms[news.logger] = news.text
            case Prompt():
                self.last_prompt = news
                self.message = str(news.trouble or self.message)
            case Answered():
                self._answered, self.message, self.not_taken = time.monotonic(), "", ""
            case Completed() if news.figures or news.lines:
                self.figures, self.lines = news.figures, news.lines
            case Fault() | Recovered() | ChangerStage():
                self.message = str(news.text).strip()
            case Voided():
                cause = self.message if isinstance(self.state.events[-2], Fault) else ""
                self.message = f"{news.note} {cause}".strip()

    @property
    def live(self) -> LiveDisplay | None:
        """The display's value, or None when it is too old to be shown as the present."""
        return self._live if time.monotonic() - self._live_since < STALE else None

    @property
    def question(self) -> Words | None:
        return self.state.prompt.question if self.state.prompt else None

    @property
    def position(self) -> str:
        """Where on the pan the load goes, in an eccentricity test."""
        return self.last_prompt.position if isinstance(self.last_prompt, WeighPrompt) else ""

    @property
    def _settle(self) -> float:
        return self.last_prompt.settle if isinstance(self.last_prompt, WeighPrompt) else 0.0

    def recent_readings(self) -> list[Reading]:
        readings = (event for event in self.state.events[-100:] if isinstance(event, Reading))
        voided = {each.seq for each in self.state.voided}
        return [each for each in readings if each.seq not in voided]

    @property
    def interrupted(self) -> bool:
        """Whether the run waits for an instrument, and not for the operator or the pan."""
        newest = (e for e in reversed(self.state.events) if isinstance(e, Fault | Prompt | Reading))
        return isinstance(next(newest, None), Fault)

    @property
    def settling(self) -> tuple[float, float] | None:
        """The seconds that are left and the whole, between an answer and its reading."""
        if self.state.prompt or self.state.paused or self.interrupted or not self.last_prompt:
            return None
        return max(self._answered + self._settle - time.monotonic(), 0.0), self._settle

    @property
    def steps(self) -> tuple[int, int]:
        """How many are done, of how many."""
        blocks = self.state.started.blocks
        done = sum(blocks[number].steps for number in self.state.completed)
        planned = sum(block.steps for block in blocks if block.part not in self.state.skipped)
        return done + len(self.state.attempt), planned

    @property
    def seconds_left(self) -> float:
        times = [e.moment for e in self.state.events[-200:] if isinstance(e, Reading | StepDone)]
        gaps = [(later - sooner).total_seconds() for sooner, later in pairwise(times)]
        pace = median(gaps) if gaps else self._settle + HANDLING
        done, total = self.steps
        return (total - done) * max(pace, 0)
