"""What a balance's line can mean. Only an `Indication` is ever a candidate for a reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from counterpoise.metrology.units import convert_mass

# The micro sign in ASCII, Latin-1, the DOS code page and UTF-8 (as micro and as mu).
_MICROGRAM = {"ug", "\xb5g", "\xe6g", "\xc2\xb5g", "\xce\xbcg"}
METRIC_UNITS = {"kg", "g", "mg", "ug"}
MASS_UNITS = METRIC_UNITS | {"lb", "oz"}
# Units that balances offer. A line with any other has been damaged.
_OTHER_UNITS = {
    "ct", "N", "lb", "oz", "ozt", "GN", "gr", "dwt", "mom", "msg", "tlh", "tls", "tlt", "tlc",
    "tcl", "tola", "tol", "baht", "bat", "K", "MS", "/lb", "PCS", "pcs", "%", "t",
}  # fmt: skip


@dataclass(frozen=True)
class Indication:
    """The load on the pan, with the digits that were sent. SBI sends no unit while unstable."""

    raw: bytes
    value: Decimal
    unit: str | None
    stable: bool
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_zero(self) -> bool:
        """Whether the value is zero, within three of its last digit."""
        return abs(self.value.scaleb(-int(self.value.as_tuple().exponent))) <= 3


@dataclass(frozen=True)
class Reply:
    """A line that is no weight: a status, an acknowledgement, an error, text or damage."""

    raw: bytes
    kind: str
    details: Mapping[str, Any] = field(default_factory=dict)


BalanceLine = Indication | Reply


def known_unit(sent: str) -> str | None:
    if sent in _MICROGRAM:
        return "ug"
    return sent if sent in METRIC_UNITS or sent in _OTHER_UNITS else None


def is_busy(message: BalanceLine) -> bool:
    return isinstance(message, Reply) and message.kind == "not_now"


def grams_of(message: BalanceLine) -> float | None:
    if isinstance(message, Indication) and message.unit in MASS_UNITS:
        return float(convert_mass(message.value, str(message.unit), "g"))
    return None
