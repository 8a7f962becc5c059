"""Attending a run through standard input and output, in words or as JSON."""

import asyncio
import contextlib
import json
import os
import sys
from collections import deque
from collections.abc import Awaitable, Callable

from counterpoise.console.keyboard import input_lines
from counterpoise.daemon.client import Client
from counterpoise.metrology.errors import InputError, plain
from counterpoise.procedures.results.result import satisfactory
from counterpoise.records.run import ENDINGS, Event

# Given a prompt and the line that was typed for it, if any, a stand-in gives the line to send.
StandIn = Callable[[Event, str | None], Awaitable[str]]


def exit_status(ending: Event) -> int:
    if ending["event"] == "result":
        return 0 if satisfactory(ending) else 1
    return 1 if ending["event"] == "aborted" else 3


def _complain(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


class LineSession:
    """From a pipe, each prompt takes exactly one line, so that a line meant for a prompt that
    has been withdrawn cannot confirm the next. On a terminal, a line answers what is showing."""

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
        self._unanswered: deque[Event] = deque()
        self._open: Event | None = None
        self._idle = self._hands_free = False  # idle: paused, or waiting for an instrument
        self._changed = asyncio.Event()

    def _show(self, event: Event) -> None:
        if not self._as_json:
            from counterpoise.commands.options import show
            from counterpoise.console.narration import narrate

            show(*narrate(event))
            if event["event"] == "prompt" and self._hands_free and sys.stdout.isatty():
                print("\a", end="", flush=True)
        elif "seq" in event:
            print(json.dumps(event), flush=True)
        elif event["text"]:
            _complain(event["text"])

    def _note(self, event: Event) -> None:
        name = event["event"]
        self._run = event.get("run", self._run)
        self._hands_free = event.get("hands_free", self._hands_free)
        if name == "prompt":
            self._open = event
            self._unanswered.append(event)
        elif name in ("answer", "voided", "paused", "resumed", "fault"):
            self._open = None
            self._unanswered = deque(p for p in self._unanswered if p["seq"] != event.get("prompt"))
        if name in ("prompt", "continued", "paused", "fault"):
            self._idle = name in ("paused", "fault")
        self._changed.set()

    async def attend(
        self, run: int | None, balance: str | None = None, *, from_start: bool
    ) -> Event | None:
        """The run's last entry, or None if the operator left before it."""
        async with contextlib.aclosing(self._client.events(run, balance)) as events:
            past = []
            while (event := await anext(events))["event"] != "caught up":
                self._note(event)
                past.append(event)
            # A weight handler that joins late must not act on prompts that are over.
            self._unanswered = deque([self._open] if self._open else [])
            ending = past[-1] if past[-1]["event"] in ENDINGS else None
            for event in past:
                current = (
                    event is self._open or event is ending or (self._idle and event is past[-1])
                )
                if from_start or current or (not self._as_json and event["event"] != "prompt"):
                    self._show(event)
            if ending:
                return ending

            async def follow() -> Event:
                while True:
                    event = await anext(events)
                    self._note(event)
                    self._show(event)
                    if event["event"] in ENDINGS:
                        return event

            if self._watch:
                return await follow()
            tasks = (
                asyncio.create_task(follow()),
                asyncio.create_task(self._answer(may_leave=from_start)),
            )
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                return tasks[0].result() if tasks[0].done() else tasks[1].result()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    async def _until(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    def _stuck(self) -> bool:
        """With its input at an end, this client can take the run no further."""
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
            if self._auto or not self._on_terminal:
                await self._until(lambda: self._unanswered or (self._idle and line))  # noqa: B023
                prompt = self._unanswered[0] if self._unanswered else None
            else:
                prompt = self._open
            if line and line.casefold() in ("q", "quit"):
                return
            if line or prompt:
                await self._send(prompt, line)

    async def _send(self, prompt: Event | None, line: str | None) -> None:
        said = await self._stand_in(prompt, line) if self._stand_in and prompt else line or ""
        try:
            await self._client.say(self._run, prompt["seq"] if prompt else None, said)
        except InputError as error:
            if self._auto and prompt is self._open:
                raise
            _complain(str(error))
            if prompt is self._open and "no longer open" not in str(error):
                return
        if prompt and prompt in self._unanswered and not said.casefold().startswith("hands-free"):
            self._unanswered.remove(prompt)
