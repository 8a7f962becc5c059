"""What the print keys of A&D, Shimadzu, Ohaus and Kern balances send. There is no I/O here.

An indication whose line does not say whether it is stable has "stability" in its details.
"""

import re
from decimal import Decimal

from counterpoise.drivers import radwag_codec
from counterpoise.drivers.messages import BalanceLine, Indication, Reply, known_unit

_NUMBER = r"[0-9]+(?:[.,][0-9]+)?\.?"
_AND = re.compile(
    r"(?P<head>ST|US|QT)[,;\t](?:(?P<of_indicator>NT|GS|TR),|(?P<legend>N|G|T|PT) ?[,;\t])?"
    r"(?P<value>[-+][0-9.,]+?)[,;\t]?(?P<unit>[ A-Za-z%]{2,3})"
)
# The CSV and TAB formats may begin with an id, a count, the date and the time.
_AND_PREFIX = re.compile(
    r"(?:(?!US|OL)[-0-9A-Z ]{1,13}[,;\t])??(?:No[,;\t][0-9]{3}[,;\t])?(?:[0-9/]{10}[,;\t])?"
    r"(?:[0-9:]{8}[,;\t])?(?=(?:ST|US|QT|OL)[,;\t])"
)
_AND_DUMP = re.compile(rf"(?P<head>WT|US|QT) +(?P<value>[-+]?{_NUMBER})(?P<unit>[ A-Za-z%]{{3}})")
_SHIMADZU = re.compile(
    r"(?P<letter>[SUD]?)(?P<sign>[ -])"
    r"(?P<field> *[0-9]+(?:\.[0-9]*)?(?P<bracket>\[[0-9]{1,2}\])?)"
    r"(?P<unit>[A-Za-z%][A-Za-z ]{1,2}| [A-Za-z][A-Za-z ])"
)
_DEFENDER = re.compile(
    r"(?P<field>[ -] [ 0-9.,]{7}) (?P<unit>[A-Za-z%][A-Za-z ]{4})(?P<unstable>[ ?])"
    r"(?P<legend>[A-Z ]{3})"
)
_KERN = re.compile(rf"(?P<field> *-?{_NUMBER}) (?P<unit>[a-z][a-z ]{{2}})")
_OHAUS = re.compile(
    rf"(?P<field> *-?{_NUMBER}) +(?P<unit>[A-Za-z%]{{1,5}})(?: +(?P<unstable>\?))?"
    r"(?: +(?P<legend>[A-Z]+)| +[0-9]{2}:[0-9]{2}:[0-9]{2})? *"
)
_KCP = re.compile(rf"S (?P<status>[SD]) +(?P<value>-? *{_NUMBER}) (?P<unit>\S+) *")
_KCP_STATUSES = {"S I": "not_now", "S +": "overload", "S -": "underload"}
_COUNTS = ("PC", "PCS", "pcs")


def _weight(
    line: bytes, digits: str, unit: str, stable: bool | None, *, net: bool = False
) -> BalanceLine:
    digits = re.sub(r"[][ +]", "", digits).replace(",", ".")
    if unit.strip() in _COUNTS:
        return Reply(line, "count")
    known = known_unit(unit.strip())
    if known is None or not re.fullmatch(rf"-?{_NUMBER}", digits):
        return Reply(line, "damaged")
    details: dict[str, object] = {"net": net}
    if stable is None:
        details["stability"] = "unknown"
    return Indication(line, Decimal(digits), known, bool(stable), details)


def other_line(line: bytes) -> Reply:
    """Decode a line that is no weight. A print template may hold the date, a name or dashes."""
    is_text = line.isascii() and line.decode().isprintable()
    return Reply(
        line, "text" if is_text and not re.search(rb"\d[,;]? *[kmu]?g\b", line) else "damaged"
    )


def decode_and(line: bytes) -> BalanceLine:
    text = line.decode("latin-1")
    if prefix := _AND_PREFIX.match(text):
        text = text[prefix.end() :]
    # What follows an overload's sign parses as a number.
    if match := re.match(r"OL[,;\t](?:[A-Z ]{1,2}[,;\t])?([-+])", text):
        return Reply(line, "overload" if match[1] == "+" else "underload")
    if re.fullmatch(r"[-+][0-9.]{8,9}", text):
        return Reply(line, "no_unit")
    if re.fullmatch(r"EC,E[0-9]+", text):
        return Reply(line, "error")
    legend = None
    if match := _AND.fullmatch(text):
        legend, is_short = match["of_indicator"] or match["legend"], bool(match["of_indicator"])
        is_whole = len(match["unit"]) == (2 if is_short else 3)
        is_whole &= len(match["value"]) in ((8,) if is_short else (9, 10))
    elif match := _AND_DUMP.fullmatch(text):
        is_whole = len(text) == 16
    else:
        return other_line(line)
    if not is_whole:
        return Reply(line, "damaged")
    if match["head"] == "QT" or legend in ("TR", "T", "PT"):
        return Reply(line, "count")
    is_stable = match["head"] != "US"
    return _weight(line, match["value"], match["unit"], is_stable, net=legend in ("NT", "N"))


def decode_shimadzu(line: bytes, widths: tuple[int, ...] = (8, 9)) -> BalanceLine:
    text = line.decode("latin-1")
    if match := re.fullmatch(r"[SUD]?(-?) *[Oo]L *", text):
        return Reply(line, "underload" if match[1] else "overload")
    match = _SHIMADZU.fullmatch(text)
    if match is None:
        return other_line(line)
    if match["unit"].startswith(" "):  # the last place of a wider value is blank
        widths = (8,)
    if len(match["field"]) - (2 if match["bracket"] else 0) not in widths:
        return Reply(line, "damaged")
    stable = match["letter"] == "S" if match["letter"] else None
    return _weight(line, match["sign"] + match["field"], match["unit"], stable)


def decode_ohaus(line: bytes) -> BalanceLine:
    text = line.decode("latin-1")
    match = _DEFENDER.fullmatch(text)
    if match is None:
        match = _OHAUS.fullmatch(text)
        if match is None:
            return other_line(line)
        if not 10 <= len(match["field"]) <= 12:
            return Reply(line, "damaged")
    legend = (match["legend"] or "").strip()
    if legend not in ("", "G", "N", "NET"):
        return Reply(line, "count")
    if re.search(r"[0-9] +[0-9.,]|[.,] +[0-9]", match["field"]):
        return Reply(line, "damaged")
    is_stable = match["unstable"] != "?"
    return _weight(line, match["field"], match["unit"], is_stable, net=legend in ("N", "NET"))


def decode_kern(line: bytes) -> BalanceLine:
    """Decode a line of a Kern balance, which may use KCP, Radwag's frames or Shimadzu's."""
    text = line.decode("latin-1")
    if text.rstrip() in _KCP_STATUSES:
        return Reply(line, _KCP_STATUSES[text.rstrip()])
    of_radwag = radwag_codec.decode(line)
    if "gap" in of_radwag.details:
        return of_radwag
    if match := _KCP.fullmatch(text):
        return _weight(line, match["value"], match["unit"], match["status"] == "S")
    if (match := _KERN.fullmatch(text)) and len(match["field"]) == 12:
        return _weight(line, match["field"], match["unit"], stable=True)  # else it has no unit
    return decode_shimadzu(line, (8, 9, 10))


def may_be_recorded(message: BalanceLine) -> bool:
    """Whether a line may be a reading. One of unknown stability needs a second of the same
    value.
    """
    return isinstance(message, Indication) and (message.stable or "stability" in message.details)
