"""What the print keys of A&D, Shimadzu, Ohaus and Kern balances send. There is no I/O here.

An indication whose line does not say whether it is stable has "stability" in its details.
"""

import re
from decimal import Decimal

from counterpoise.drivers import radwag_codec
from counterpoise.drivers.messages import BalanceLine, Indication, Reply, known_unit

_NUMBER = r"[0-9]+(?:[.,][0-9]+)?\.?"
_AND = re.compile(
    r"(?P<head>ST|US|QT)[,;](?:(?P<legend>NT|GS|TR),)?"
    r"(?P<value>[-+][0-9.,]+?)[,;]?(?P<unit>[ A-Za-z%]{2,3})"
)
_AND_DUMP = re.compile(rf"(?P<head>WT|US|QT) +(?P<value>[-+]?{_NUMBER})(?P<unit>[ A-Za-z%]{{3}})")
_SHIMADZU = re.compile(
    r"(?P<letter>[SUD]?)(?P<sign>[ -])"
    r"(?P<field> *[0-9]+(?:\.[0-9]*)?(?P<bracket>\[[0-9]{1,2}\])?)(?P<unit>[A-Za-z%][A-Za-z ]{1,2})"
)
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


def _other(line: bytes) -> Reply:
    """Decode a line that is no weight. A print template may hold the date, a name or dashes."""
    is_text = line.isascii() and line.decode().isprintable()
    return Reply(line, "text" if is_text and not re.search(rb"\d *[kmu]?g\b", line) else "damaged")


def decode_and(line: bytes) -> BalanceLine:
    text = line.decode("latin-1")
    if match := re.match(r"OL[,;](?:(?:NT|GS),)?([-+])", text):  # what follows parses as a number
        return Reply(line, "overload" if match[1] == "+" else "underload")
    if re.fullmatch(r"[-+][0-9.]{8,9}", text):
        return Reply(line, "no_unit")
    if re.fullmatch(r"EC,E[0-9]+", text):
        return Reply(line, "error")
    legend = None
    if match := _AND.fullmatch(text):
        legend = match["legend"]
        is_whole = len(match["unit"]) == (2 if legend else 3)
        is_whole &= len(match["value"]) in ((8,) if legend else (9, 10))
    elif match := _AND_DUMP.fullmatch(text):
        is_whole = len(text) == 16
    else:
        return _other(line)
    if not is_whole:
        return Reply(line, "damaged")
    if match["head"] == "QT" or legend == "TR":
        return Reply(line, "count")
    return _weight(line, match["value"], match["unit"], match["head"] != "US", net=legend == "NT")


def decode_shimadzu(line: bytes, widths: tuple[int, ...] = (8,)) -> BalanceLine:
    text = line.decode("latin-1")
    if match := re.fullmatch(r"[SUD]?(-?) *[Oo]L *", text):
        return Reply(line, "underload" if match[1] else "overload")
    match = _SHIMADZU.fullmatch(text)
    if match is None:
        return _other(line)
    if len(match["field"]) - (2 if match["bracket"] else 0) not in widths:
        return Reply(line, "damaged")
    stable = match["letter"] == "S" if match["letter"] else None
    return _weight(line, match["sign"] + match["field"], match["unit"], stable)


def decode_ohaus(line: bytes) -> BalanceLine:
    match = _OHAUS.fullmatch(line.decode("latin-1"))
    if match is None:
        return _other(line)
    if not 10 <= len(match["field"]) <= 12:
        return Reply(line, "damaged")
    if match["legend"] not in (None, "G", "N", "NET"):
        return Reply(line, "count")
    is_net = match["legend"] in ("N", "NET")
    return _weight(line, match["field"], match["unit"], not match["unstable"], net=is_net)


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
    return decode_shimadzu(line, (8, 9, 10))


def may_be_recorded(message: BalanceLine) -> bool:
    """Whether a line may be a reading. One of unknown stability needs a second of the same
    value.
    """
    return isinstance(message, Indication) and (message.stable or "stability" in message.details)
