"""Gives codes to the sentences that earlier releases recorded. No other module reads a sentence.

The English here is that of the records, and so it never changes.
"""

import contextlib
import re
from collections.abc import Collection
from datetime import date

from counterpoise.language.message import Message, Value, Words, code_of, english

_SIMULATED = "SIMULATED: these readings came from a simulator. This is not a calibration."
_EXPIRY = re.compile(r"The certificate of (.+?) was due on (\d{4}-\d\d-\d\d)\.")
_KEY_OF_A_WEIGHT = (
    r"(?:none,|(?:certificate|correction|conventional_mass|true_\w+|U|k|calibration_air|material"
    r"|density\w*|volume\w*|nominal|class|tolerances|mpe|expansion|drift|previous|convection"
    r"|polarisation|susceptibility|roughness_\w+) )"
)
_REMARKS = {
    "simulated": re.escape(_SIMULATED) + "$",
    "no_registered_value": r"The register has no value of (?P<item>.+?) for \d{4}-",
    "differs_from_register": rf"The job gives (?P<item>.+?) {_KEY_OF_A_WEIGHT}",
    "from_qualification": r"The (?P<key>.+?) of (?P<item>.+): from its qualification",
    "no_qualification": r"(?P<item>.+) had no qualification",
    "sensor_certificate": r"The (?P<key>\w+) sensor's certificate",
    "quantity_uncorrected": r"No sensor's correction was applied to the imported (?P<key>\w+)\.",
}
# The beginning of each check's name, with its code and its kind.
_CHECKS = (
    ("conformity of ", "property_conformity", "property"),
    ("conformity", "conformity", "verdict"),
    ("air measured", "air_measured", "measurement"),
    ("ambient limits", "class_air_limits", "measurement"),
    ("check standard", "check_standard", "measurement"),
    ("class of the reference", "reference_class", "measurement"),
    ("cycles for the class", "cycles_for_class", "measurement"),
    ("F-test", "f_test", "measurement"),
    ("humidity change", "air_change", "measurement"),
    ("Monte Carlo", "monte_carlo", "measurement"),
    ("plausible deliveries", "plausible_deliveries", "measurement"),
    ("plausible difference", "plausible_difference", "measurement"),
    ("plausible entries", "plausible_entries", "measurement"),
    ("plausible evaporation", "plausible_evaporation", "measurement"),
    ("plausible fillings", "plausible_fillings", "measurement"),
    ("plausible readings", "plausible_readings", "measurement"),
    ("room limits", "room_limits", "measurement"),
    ("standard deviation", "standard_deviation", "measurement"),
    ("standard of the restraint", "restraint_standard", "measurement"),
    ("stated MPE", "stated_mpe", "measurement"),
    ("temperature change", "air_change", "measurement"),
    ("tests for", "tests_for_method", "measurement"),
    ("U against MPE/3", "u_against_mpe", "measurement"),
    ("USP <41> accuracy", "usp_accuracy", "measurement"),
    ("USP <41> repeatability", "usp_repeatability", "measurement"),
)


def _recorded(code: str, text: str, /, **values: Value) -> Message:
    return Message.recorded(code, text, values)


def remark(words: Words) -> Message:
    """A note or a reservation as a message. One that a person wrote has the code "remark"."""
    if isinstance(words, Message):
        return words
    for code, pattern in _REMARKS.items():
        if found := re.match(pattern, words):
            return _recorded(code, words, text=words, **found.groupdict())
    if " was due on " in words:
        return _recorded("expiry_remark", words, text=words, expired=_expiries(words))
    return _recorded("remark", words, text=words)


def _expiries(text: str) -> list[Message]:
    found = []
    for match in _EXPIRY.finditer(text):
        with contextlib.suppress(ValueError):
            due = date.fromisoformat(match[2])
            found.append(_recorded("certificate_expired", match[0], item=match[1], due=due))
    return found


def is_a_reservation(note: str) -> bool:
    """Whether a note tells of an expiry, which the first release did not set apart."""
    return " was due on " in note


def qualified_keys(note: Message) -> list[str]:
    """The comparator's keys that a "from_qualification" note is about. It once named several."""
    return str(note.values["key"]).split(" and ")


def is_of_a_block(note: Words, titles: Collection[Words]) -> bool:
    """Whether a note that has no code of its own is about a block with one of these titles."""
    has_no_code = code_of(note) in (None, "remark")
    return has_no_code and english(note).startswith(tuple(map(english, titles)))


def skipped_note(part: str, reason: str) -> str:
    """The note for a skipped piece, which its entry did not hold."""
    return f"{part} was not calibrated: {reason.rstrip('.')}."


def operator_note(operator: str, text: str) -> str:
    """The note for an operator's remark, which its entry did not hold."""
    return f"{operator} noted: {text}"


def check_title(name: str) -> tuple[Message, str]:
    """A check's name as a message, and the check's kind."""
    for beginning, code, kind in _CHECKS:
        if name.startswith(beginning):
            return _recorded(code, name, text=name), kind
    return _recorded("check", name, text=name), "measurement"


def check_detail(detail: str) -> Words:
    why = detail.removeprefix("not assessed: ")
    return detail if why == detail else _recorded("not_assessed", detail, why=why)


def table_code(title: str) -> str | None:
    """The code of a table whose figures `verify` compares. Other tables need none."""
    if title.startswith("Uncertainty in use along the curve"):
        return "in_use_along_curve"
    return "in_use" if title.startswith("Uncertainty in use") else None


def is_no_certificate(content: bytes) -> bool:
    """Whether a PDF is a draft or an internal report, which its title alone once told."""
    return (
        re.search(rb">(Draft calibration certificate|Internal report[^<]*)</", content) is not None
    )
