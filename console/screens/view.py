"""What the console knows of a run: its journal, and the live values that go round it."""

import time
from itertools import pairwise

from counterpoise.metrology.statistics import median
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.air import QUANTITIES, Room
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.records.run import Event, RunState, time_of

HANDLING = 10.0  # s for each step, until the operator's own pace is known
STALE = 3.0


class RunView:
    def __init__(self, started: Event, *, demo: bool = False) -> None:
        self.demo = demo
        self.state = RunState.of([started])
        self.room: Room = check_worksheet(parse_toml(started["job"])).sheet.room
        self.air: dict[str, str] = {}
        self.progress: Event = {"lines": [], "figures": {}}
        self.last_prompt: Event = {}
        self.message = ""  # the newest trouble
        self.alarm: str | None = None
        self._live: tuple[float, Event] = (-STALE, {})
        self._answered = 0.0

    def apply(self, event: Event) -> None:
        name = event["event"]
        if "seq" in event:
            self.state.apply(event)
        if name == "live":
            if event["balance"] == self.last_prompt.get("balance", event["balance"]):
                self._live = time.monotonic(), event
        elif name in ("air", "live air"):
            sources = self.state.air[-1].get("sources", {}) if self.state.air else {}
            own = [
                q
                for q in QUANTITIES
                if q in event and (name == "air" or sources.get(q) == event["logger"])
            ]
            self.air |= {quantity: event[quantity] for quantity in own}
        elif name == "alarm":
            self.alarm = event["text"]
        elif name == "prompt":
            self.last_prompt = event
            self.message = event.get("trouble") or self.message
        elif name == "answer":
            self._answered, self.message = time.monotonic(), ""
        elif name == "completed" and (event["figures"] or event["lines"]):
            self.progress = event
        elif name in ("fault", "voided", "recovered"):
            lost = (
                self.message
                if name == "voided" and self.state.events[-2]["event"] == "fault"
                else ""
            )
            self.message = f"{event.get('note') or event['text']} {lost}".strip()

    @property
    def live(self) -> Event:
        """Empty when it is too old to be shown as the present."""
        return self._live[1] if time.monotonic() - self._live[0] < STALE else {}

    @property
    def interrupted(self) -> bool:
        """Waiting for an instrument, and not for the operator or the pan."""
        steps = (
            e["event"] for e in reversed(self.state.events) if e["event"] in ("fault", "prompt")
        )
        return next(steps, None) == "fault"

    @property
    def settling(self) -> tuple[float, float] | None:
        """The seconds that are left and the whole, between an answer and its reading."""
        if self.state.prompt or self.state.paused or self.interrupted or not self.last_prompt:
            return None
        whole = self.last_prompt.get("settle", 0.0)
        return max(self._answered + whole - time.monotonic(), 0.0), whole

    @property
    def steps(self) -> tuple[int, int]:
        blocks = self.state.started["blocks"]
        done = sum(blocks[number]["steps"] for number in self.state.completed) + len(
            self.state.attempt
        )
        return done, sum(block["steps"] for block in blocks)

    @property
    def seconds_left(self) -> float:
        times = [time_of(e) for e in self.state.events[-200:] if e["event"] in ("reading", "step")]
        gaps = [(later - sooner).total_seconds() for sooner, later in pairwise(times)]
        done, total = self.steps
        return (total - done) * max(
            median(gaps) if gaps else self.last_prompt.get("settle", 0) + HANDLING, 0
        )
