"""The lines of environment loggers, with no I/O. A unit is never guessed from a number's size."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.numbers import parse_number
from counterpoise.metrology.units import find_unit

Measured = tuple[Decimal, str]  # the digits, and the unit's symbol

_PTU_LABELS: dict[str, Quantity] = {"P": "pressure", "T": "temperature", "RH": "humidity"}
_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]+)?"
# Whole labels only: TD, Tdf, P1 and P3h are other quantities.
_LABELLED = re.compile(rf"(?<![^\s>])(P|T|RH)= *({_NUMBER}|[*.]+) *([A-Za-z'%][^\s=]*)?(?=\s|$)")
_PTU_FLAGS: dict[Quantity, int] = {"pressure": 0, "temperature": 1, "humidity": 3}

OMEGA_REQUESTS: dict[str, dict[Quantity, tuple[str, str]]] = {
    "ithx": {"temperature": ("*SRTC", "°C"), "humidity": ("*SRH", "%")},
    "ithx probe 2": {"temperature": ("*SRTC2", "°C"), "humidity": ("*SRH2", "%")},
    "ibthx": {
        "temperature": ("*SRTC", "°C"),
        "pressure": ("*SRHb", "hPa"),
        "humidity": ("*SRH2", "%"),
    },
}


@dataclass(frozen=True)
class AirLine:
    """A logger's decoded line. A faulty sensor's value is None, not zero.

    `kind` is reading, text, error or damaged.
    """

    raw: bytes
    kind: str
    values: Mapping[Quantity, Measured | None] = field(default_factory=dict)
    serial: str = ""
    error_flags: str = ""


def _measured(
    quantity: Quantity, digits: str, unit: str | None, mark: str = "."
) -> Measured | None:
    if "*" in digits:
        return None
    if unit is None:
        raise InputError(f"No unit is given for the {quantity}.")
    return parse_number(digits, mark), find_unit(unit, quantity).symbol


def _agreed_unit(quantity: Quantity, sent: str | None, configured: str | None) -> str | None:
    if sent and configured and find_unit(sent, quantity) != find_unit(configured, quantity):
        raise InputError(f"The line says {sent}, and the configuration {configured}.")
    return sent or configured


def decode_ptu300(
    line: bytes, fields: Sequence[str] = (), units: Mapping[Quantity, str] | None = None
) -> AirLine:
    """Decode a line of a Vaisala PTU300.

    `fields` gives the order of a format without labels, in the instrument's own names.
    """
    text, units = line.decode("latin-1").lstrip(">"), units or {}
    if not (text.isascii() and text.replace("\t", " ").isprintable()):
        return AirLine(line, "damaged")
    try:
        if fields:
            return _positional(line, text.split(), fields, units)
        values = {}
        for label, digits, unit in _LABELLED.findall(text):
            quantity = _PTU_LABELS[label]
            if quantity in values:
                return AirLine(line, "damaged")  # two lines run together
            values[quantity] = _measured(quantity, digits, unit or units.get(quantity))
    except InputError:
        return AirLine(line, "damaged")
    return AirLine(line, "reading" if values else "text", values)


def _positional(
    line: bytes, words: list[str], fields: Sequence[str], units: Mapping[Quantity, str]
) -> AirLine:
    if len(words) != len(fields) or not any(char.isdigit() or char == "*" for char in words[0]):
        return AirLine(line, "text")
    flags = words[fields.index("ERR")] if "ERR" in fields else ""
    values: dict[Quantity, Measured | None] = {}
    for index, (name, word) in enumerate(zip(fields, words, strict=True)):
        if quantity := _PTU_LABELS.get(name):
            sent = words[index + 1] if list(fields[index + 1 : index + 2]) == ["U"] else None
            faulty = flags[_PTU_FLAGS[quantity] :][:1] == "1"
            unit = _agreed_unit(quantity, sent, units.get(quantity))
            values[quantity] = None if faulty else _measured(quantity, word, unit)
    return AirLine(
        line, "reading", values, words[fields.index("SN")] if "SN" in fields else "", flags
    )


def decode_omega(line: bytes, request: str, model: str) -> AirLine:
    """Decode an Omega logger's answer. It is a bare number, so only the request says what it is."""
    text = line.decode("latin-1").strip()
    asked = {
        command: (quantity, unit) for quantity, (command, unit) in OMEGA_REQUESTS[model].items()
    }
    # *SRB is never sent, as its two values come as two lines; a capture of it can still be read.
    asked["*SRB"] = ("humidity", "%") if text.startswith(",") else ("temperature", "°C")
    digits = text.removeprefix(",") if request == "*SRB" else text
    if request in asked and re.fullmatch(r"[-+]?[0-9]+\.[0-9]+", digits):
        quantity, unit = asked[request]
        return AirLine(line, "reading", {quantity: (Decimal(digits), unit)})
    return AirLine(line, "error" if text in ("ERROR!", "Serial Time Out") else "damaged")


def decode_pattern(
    line: bytes, pattern: re.Pattern[str], units: Mapping[Quantity, str], encoding: str, mark: str
) -> AirLine:
    """A group such as `pressure_unit` must agree with the configured unit."""
    try:
        match = pattern.fullmatch(line.decode(encoding).strip())
        if match is None:
            return AirLine(line, "text")
        groups = match.groupdict()
        values = {
            name: _measured(
                name,
                groups[name],
                _agreed_unit(name, groups.get(f"{name}_unit"), units[name]),
                mark,
            )
            for name in QUANTITIES
            if groups.get(name)
        }
    except (UnicodeDecodeError, InputError):
        return AirLine(line, "damaged")
    return AirLine(line, "reading", values)


def decode_omega_sample(line: bytes, model: str) -> AirLine:
    """A whole sample as it is recorded: the answers to the model's requests, in their order."""
    answers, requests = line.split(), [request for request, _ in OMEGA_REQUESTS[model].values()]
    if len(answers) != len(requests):
        return AirLine(line, "damaged")
    values: dict[Quantity, Measured | None] = {}
    for answer, request in zip(answers, requests, strict=True):
        values |= decode_omega(answer, request, model).values
    return AirLine(line, "reading", values)
