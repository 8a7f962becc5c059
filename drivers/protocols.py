"""The table of protocols."""

from collections.abc import Callable

from counterpoise.drivers import radwag_codec, sbi_codec, sics_codec
from counterpoise.drivers.balance import Balance
from counterpoise.drivers.changer import Changer
from counterpoise.drivers.line_changer import LineChanger
from counterpoise.drivers.line_patterns import parse_pattern
from counterpoise.drivers.listening import (
    AndBalance,
    KernBalance,
    ListeningBalance,
    OhausBalance,
    PatternBalance,
    ShimadzuBalance,
)
from counterpoise.drivers.loggers import LineLogger, Logger, OmegaIbthx, OmegaIthx, Ptu300
from counterpoise.drivers.messages import BalanceLine
from counterpoise.drivers.radwag import RadwagBalance
from counterpoise.drivers.sbi import SbiBalance
from counterpoise.drivers.sics import AtBalance, SicsBalance
from counterpoise.drivers.turntables import H1006, H10005

LISTENERS: list[type[ListeningBalance]] = [AndBalance, ShimadzuBalance, OhausBalance, KernBalance]
_BALANCES: list[type[Balance]] = [
    SicsBalance,
    SbiBalance,
    AtBalance,
    RadwagBalance,
    *LISTENERS,
    PatternBalance,
]
_LOGGERS: list[type[Logger]] = [Ptu300, OmegaIthx, OmegaIbthx, LineLogger]

BALANCES = {driver.protocol: driver for driver in _BALANCES}
LOGGERS = {driver.protocol: driver for driver in _LOGGERS}
PATTERN = PatternBalance.protocol
MANUAL = "manual"  # no port: the operator types each reading


# For reading a recorded line again, with no port.
DECODERS: dict[str, Callable[[bytes], BalanceLine]] = {
    "mt-sics": sics_codec.decode,
    "mettler-at": sics_codec.decode_at,
    "sbi": sbi_codec.decode,
    "radwag": radwag_codec.decode,
    **{driver.protocol: driver.decode for driver in LISTENERS},
}
OTHER_SPELLINGS = {"and": "a&d", "aandd": "a&d"}

_CHANGERS: list[type[Changer]] = [H1006, H10005, LineChanger]
CHANGERS = {driver.protocol: driver for driver in _CHANGERS}


def recorded_protocol(protocol: str, pattern: str) -> str:
    """How a run records a balance's protocol, so that its lines can be read again."""
    return f"{PATTERN} {pattern}" if protocol == PATTERN else protocol


def decoder_of(recorded: str) -> Callable[[bytes], BalanceLine]:
    protocol, _, pattern = recorded.partition(" ")
    return parse_pattern(pattern).decode if protocol == PATTERN else DECODERS[protocol]
