"""Patterns that may describe a balance's lines, from those whose values the user has read."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby, islice, product

from counterpoise.daemon.setup.capture.recording import WITH_A_VALUE, Capture, Shown, Step
from counterpoise.drivers.line_patterns import NUMBER, decimals_of

_NET = re.compile(r"(?i)(?<![a-z])(net|netto|nt|n)(?![a-z])")
_WITH_A_UNIT = re.compile(r"(?i)\d[-+\] ]*([kmu]?g|lb|oz)\b")
_MOST_TRIED = 200


@dataclass(frozen=True)
class _Example:
    """A line, and where it has the number that the display showed."""

    text: str
    start: int
    end: int
    decimals: int
    mark: str  # none with no decimals


def _lines_of_the_display(step: Step, *, streams: bool) -> list[str]:
    """The lines that may hold what the display shows. Of a ticket, that is only the net line."""
    lines = [line.decode("latin-1") for line in step.lines()]
    weights = list(filter(_WITH_A_UNIT.search, lines))
    forms = {re.sub(r"[-+\d ]", "", line) for line in weights}
    if len(forms) < 2:
        return lines
    # With no tare, the gross line has the same value, so the values cannot tell them apart.
    return list(filter(_NET.search, weights)) or (lines if streams else [])


def _examples(lines: Sequence[str], shown: Shown) -> Iterator[_Example]:
    for text in lines:
        for found in re.finditer(NUMBER, text):
            decimals = decimals_of(found)
            size = Shown(Decimal(f"{found['whole']}.{decimals}"), shown.unit)
            if size.agrees_with(Shown(abs(shown.value), shown.unit)):
                yield _Example(text, *found.span(), len(decimals), found["mark"] or "")


def _with_padding(examples: Sequence[_Example]) -> list[_Example]:
    """Widen the numbers over the blanks and signs that all the lines have beside them."""
    if len({len(each.text) for each in examples}) > 1:
        return [replace(e, start=len(e.text[: e.start].rstrip("-+ "))) for e in examples]
    start, end = min(each.start for each in examples), max(each.end for each in examples)
    while start and all(each.text[start - 1] in "-+ " for each in examples):
        start -= 1
    while all(each.text[end : end + 1] == " " for each in examples):
        end += 1
    return [replace(each, start=start, end=end) for each in examples]


def _kind(characters: Sequence[str], *, digits_vary: bool) -> str:
    """What one place holds, by its character in each example."""
    has_digits = "".join(characters).replace(" ", "").isdecimal()
    if has_digits and (digits_vary or len(set(characters)) > 1):
        return "digits"
    if len(set(characters)) == 1:
        return "text"
    return "sign" if "-" in characters and set(characters) <= set("-+ ") else "either"


def _part(texts: Sequence[str], *, digits_vary: bool) -> str:
    """The pattern of texts of one length."""
    pattern, places = "", zip(*texts, strict=True)
    for kind, run in groupby(places, key=lambda each: _kind(each, digits_vary=digits_vary)):
        pieces = list(dict.fromkeys("".join(each) for each in zip(*run, strict=True)))
        pattern += {
            "text": pieces[0],
            "sign": "{sign}",
            "digits": f"{{digits:{len(pieces[0])}}}",
            "either": f"{{either:{'|'.join(pieces)}}}",
        }[kind]
    return pattern


def _pattern(examples: Sequence[_Example], unit: str, *, digits_vary: bool) -> str | None:
    if len({(each.start, len(each.text) - each.end) for each in examples}) > 1:
        return None
    widths, decimals = {e.end - e.start for e in examples}, {e.decimals for e in examples}
    form = str(min(widths)) if len(widths) == 1 else ""
    form += max(each.mark for each in examples) or "."
    form += str(min(decimals)) if len(decimals) == 1 else ""
    pattern = (
        _part([each.text[: each.start] for each in examples], digits_vary=digits_vary)
        + f"{{value:{form}}}"
        + _part([each.text[each.end :] for each in examples], digits_vary=digits_vary)
    )
    # A lone G may stand for gross, and so is not taken for the unit.
    spellings = unit if unit == "g" else f"{unit}|{unit.upper()}|{unit.capitalize()}"
    outside_of_fields = rf"(?<![A-Za-z])({spellings})(?![A-Za-z])(?![^{{]*\}})"
    pattern, count = re.subn(outside_of_fields, r"{unit:\1}", pattern)
    return pattern if count == 1 else None


def proposed_patterns(capture: Capture) -> list[str]:
    """The patterns to try. The first lets any other digits change, as a clock's would."""
    choices, units = [], set()
    for step in map(capture.step, WITH_A_VALUE):
        if step is None or step.shown is None:
            return []
        shown = Shown.of(step.shown)
        lines = _lines_of_the_display(step, streams="output" in capture.balance)
        choices.append(list(_examples(lines, shown)))
        units.add(shown.unit)
    found = [
        _pattern(_with_padding(examples), min(units), digits_vary=digits_vary)
        for digits_vary in (True, False)
        for examples in islice(product(*choices), _MOST_TRIED)
    ]
    return list(dict.fromkeys(filter(None, found))) if len(units) == 1 else []
