"""Sartorius SBI, with no I/O.

A frame has no checksum, so its columns are the only guard against a lost byte. A frame may be
wider than the manuals show, but never narrower, unless it has no padding at all.
"""

import re
from decimal import Decimal

from counterpoise.drivers.messages import BalanceLine, Indication, Reply, known_unit

ESC = b"\x1b"
LIVE_CODES = (None, "N", "N1", "G", "G#")
SHORT_FRAME = 14

_DIGITS = r"(?P<digits>(?:0|[1-9][0-9]*)(?:[.,][0-9]*)?)"
_CODE = r"(?:(?P<code>[A-Za-z][ -*,./-~]{5}))?"
_FRAME = re.compile(
    rf"{_CODE}(?P<body>(?P<sign>[-+ ]) *{_DIGITS}(?:\[(?P<unverified>[0-9]+)\]|[ ]{{1,2}})"
    r"(?P<unit>[^0-9]{3}))"
)
# A value of ten characters or more may push the unit along, or take the blank before it.
_OVERLONG = re.compile(
    rf"{_CODE}(?P<body>(?P<sign>[-+])(?=[0-9.,]{{10}}){_DIGITS} ?(?P<unit>[a-z ]{{2,3}}))"
)
# With no columns to guard it, a line counts only if it begins with its code.
_UNPADDED = re.compile(
    rf"(?P<code>[NG][1#]?) (?P<sign>[-+]) ?{_DIGITS}(?: (?P<unit>[a-z]{{1,3}}))?"
)
_SHIELD = re.compile(r"W ([0-9]{3})([OC]{3}|[0-9]{3})")
_ERROR = re.compile(r"(?:Err|ERR) +([0-9]+)|([A-Z]{3}\.ERR)")
_STATUSES = {
    "H": "overload", "High": "overload", "L": "underload", "Low": "underload",
    "HH": "above_limit", "LL": "below_limit", "C": "adjusting", "Cal.Int.": "adjusting",
    "Cal.Ext.": "adjusting", "--": "no_value", "": "no_value", "OFF": "off",
}  # fmt: skip
_ROLES = {"x1_": "model", "x2_": "serial_number", "x3_": "firmware"}
_LABEL = re.compile(r"^(?:Ser\.? ?[Nn]o\.?|Model|Vers\. ?[Nn]o\.?|BAC:) +")
_GLP = re.compile(r"-{20}|[0-9]{2}[.-]\w{2,3}[.-][0-9]{4} +[0-9]{2}:[0-9]{2}.*")


def encode(command: str) -> bytes:
    return ESC + command.encode("ascii") + b"\r\n"


def decode(line: bytes, command: str | None = None) -> BalanceLine:
    """One line without its end. `command` is the one in flight."""
    text = line.decode("latin-1")
    if (frame := _frame(line, text, command)) is not None:
        return frame
    if not (text.isascii() and text.isprintable()):
        return Reply(line, "damaged")
    words = text.removeprefix("Stat").strip()
    # The tail of a frame can look like a status, so a bare one must have its full width.
    if words in _STATUSES and (
        text.startswith("Stat") or len(text) >= SHORT_FRAME or len(words) > 2
    ):
        return Reply(line, "status", {"status": _STATUSES[words]})
    if match := _ERROR.fullmatch(words):
        return Reply(line, "error", {"code": match[1] or match[2]})
    if match := _SHIELD.fullmatch(words):
        flags, place = int(match[1]), match[2]
        moving = bool(flags & 2)
        details = {"flags": flags, "closed": bool(flags & 16) and not moving, "moving": moving}
        where = {"angle": int(place)} if place.isdigit() else {"doors": place}
        return Reply(line, "draft_shield", {**details, **where})
    if _GLP.fullmatch(text):
        return Reply(line, "text", {"role": "glp", "text": words})
    if command in _ROLES:
        return Reply(line, "text", {"role": _ROLES[command], "text": _LABEL.sub("", words)})
    if re.fullmatch(r"(?:[NG][1#]? +)?[-+ .,0-9\[\]]*[a-z ]{0,4}", text):
        return Reply(line, "fragment")
    if re.match(r"(?:[NG][1#]? +)?[-+] *[0-9]", text):
        return Reply(line, "damaged")
    return Reply(line, "text", {"role": None, "text": words})


def _frame(line: bytes, text: str, command: str | None) -> BalanceLine | None:
    match = _FRAME.fullmatch(text) or _OVERLONG.fullmatch(text)
    padded = match is not None and len(match["body"]) >= SHORT_FRAME
    if not padded:
        match = _UNPADDED.fullmatch(text)
    if match is None:
        return None
    code = match["code"].strip() if match["code"] else None
    sent_unit = (match["unit"] or "").rstrip(" ")
    unverified = match.groupdict().get("unverified") or ""
    digits = match["digits"].replace(",", ".") + unverified
    if command in _ROLES and match["sign"] == " " and not sent_unit and "." not in digits:
        return None  # a serial number of bare digits
    value = Decimal(("-" if match["sign"] == "-" else "") + digits)
    if code not in LIVE_CODES:
        return Reply(line, "other_value", {"id": code, "value": f"{value:f}", "unit": sent_unit})
    unit = known_unit(sent_unit)
    if sent_unit and unit is None:
        return Reply(line, "damaged")
    details = {
        "id": code,
        "unverified_digits": len(unverified),
        "width": len(text),
        "padded": padded,
    }
    return Indication(line, value, unit, stable=unit is not None, details=details)
