"""Attending a run through standard input and output, in words or as JSON."""

import asyncio
import contextlib
import os
import sys
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence

from counterpoise.console.advice import explained
from counterpoise.console.keyboard import input_lines
from counterpoise.console.output import print_json, say, show
from counterpoise.console.simulated_operator import StandIn
from counterpoise.daemon.control.client import Client, order_in_words
from counterpoise.daemon.errors import PromptClosedError
from counterpoise.daemon.messages.bench_requests import Answer, Keep, Note, SetHandsFree
from counterpoise.daemon.messages.news import Alarm, CaughtUp, RunNews
from counterpoise.metrology.errors import InputError
from counterpoise.records.events import (
    Aborted,
    Answered,
    Beginning,
    ChangerStage,
    Continued,
    Ending,
    Failed,
    Fault,
    Finished,
    ModeChanged,
    Opening,
    Paused,
    Prompt,
    RunEvent,
)
from counterpoise.records.events.event_json import event_to_json
from counterpoise.records.events.run_start import PlannedBlock
from counterpoise.records.runs.state import withdraws_prompt


def exit_status(ending: Ending) -> int:
    match ending:
        case Finished():
            return 0 if ending.result.satisfactory else 1
        case Aborted():
            return 1
        case Failed():
            return 3


class LineSession:
    """A run on a plain terminal or a pipe, with one line for each answer.

    From a pipe, each prompt takes exactly one line, so that a line meant for a prompt that has been
    withdrawn cannot confirm the next. On a terminal, a line answers what is showing.
    """

    def __init__(
        self,
        client: Client,
        *,
        as_json: bool,
        stand_in: StandIn | None = None,
        auto: bool = False,
        watch: bool = False,
    ):
        self._client, self._as_json, self._stand_in, self._auto = client, as_json, stand_in, auto
        self._watch = watch
        self._on_terminal = os.isatty(0)
        self._run = 0
        self._blocks: Sequence[PlannedBlock] = ()
        self._unanswered: deque[Prompt] = deque()
        self._open: Prompt | None = None
        self._idle = False  # paused, waiting for an instrument, or left to a changer
        self._hands_free = False
        self._changed = asyncio.Event()

    def _show(self, news: RunNews) -> None:
        if not self._as_json:
            from counterpoise.console.narration import narrate

            show(*narrate(news, self._blocks))
            if isinstance(news, Prompt) and self._hands_free and sys.stdout.isatty():
                print("\a", end="", flush=True)
        elif isinstance(news, RunEvent):
            print_json(event_to_json(news))
        elif isinstance(news, Alarm) and news.text:
            say(news.text, sys.stderr)

    def _note(self, news: RunNews) -> None:
        if withdraws_prompt(news):
            self._open = None
        if isinstance(news, Beginning):
            self._blocks = news.blocks
        match news:
            case Opening():
                self._run, self._hands_free = news.run, news.hands_free
            case ModeChanged():
                self._hands_free = news.hands_free
            case Prompt():
                self._open, self._idle = news, False
                self._unanswered.append(news)
            case Answered():
                self._unanswered = deque(p for p in self._unanswered if p.seq != news.prompt)
            case Paused() | Fault() | ChangerStage():
                self._idle = True
            case Continued():
                self._idle = False
        self._changed.set()

    async def attend(
        self, run: int | None, balance: str | None = None, *, from_start: bool
    ) -> Ending | None:
        """The run's last entry, or None if the operator left before it."""
        async with contextlib.aclosing(self._client.events(run, balance)) as events:
            last = await self._catch_up(events, from_start=from_start)
            if isinstance(last, Ending):
                return last
            if self._watch:
                return await self._follow(events)
            following = asyncio.create_task(self._follow(events))
            answering = asyncio.create_task(self._answer(may_leave=from_start))
            try:
                await asyncio.wait((following, answering), return_when=asyncio.FIRST_COMPLETED)
                return following.result() if following.done() else answering.result()
            finally:
                following.cancel()
                answering.cancel()
                await asyncio.gather(following, answering, return_exceptions=True)

    async def _catch_up(self, events: AsyncIterator[RunNews], *, from_start: bool) -> RunNews:
        """Show the run's past, and return its newest entry."""
        past = []
        while not isinstance(event := await anext(events), CaughtUp):
            self._note(event)
            past.append(event)
        # A weight handler that joins late must not act on prompts that are over.
        self._unanswered = deque([self._open] if self._open else [])
        last = past[-1]
        for event in past:
            still_holds = event is last and (self._idle or isinstance(event, Ending))
            is_story = not self._as_json and not isinstance(event, Prompt)
            if from_start or event is self._open or still_holds or is_story:
                self._show(event)
        return last

    async def _follow(self, events: AsyncIterator[RunNews]) -> Ending:
        while True:
            event = await anext(events)
            self._note(event)
            self._show(event)
            if isinstance(event, Ending):
                return event

    async def _until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    def _stuck(self) -> bool:
        """Whether the run needs an answer, although this client's input is at an end."""
        return self._on_terminal or (self._open in self._unanswered and not self._hands_free)

    async def _answer(self, *, may_leave: bool) -> None:
        """Ends when the operator leaves. One who has only ever watched stays to the end."""
        lines = None if self._auto else input_lines()
        while True:
            line = await lines.get() if lines else None
            if lines and line is None:
                await self._until(self._stuck if may_leave else lambda: self._on_terminal)
                return
            may_leave = True
            if line and line.casefold() in ("?", "help"):
                from counterpoise.console.narration import HELP

                say(HELP, sys.stderr)
                continue
            prompt = await self._prompt_for(line)
            if line and line.casefold() in ("q", "quit"):
                return
            if line or prompt:
                await self._send(prompt, line)

    async def _prompt_for(self, line: str | None) -> Prompt | None:
        if self._on_terminal and not self._auto:
            return self._open
        # A value always waits for its prompt: sent without one, it would be lost, and each later
        # value would be taken for the load before its own.
        is_a_command = not isinstance(order_in_words(self._run, None, line or ""), Answer | Keep)
        leaves = (line or "").casefold() in ("q", "quit")
        await self._until(lambda: self._unanswered or (self._idle and (is_a_command or leaves)))
        return self._unanswered[0] if self._unanswered else None

    async def _send(self, prompt: Prompt | None, line: str | None) -> None:
        if self._stand_in and prompt:
            line = await self._stand_in.respond(prompt, line)
        order = order_in_words(self._run, prompt.seq if prompt else None, line or "")
        try:
            await self._client.give(order)
        except InputError as error:
            if self._auto and prompt is self._open:
                raise
            say(explained(error), sys.stderr)
            if prompt is self._open and not isinstance(error, PromptClosedError):
                return
        if prompt and prompt in self._unanswered and not isinstance(order, SetHandsFree | Note):
            self._unanswered.remove(prompt)
