"""The likely cause of a silent or garbled port, from the bytes that did arrive."""

import errno
import re

from counterpoise.drivers.errors import show
from counterpoise.drivers.framing import XOFF, XON
from counterpoise.drivers.port import Port

_TEXT = frozenset(range(0x20, 0x7F)) | set(b"\r\n\t")
_SIGNATURES = {
    "mt-sics": rb"(?m)^(S [SD] +-?[\d.]+ +\S+|I4 A \".*|ES)\r?$",
    "radwag": rb"(?m)^SI ? [ ?^v] [ -] *[\d.\[\]]+ .{3}\r$",
    "sbi": rb"(?m)^([A-Z][\w# ]{5})?[-+] *[\d.,]+ [a-z ]{3}\r$",
}


def why_not_open(port: Port, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if port.endpoint():
        cause = "refused the connection" if code == errno.ECONNREFUSED else "cannot be reached"
        return f"{port} {cause}. Check the address, the cable, and that no other client holds it."
    causes = {
        errno.ENOENT: "does not exist. Check the cable, and the names in /dev/serial/by-id",
        errno.EACCES: "may not be opened by this user. Add the user to the group dialout",
        errno.EPERM: "is of a kind that the service may not open. Add a DeviceAllow to its unit",
        errno.EAGAIN: "is in use by another program, perhaps another daemon. Stop that one",
        errno.EBUSY: "is in use by another program. Stop that one",
    }
    fallback = f"cannot be used as a serial port at {port.setting} ({error})"
    return f"{port.address} {causes.get(code or 0, fallback)}."


def why_no_answer(port: Port, protocol: str, heard: bytes) -> str:
    if heard.rfind(XOFF) > heard.rfind(XON):
        return f"{port} sent XOFF and no XON. Check the handshake on both sides."
    data = heard.translate(None, XON + XOFF)
    if not data:
        link = "" if port.endpoint() else "the baud rate, the parity, the handshake, "
        return (
            f"Nothing arrived from {port}. Check that the instrument is on, the cable, {link}"
            f"and that its interface is set to {protocol} and not to printer mode."
        )
    arrived = f"{port} sent {show(data[-60:])}"
    if sum(byte not in _TEXT for byte in data) > len(data) / 10:
        if (
            all((byte & 0x7F) in _TEXT for byte in data)
            and len({b.bit_count() % 2 for b in data}) == 1
        ):
            parity = "odd" if data[0].bit_count() % 2 else "even"
            return (
                f"{arrived}, which is text with a parity bit. Set 7 data bits and {parity} parity."
            )
        return f"{arrived}, which is not text. The baud rate or the parity is probably wrong."
    for other, signature in _SIGNATURES.items():
        if other != protocol and re.search(signature, data):
            return f"{arrived}, which looks like {other}. Set the protocol to {other}."
    if re.search(rb"(?m)^ET\r?$", data):
        return f"{arrived}: it cannot read our commands. Check the parity and the baud rate."
    if not re.search(rb"[\r\n]", data):
        return f"{arrived} with no line end. Set the instrument's line end to CR LF."
    return (
        f"{arrived}, which is not a {protocol} answer. "
        "The instrument may be in printer mode: set its interface to the host protocol."
    )
