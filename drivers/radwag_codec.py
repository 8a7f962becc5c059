"""Radwag's character protocol, with no I/O.

A stable value is marked by a space, so a frame is read by its columns and never split.
"""

import re
from decimal import Decimal
from typing import Any

from counterpoise.drivers.messages import BalanceLine, Indication, Reply, known_unit

VALUE_WIDTH, WIDTH_WITH_BRACKETS = 9, 11
_BODY = (
    r"(?P<marker>[ ?^v]) (?P<sign>[ -])"
    r"(?P<field> *[0-9]+(?:\.[0-9]*)?(?:\[(?P<unverified>[0-9]{1,2})\])?) (?P<unit>[^ ].{2,3})"
)
_NAME = r"(?P<name>S  |SI |SU |SUI)"
# One manual counts a space after the name.
_FRAMES = [re.compile(start + _BODY) for start in (_NAME, rf"{_NAME}(?P<gap> )", "")]
_TARE = re.compile(r"OT +(-?[0-9.]+) (\S+) *")
_TEXT = re.compile(r'([A-Z]+) (?:A "([ !#-~]*)"|(\w+) OK)')
_STATUS = re.compile(r"([A-Z]+[01]?) (A|D|OK|I|E|\^|v) ?")
_STATUSES = {
    "A": "started", "D": "done", "OK": "done", "I": "not_now", "E": "failed",
    "^": "out_of_range", "v": "out_of_range",
}  # fmt: skip


def _is_whole(frame: re.Match[str]) -> bool:
    """Whether a frame is undamaged. A field may be wider than usual only if the value fills it."""
    field, usual = frame["field"], WIDTH_WITH_BRACKETS if frame["unverified"] else VALUE_WIDTH
    has_its_width = len(field) == usual or (len(field) > usual and field[0] != " ")
    return has_its_width and frame["unit"].rstrip().ljust(3) == frame["unit"]


def _framed(line: bytes, frame: re.Match[str]) -> BalanceLine:
    parts = frame.groupdict()
    details: dict[str, Any] = {"id": parts.get("name", "").strip(), "gap": "gap" in parts}
    if frame["marker"] in "^v":  # it still carries a number
        return Reply(line, "overload" if frame["marker"] == "^" else "underload", details)
    unit = known_unit(frame["unit"].rstrip())
    if unit is None:
        return Reply(line, "damaged")
    value = Decimal(re.sub(r"[][ ]", "", frame["sign"] + frame["field"]))
    details["unverified_digits"] = len(frame["unverified"] or "")
    return Indication(line, value, unit, frame["marker"] == " ", details)


def decode(line: bytes) -> BalanceLine:
    """One line without its end. What the print key sends has an empty `id`."""
    text = line.decode("latin-1")
    for pattern in _FRAMES:
        if (frame := pattern.fullmatch(text)) and _is_whole(frame):
            return _framed(line, frame)
    if text in ("ES", "ES "):
        return Reply(line, "syntax_error")
    if match := _TARE.fullmatch(text):
        return Reply(line, "tare", {"id": "OT", "value": match[1], "unit": match[2]})
    if match := _TEXT.fullmatch(text):
        return Reply(line, "text", {"id": match[1], "text": match[2] or match[3] or ""})
    if match := _STATUS.fullmatch(text):
        name, code = match.groups()
        kind = _STATUSES[code]
        if code == "A" and name in ("C0", "CU0"):  # no second line follows
            kind = "done"
        elif code == "E" and name in ("S", "SU", "Z", "T"):
            kind = "unstable"
        elif code in "^v" and name in ("S", "SI"):
            kind = "overload" if code == "^" else "underload"
        return Reply(line, kind, {"id": name, "code": code})
    return Reply(line, "damaged")
