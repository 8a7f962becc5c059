"""Guiding a user through the states of a balance, while all that it sends is recorded."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Protocol

from counterpoise.daemon.setup.capture.playing import reading_of
from counterpoise.daemon.setup.capture.recording import (
    WITH_A_VALUE,
    Capture,
    Shown,
    State,
    Step,
)
from counterpoise.daemon.setup.first_config import find_balance
from counterpoise.drivers import detecting
from counterpoise.drivers.balance import LINES_OF_A_STREAM, Balance, BalanceSettings
from counterpoise.drivers.link import Link, after
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, LISTENERS
from counterpoise.metrology.errors import InputError
from counterpoise.records import journal

PATIENCE = 60.0  # s for a stable value, or for a press of the print key
SHORT_WAIT = 6.0  # s for what should not come
LONGEST_PRINT = 4.0  # s. A balance that goes on for longer sends all the time
PAUSE_IN_A_PRINT = 1.0  # s. A balance may wait between lines for a slow printer
SKIP = "skip"
_WHAT_TO_DO: dict[State, str] = {
    "empty pan": "Empty the pan, and set the display to zero.",
    "weight": "Put a weight on the pan.",
    "negative": "Tare the balance with its own key, and take the weight off.",
    "moving": "Make the display move, with a draught or a light touch, and keep it moving.",
    "overload": "Load the pan gently until it shows an overload. Skip this if it could do harm.",
    "weight again": "Once more: empty the pan, set the display to zero, and put the weight on.",
}


class User(Protocol):
    def tell(self, text: str) -> None: ...

    async def ask(self, text: str) -> str: ...


class _Tape:
    """Records the bytes of one step at a time."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.is_of_a_simulator = False
        self._began: float | None = None

    def begin(self, state: State, shown: Shown | None = None, *, in_a_line: bool = False) -> None:
        self.steps.append(Step(state=state, shown=shown and str(shown), began_in_a_line=in_a_line))
        self._began = after(0)

    def end(self) -> None:
        self._began = None

    def trace(self, direction: str, data: bytes) -> None:
        if self._began is not None:
            time = round(after(0) - self._began, 4)
            text = data.decode("latin-1")
            self.steps[-1].transfers.append((time, ">" if direction == ">" else "<", text))


async def _prepared(user: User, state: State) -> tuple[bool, Shown | None]:
    """Whether the user has brought the balance into a state, and what its display shows."""
    user.tell(f"\n{_WHAT_TO_DO[state]}")
    if state not in WITH_A_VALUE:
        return (await user.ask(f"Press Enter, or type {SKIP}: ")).lower() != SKIP, None
    while True:
        answer = await user.ask(
            "When it is stable, type the display with all digits and its unit: "
        )
        if answer.lower() == SKIP and state != "weight":
            return False, None
        try:
            shown = Shown.of(answer)
        except InputError as error:
            user.tell(str(error))
            continue
        if (state == "weight" and shown.value <= 0) or (state == "negative" and shown.value >= 0):
            user.tell(f"That is not {'above' if state == 'weight' else 'below'} zero.")
            continue
        return True, shown


async def _by_asking(balance: Balance, tape: _Tape, user: User) -> None:
    tape.begin("connecting")
    await balance.connect()
    await balance.identify()
    tape.end()
    for state in _WHAT_TO_DO:
        is_ready, shown = await _prepared(user, state)
        if is_ready:
            tape.begin(state, shown, in_a_line=balance.link.mid_line)
            await reading_of(balance, PATIENCE if shown else SHORT_WAIT)
            tape.end()
    await user.ask("\nEmpty the pan, and press Enter: ")
    await balance.report_keys()
    user.tell("Press the balance's print key.")
    tape.begin("print key", in_a_line=balance.link.mid_line)
    pressed = asyncio.Event()
    balance.on_notice = lambda notice, raw: pressed.set()
    with suppress(TimeoutError):
        await asyncio.wait_for(pressed.wait(), 2 * SHORT_WAIT)


async def _printed(link: Link[bytes], seconds: float) -> list[bytes]:
    """The lines of the next print, or of a moment of a stream."""
    first = await link.receive(after(seconds))
    lines, end = [first] if first else [], after(LONGEST_PRINT)
    while lines and after(0) < end and (line := await link.receive(after(PAUSE_IN_A_PRINT))):
        lines.append(line)
    return lines


async def _by_listening(port: Port, tape: _Tape, user: User) -> bool:
    """Record each state's print. Says whether the balance sends all the time."""

    def decode(line: bytes) -> bytes | None:
        tape.is_of_a_simulator |= line == b"SIMULATED"
        return None if line == b"SIMULATED" else line

    link, streams = Link(port, decode, tape.trace), False
    try:
        await link.open()
        for state in _WHAT_TO_DO:
            is_ready, shown = await _prepared(user, state)
            if not is_ready:
                continue
            link.discard()
            tape.begin(state, shown, in_a_line=link.mid_line)
            user.tell("Press the print key.")
            lines = await _printed(link, PATIENCE if shown else SHORT_WAIT)
            streams |= len(lines) >= LINES_OF_A_STREAM and len(set(lines)) < len(lines)
            details = [driver.decode(line).details for driver in LISTENERS for line in lines]
            if shown and any("stability" in each for each in details):
                user.tell("Press it again, since the line does not say whether it is stable.")
                await _printed(link, PATIENCE)
            tape.end()
    finally:
        await link.close()
    return streams


async def _may_be_asked(user: User) -> bool:
    user.tell("A command of one make can adjust or reset a balance of another.")
    while True:
        answer = await user.ask("Is it made by Mettler-Toledo, Sartorius or Radwag? (yes or no): ")
        if answer.lower() in ("yes", "y", "no", "n"):
            return answer.lower().startswith("y")


async def record(address: str, user: User, protocol: str | None, *, only_listen: bool) -> Capture:
    """Find the serial settings, and record each state. Only a make that may be asked is asked."""
    name = await user.ask("The balance's make, model and serial number: ")
    if protocol is None:
        is_asked = not only_listen and await _may_be_asked(user)
    else:
        is_asked = not (only_listen or BALANCES[protocol].only_listens)
    tape, table = _Tape(), dict[str, str | int]()
    port = Port(address, *BALANCES[protocol or "mt-sics"].usual_settings[0])
    if is_asked:
        settings = BalanceSettings(port, PATIENCE)
        protocol, port = await find_balance(protocol, settings, user.tell)
        is_asked = not BALANCES[protocol].only_listens
    else:
        port = await detecting.port_with_clean_lines(port, 3 * PATIENCE, user.tell)
    if is_asked and protocol:
        balance = BALANCES[protocol](replace(settings, port=port), tape.trace)
        try:
            await _by_asking(balance, tape, user)
        finally:
            await balance.link.close()
        table["protocol"], tape.is_of_a_simulator = protocol, balance.identity.simulated
        if own_name := f"{balance.identity.model} {balance.identity.serial}".strip():
            name += f" (it calls itself {own_name})"
    elif await _by_listening(port, tape, user):
        table["output"] = "auto-print"
    table["port"] = address
    if not port.endpoint():
        table |= {"baud": port.baud, "bits": port.bits, "parity": port.parity}
    return Capture(
        made=datetime.now().astimezone().isoformat(timespec="seconds"),
        software=journal.software(),
        instrument=name,
        simulated=tape.is_of_a_simulator,
        balance=table,
        steps=tape.steps,
    )
