"""MT-SICS, and the older interface of Mettler AT comparators, with no I/O."""

import re
from decimal import Decimal
from typing import Any

from counterpoise.drivers.messages import BalanceLine, Indication, Reply, known_unit

VALUE_WIDTH = 10

_VALUE = (
    r"(?P<field> *(?P<value>-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?)(?P<blank>\.?[ ]*)) (?P<unit>[^ ]+) *"
)
_WEIGHT = re.compile(rf"(?P<id>S|T|TI|TA) (?P<status>[SDMNA]) {_VALUE}")
_AT_WEIGHT = re.compile(rf"S(?P<status>[D ]?) {_VALUE}")
_DEVICE_ERROR = re.compile(r"[A-Z]+ [SD] +Error ([0-9]+)([bt]) *")
_PROMPT = re.compile(r'(C[12]) " *([0-9.]+) (\w+)"')
_TEXT = r'"(?:[^"\\\x00-\x1f]|\\.)*"'
_REPLY = re.compile(rf"([A-Z][A-Z0-9]*) ([A-Z+-])((?: +(?:{_TEXT}|[!#-~]+))*) *")
_ERRORS = {"ES": "syntax_error", "ET": "transmission_error", "EL": "logical_error"}
_STATUSES = {"A": "done", "B": "more", "I": "not_now", "L": "rejected", "E": "failed"}
_AT_STATUSES = {"SI": "not_now", "SI+": "overload", "SI-": "underload"}
_KEY_FUNCTIONS = {"0": "adjust", "1": "tare", "2": "zero", "3": "print", "7": "test"}
_KEY_STATES = {"B": "started", "A": "done", "I": "failed"}


def reply_id(command: str) -> str:
    name = command.split(" ")[0]
    if name == "@":
        return "I4"
    if name in ("SI", "SIR", "SR", "SU", "SIU"):
        return "S"
    return name


def quote(text: str) -> str:
    """A text parameter. It can hold no line end, so it cannot start a second command."""
    return '"' + re.sub(r"[^ !#-\[\]-~]", "?", text) + '"'


def decode(line: bytes, command: str | None = None) -> BalanceLine:
    """One line without its end. `command` is the one in flight."""
    text = line.decode("latin-1")
    if text in _ERRORS:
        return Reply(line, _ERRORS[text])
    if match := _DEVICE_ERROR.fullmatch(text):
        origin = "electronics" if match[2] == "b" else "terminal"
        return Reply(line, "device_error", {"number": int(match[1]), "origin": origin})
    if match := _WEIGHT.fullmatch(text):
        return _weight(line, match, match["id"])
    if match := _PROMPT.fullmatch(text):
        return Reply(line, "prompt", {"id": match[1], "value": match[2], "unit": match[3]})
    if match := _REPLY.fullmatch(text):
        words = re.findall(rf"{_TEXT}|\S+", match[3])
        words = [w[1:-1].replace('\\"', '"') if w[0] == '"' else w for w in words]
        return _reply(line, match[1], match[2], words, command)
    return Reply(line, "damaged")


def decode_at(line: bytes) -> BalanceLine:
    text = line.decode("latin-1")
    if kind := _AT_STATUSES.get(text) or _ERRORS.get(text):
        return Reply(line, kind, {"id": "S"} if text in _AT_STATUSES else {})
    if match := _AT_WEIGHT.fullmatch(text):
        return _weight(line, match, "S")
    return Reply(line, "text", {"words": text.split()})


def _weight(line: bytes, match: re.Match[str], name: str) -> BalanceLine:
    unit, status = known_unit(match["unit"]), match["status"]
    if unit is None or (name == "S" and status == "A") or match["blank"] == ".":
        return Reply(line, "damaged")
    stable = status not in ("D", "N")
    if name != "S":
        return Reply(
            line, "tare", {"id": name, "value": match["value"], "unit": unit, "stable": stable}
        )
    details = {
        "below_minimum_weight": status in ("M", "N"),
        # DeltaRange blanks the last decimal outside the fine range.
        "coarse_range": bool(match["blank"]),
        "width": len(match["field"]),
        "padded": match["field"].startswith(" "),
    }
    return Indication(line, Decimal(match["value"]), unit, stable, details)


def _reply(line: bytes, name: str, status: str, words: list[str], command: str | None) -> Reply:
    details: dict[str, Any] = {"id": name, "words": words}
    if name == "K" and len(words) == 1 and status in _KEY_STATES:
        details |= {
            "function": _KEY_FUNCTIONS.get(words[0], words[0]),
            "state": _KEY_STATES[status],
        }
        return Reply(line, "key_function", details)
    if status in "+-" and not words:
        if name == "S":
            return Reply(line, "overload" if status == "+" else "underload", details)
        return Reply(line, "out_of_range", details | {"side": "high" if status == "+" else "low"})
    if name == "ZI" and status in "SD":
        return Reply(line, "done", details | {"stable": status == "S"})
    if status not in _STATUSES or (name == "S" and (words or status in "AB")):
        return Reply(line, "damaged")
    unasked = name == "I4" and status == "A" and reply_id(command or "") != "I4"
    return Reply(
        line, "restarted" if unasked else _STATUSES[status], details | _fields(name, words)
    )


def _fields(name: str, words: list[str]) -> dict[str, Any]:
    match name, words:
        case "I0", [level, command] if level.isdigit():
            return {"level": int(level), "command": command}
        case "I1", [levels, *versions]:
            return {"levels": levels, "versions": versions}
        case "I2", [text] if len(parts := text.rsplit(None, 2)) == 3:
            return dict(zip(("type", "capacity", "unit"), parts, strict=True))
        case "I3", [text]:
            return dict(zip(("version", "type_definition"), text.split(None, 1), strict=False))
        case "I4", [serial]:
            return {"serial": serial}
        case "UPD", [rate]:
            return {"rate": rate}
        case "C0", [mode, weight, *_]:
            modes = {"0": "manual", "1": "automatic", "2": "due", "3": "running", "4": "done"}
            return {
                "mode": modes.get(mode, mode),
                "weight": "external" if weight == "1" else "internal",
            }
    return {}
