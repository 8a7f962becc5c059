"""Playing a capture through a real driver, and comparing its readings with the display."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from counterpoise.daemon.setup.capture.proposing import proposed_patterns
from counterpoise.daemon.setup.capture.recording import (
    WITH_A_VALUE,
    WITH_NO_READING,
    Capture,
    Shown,
    State,
    Step,
)
from counterpoise.drivers.balance import Balance
from counterpoise.drivers.errors import InstrumentError
from counterpoise.drivers.line_patterns import parse_pattern
from counterpoise.drivers.protocols import BALANCES, LISTENERS, PATTERN
from counterpoise.metrology.errors import InputError
from counterpoise.office.instrument_config import BalanceConfig
from counterpoise.procedures.sheets.schema import validate
from counterpoise.simulators import serving
from counterpoise.simulators.replay import LONGEST_PAUSE, Replay

Settings = Mapping[str, str | int]  # a [[balance]] table
MOST_PATTERNS = 6


@dataclass(frozen=True)
class Outcome:
    state: State
    shown: Shown | None  # None where there must be no reading
    read: Shown | None
    lines: list[bytes]

    @property
    def is_right(self) -> bool:
        if self.shown is None or self.read is None:
            return self.shown == self.read
        return self.shown.agrees_with(self.read)


@dataclass(frozen=True)
class Trial:
    settings: Settings
    outcomes: list[Outcome]

    @property
    def untried(self) -> list[State]:
        tried = {each.state for each in self.outcomes}
        return [state for state in (*WITH_A_VALUE, *WITH_NO_READING) if state not in tried]

    @property
    def fits(self) -> bool:
        """No manual stands behind a pattern, so it needs every example."""
        needed = self.untried if self.settings["protocol"] == PATTERN else ["weight"]
        is_whole = not set(needed) & set(self.untried)
        return is_whole and all(each.is_right for each in self.outcomes)


async def reading_of(balance: Balance, seconds: float) -> Shown | None:
    """What a run would record within this time."""
    balance.settings = replace(balance.settings, timeout=seconds)
    try:
        indication = await balance.stable()
    except InstrumentError:
        return None
    return Shown(indication.value, str(indication.unit))


def _length(step: Step) -> float:
    """How long a step is played, with time to spare."""
    times = [0.0, *(time for time, _, _ in step.transfers)]
    pauses = (later - sooner for sooner, later in pairwise(times))
    return sum(min(pause, LONGEST_PAUSE) for pause in pauses) + 2.0


async def play(capture: Capture, settings: Settings) -> Trial:
    replay, outcomes = Replay(), []
    async with serving.on_pseudo_terminal(replay) as port:
        config = validate(BalanceConfig, {"name": "balance", **settings, "port": port})
        if config.protocol not in BALANCES:
            raise InputError(f"protocol: A {config.protocol} balance has no driver.")
        balance = BALANCES[config.protocol](config.settings())
        try:
            connecting = capture.step("connecting")
            replay.play(connecting.whole_lines() if connecting else [])
            await balance.connect()
            with suppress(InstrumentError):
                await balance.identify()
            for step in capture.steps:
                if step.state in (*WITH_A_VALUE, *WITH_NO_READING):
                    replay.play(step.whole_lines())
                    shown = Shown.of(step.shown) if step.shown else None
                    read = await reading_of(balance, _length(step))
                    outcomes.append(Outcome(step.state, shown, read, step.lines()))
        finally:
            await balance.link.close()
    return Trial(settings, outcomes)


def _is_a_pattern(text: str) -> bool:
    with suppress(InputError):
        return bool(parse_pattern(text))
    return False


async def best_trial(capture: Capture) -> Trial:
    """The capture's own protocol. With none, the first that fits, or else the nearest."""
    if "protocol" in capture.balance:
        return await play(capture, capture.balance)
    candidates: list[Settings] = [{"protocol": driver.protocol} for driver in LISTENERS]
    patterns = list(filter(_is_a_pattern, proposed_patterns(capture)))[:MOST_PATTERNS]
    candidates += [{"protocol": PATTERN, "pattern": pattern} for pattern in patterns]
    trials = await asyncio.gather(
        *(play(capture, {**each, **capture.balance}) for each in candidates)
    )
    return max(trials, key=lambda trial: (trial.fits, sum(e.is_right for e in trial.outcomes)))
