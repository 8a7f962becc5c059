"""How a need is met on the pages. Most are met by the field or the button that the text names."""

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError

_FOR_NEEDS = {
    Need.AMEND: "To replace it, give its number under “It replaces certificate”.",
    Need.CHANGE_DETAILS: "See “Correct names and addresses”.",
    Need.COLUMN_MEANING: "Say below what it is, or type ignore.",
    Need.COLUMN: "Say below which column it is.",
    Need.ENCODING: "Give the encoding below.",
    Need.OWNER: "Choose the owner.",
    Need.PERIOD: "Give those times below.",
    Need.WORD: "Say below what it stands for.",
    Need.ENTER_IN_REGISTER: "See “Register”.",
    Need.ERA: "Type that below, as the column's meaning.",
    Need.RECOMPUTE: "See “Compute again”.",
    Need.START_DAEMON: "Ask whoever looks after that computer to start it.",
}


def explained(error: ExplainedError) -> str:
    """An error's text, and how to meet its need."""
    advice = _FOR_NEEDS.get(error.need, "") if error.need else ""
    return f"{error} {advice}".strip()
