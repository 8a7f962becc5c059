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


async def _hear(port: Port, seconds: float, trace: Trace | None) -> tuple[Heard | None, bool]:
    """Listen for lines. Also says whether anything came that is no text, as at a wrong baud
    rate.
    """
    link: Link[bytes] = Link(port, lambda line: line, trace)
    deadline, is_garbled = after(seconds), False
    try:
        await link.open()
        while after(0) < deadline:
            line = await link.receive(min(after(A_MOMENT), deadline))
            if line and (protocol := protocol_of(line)):
                return Heard(protocol, port, line), False
            is_noise = link.mid_line if line is None else not line.decode("latin-1").isprintable()
            if is_noise or (line and not line.isascii()):
                is_garbled, deadline = True, min(deadline, after(A_MOMENT))
        return None, is_garbled
    finally:
        await link.close()


async def overhear(port: Port, trace: Trace | None = None) -> Heard | None:
    """Listen to the port for a moment, before anything is asked."""
    heard, is_garbled = await _hear(port, A_MOMENT, trace)
    for baud, bits, parity in _SETTINGS if is_garbled else ():
        heard = (
            heard
            or (await _hear(replace(port, baud=baud, bits=bits, parity=parity), A_MOMENT, trace))[0]
        )
    return heard


async def listen(
    port: Port, seconds: float, tell: Callable[[str], None], trace: Trace | None = None
) -> Heard:
    """Listen until the print key is pressed. After a garbled line, try the next usual setting."""
    deadline, others = after(seconds), cycle([*_SETTINGS[1:], _SETTINGS[0]])
    while (left := deadline - after(0)) > 0:
        tell(f"Listening on {port}. Press the balance's print key.")
        heard, _ = await _hear(port, left, trace)
        if heard:
            return heard
        baud, bits, parity = next(others)
        port = replace(port, baud=baud, bits=bits, parity=parity)
    raise LinkError(
        f"No weight was heard on {port.address} in {seconds:.0f} s, and nothing was sent. Check"
        " the cable, and that the balance prints to this port in its standard format."
    )
