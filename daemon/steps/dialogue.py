"""A run's exchange with its operator: prompts out, answers in, all through the journal."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from counterpoise.daemon.errors import PromptClosedError
from counterpoise.daemon.recorder import Recorder
from counterpoise.language.message import worded
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import Amount
from counterpoise.records.events import (
    Answered,
    Answerer,
    OfferPrompt,
    Prompt,
    RunEvent,
    WeighPrompt,
)
from counterpoise.records.people.persons import Caller
from counterpoise.records.runs.state import RunState

Parse = Callable[[str], Amount | None]


@dataclass(frozen=True)
class Response:
    by: Answerer
    text: str = ""
    keep: bool = False
    value: Amount | None = None


class Dialogue:
    def __init__(self, state: RunState, recorder: Recorder) -> None:
        self.state = state
        self.recorder = recorder
        # These are stamped on every entry.
        last = state.events[-1]
        self.balance, self.serial = last.balance, last.serial
        self._attendant = Caller(last.operator, last.known_by)
        self._waiting: asyncio.Future[Response] | None = None
        self._parse: Parse | None = None

    def attended_by(self, caller: Caller) -> None:
        if caller.name:
            self._attendant = caller

    async def record(self, event: RunEvent) -> RunEvent:
        stamped = event.changed(
            run=self.state.id,
            balance=self.balance,
            serial=self.serial,
            operator=self._attendant.name,
            known_by=self._attendant.known_by,
            simulated=self.state.started.simulated,
        )
        return await self.recorder.record(stamped, self.state.apply)

    async def ask(self, prompt: Prompt, parse: Parse | None = None) -> Response:
        """Prompt, and wait. With `parse`, the answer is a typed value."""
        self._waiting = asyncio.get_running_loop().create_future()
        self._parse = parse
        try:
            asked = await self.record(prompt)
            response = await self._waiting
        finally:
            self._waiting = None
        await self.record(
            Answered(prompt=asked.seq, by=response.by, text=response.text, keep=response.keep)
        )
        return response

    def _awaited(self) -> asyncio.Future[Response] | None:
        """The answer that is awaited.

        Nothing can be answered until its prompt has been committed.
        """
        if self._waiting is None or self._waiting.done() or self.state.prompt is None:
            return None
        return self._waiting

    def confirm(self, by: Answerer) -> None:
        """Take a confirmation that the balance gave. It answers no question, and types no value."""
        awaited, prompt = self._awaited(), self.state.prompt
        if awaited and isinstance(prompt, WeighPrompt) and not (prompt.question or prompt.typed):
            awaited.set_result(Response(by))

    def accept_offer(self, reason: str, caller: Caller) -> bool:
        """Accept the open offer to weigh again. False if none is open."""
        awaited = self._awaited()
        if awaited is None or not isinstance(self.state.prompt, OfferPrompt):
            return False
        self.attended_by(caller)
        awaited.set_result(Response("operator", reason))
        return True

    def answer(self, prompt: int, text: str, *, keep: bool, caller: Caller) -> None:
        """Take an answer. It names its prompt, so a late or doubled one cannot confirm the next."""
        awaited, current = self._awaited(), self.state.prompt
        if awaited is None or current is None or current.seq != prompt:
            raise PromptClosedError
        value = None
        if keep:
            if not current.question:
                raise InputError(worded("Nothing is in question, so there is nothing to keep."))
        elif self._parse:
            value = self._parse(text)
        elif text.strip():
            raise InputError(
                worded("{text} is not a command. Press Enter alone to confirm.", text=quoted(text))
            )
        self.attended_by(caller)
        awaited.set_result(Response("operator", text, keep, value))
