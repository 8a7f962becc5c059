"""Which make of balance is on a port, from what it sends unasked. Nothing is sent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle

from counterpoise.drivers.errors import LinkError, show
from counterpoise.drivers.link import Link, Trace, after
from counterpoise.drivers.messages import Indication
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, DECODERS, LISTENERS

A_MOMENT = 1.0  # s, in which a stream shows
_TAB_STX_ETX = b"\t\x02\x03"  # which some formats have around their text
# The stricter formats come first. Kern's are those of others.
_MAKES = {
    "a&d": "A&D",
    "radwag": "Radwag or Kern",
    "mt-sics": "Mettler-Toledo or Kern",
    "shimadzu": "Shimadzu or Kern",
    "sbi": "Sartorius",
    "ohaus": "Ohaus",
    "kern": "Kern",
}
_SETTINGS = list(dict.fromkeys(s for driver in LISTENERS for s in driver.usual_settings))
_ALL_SETTINGS = list(dict.fromkeys(s for each in BALANCES.values() for s in each.usual_settings))


@dataclass(frozen=True)
class Heard:
    protocol: str
    port: Port
    line: bytes

    @property
    def listener(self) -> str | None:
        """The protocol that reads such lines and sends nothing."""
        if BALANCES[self.protocol].only_listens:
            return self.protocol
        return "kern" if isinstance(DECODERS["kern"](self.line), Indication) else None

    def __str__(self) -> str:
        return (
            f"{self.port} sent {show(self.line)}, which seems to be from {_MAKES[self.protocol]}."
        )


def protocol_of(line: bytes) -> str | None:
    fitting = [name for name in _MAKES if isinstance(DECODERS[name](line), Indication)]
    if "ohaus" in fitting and not line.startswith((b"+", b"N")) and "sbi" in fitting:
        fitting.remove("sbi")
    return next(iter(fitting), None)


@dataclass
class _Hearing:
    weight: Heard | None = None
    is_garbled: bool = False  # something came that is no text, as at a wrong baud rate
    text: bytes = b""  # the last clean line with a figure, which no driver knows


async def _hear(
    port: Port, seconds: float, trace: Trace | None, *, until_any_text: bool = False
) -> _Hearing:
    link: Link[bytes] = Link(port, lambda line: line, trace)
    deadline, hearing = after(seconds), _Hearing()
    try:
        await link.open()
        while after(0) < deadline:
            line = await link.receive(min(after(A_MOMENT), deadline))
            if line and (protocol := protocol_of(line)):
                return _Hearing(Heard(protocol, port, line))
            text = (line or b"").translate(None, _TAB_STX_ETX).decode("latin-1")
            if link.mid_line if line is None else not (text.isprintable() and text.isascii()):
                hearing.is_garbled, deadline = True, min(deadline, after(A_MOMENT))
            elif line and any(map(str.isdigit, text)):
                hearing.text = line
                if until_any_text:
                    break
        return hearing
    finally:
        await link.close()


async def overhear(port: Port, trace: Trace | None = None) -> Heard | None:
    """Listen to the port for a moment, before anything is asked."""
    first = await _hear(port, A_MOMENT, trace)
    for baud, bits, parity in _SETTINGS if first.is_garbled else ():
        other = replace(port, baud=baud, bits=bits, parity=parity)
        if weight := (await _hear(other, A_MOMENT, trace)).weight:
            return weight
    return first.weight


async def listen(
    port: Port, seconds: float, tell: Callable[[str], None], trace: Trace | None = None
) -> Heard:
    """Listen until the print key is pressed. After a garbled line, try the next usual setting."""
    deadline, others = after(seconds), cycle([*_SETTINGS[1:], _SETTINGS[0]])
    while (left := deadline - after(0)) > 0:
        tell(f"Listening on {port}. Press the balance's print key.")
        hearing = await _hear(port, left, trace)
        if hearing.weight:
            return hearing.weight
        if hearing.text and not hearing.is_garbled:
            raise LinkError(
                f"{port} sent {show(hearing.text)}. The cable and the settings are right, but that"
                " line is not a weight with its unit in any format that is known. Choose the"
                " balance's standard format in its menu, or type its readings. Nothing was sent."
            )
        baud, bits, parity = next(others)
        port = replace(port, baud=baud, bits=bits, parity=parity)
    raise LinkError(
        f"No weight was heard on {port.address} in {seconds:.0f} s, and nothing was sent. Check"
        " the cable, and that the balance prints to this port in its standard format."
    )


async def port_with_clean_lines(port: Port, seconds: float, tell: Callable[[str], None]) -> Port:
    """The settings at which a line with a figure arrives as text, whatever its format."""
    deadline, others = after(seconds), cycle(dict.fromkeys([*_SETTINGS, *_ALL_SETTINGS]))
    while (left := deadline - after(0)) > 0:
        tell(f"Listening on {port}. Press the balance's print key.")
        hearing = await _hear(port, left, None, until_any_text=True)
        if hearing.weight or (hearing.text and not hearing.is_garbled):
            return port
        baud, bits, parity = next(others)
        port = replace(port, baud=baud, bits=bits, parity=parity)
    raise LinkError(
        f"No clean line came from {port.address} in {seconds:.0f} s, and nothing was sent. Check"
        " the cable, and set the balance to print to this port at 9600 baud 8N1."
    )
