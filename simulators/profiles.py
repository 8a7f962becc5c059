"""Real models as they are shipped, and with the menu options that laboratories commonly set.

Each follows its maker's manual. None has been compared with the instrument itself.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from counterpoise.simulators.at import AtSimulator
from counterpoise.simulators.bench import Bench
from counterpoise.simulators.instrument import SimulatedBalance
from counterpoise.simulators.printing import (
    AndSimulator,
    KernSimulator,
    OhausSimulator,
    PrintingBalance,
    ShimadzuSimulator,
)
from counterpoise.simulators.radwag import RadwagSimulator
from counterpoise.simulators.sbi import SbiSimulator
from counterpoise.simulators.sics import SicsSimulator


@dataclass(frozen=True)
class Profile:
    protocol: str
    baud: int
    make: Callable[[Bench], SimulatedBalance]

    def simulator(self, bench: Bench) -> SimulatedBalance:
        balance = self.make(bench)
        balance.baud = self.baud
        return balance


def _mettler(*, sends: str = "on request", reports_keys: bool = True) -> Profile:
    def make(bench: Bench) -> SimulatedBalance:
        balance = SicsSimulator(bench)
        balance.reports_keys = reports_keys
        balance.auto_print, balance.interval = sends != "on request", 0.2
        balance.sends_when_settled = sends == "when settled"
        return balance

    return Profile("mt-sics", 9600, make)


def _sartorius(
    baud: int, *, only_stable: bool, auto_print: bool = False, frame: str = "22"
) -> Profile:
    def make(bench: Bench) -> SimulatedBalance:
        balance = SbiSimulator(bench)
        balance.waits_for_stability = only_stable
        balance.auto_print, balance.interval = auto_print, 0.4
        balance.long_frames, balance.padded = frame != "16", frame != "unpadded"
        return balance

    return Profile("sbi", baud, make)


def _radwag(name_width: int) -> Profile:
    def make(bench: Bench) -> SimulatedBalance:
        balance = RadwagSimulator(bench)
        balance.name_width = name_width
        return balance

    return Profile("radwag", 9600, make)


def _printing(
    protocol: str, kind: type[PrintingBalance], baud: int, *, continuous: bool = False
) -> Profile:
    def make(bench: Bench) -> SimulatedBalance:
        balance = kind(bench)
        balance.auto_print, balance.interval = continuous, 0.2
        return balance

    return Profile(protocol, baud, make)


def _shimadzu_without_stability(bench: Bench) -> SimulatedBalance:
    balance = ShimadzuSimulator(bench)
    balance.sends_stability = False
    return balance


PROFILES: Mapping[str, Profile] = {
    "mettler-xp": _mettler(),
    "mettler-xp-continuous": _mettler(sends="always"),
    "mettler-xp-send-on-settling": _mettler(sends="when settled"),
    "mettler-weigh-module": _mettler(reports_keys=False),
    "mettler-at": Profile("mettler-at", 2400, AtSimulator),
    "sartorius-cce": _sartorius(1200, only_stable=True),
    "sartorius-cce-without-stability": _sartorius(1200, only_stable=False),
    "sartorius-cce-16-characters": _sartorius(1200, only_stable=True, frame="16"),
    "sartorius-cce-auto-print": _sartorius(1200, only_stable=False, auto_print=True),
    "sartorius-cce-auto-print-stable": _sartorius(1200, only_stable=True, auto_print=True),
    "sartorius-cubis": _sartorius(19200, only_stable=False),
    "sartorius-cubis-unpadded": _sartorius(19200, only_stable=False, frame="unpadded"),
    "radwag": _radwag(3),
    "radwag-22-characters": _radwag(4),
    "and": _printing("a&d", AndSimulator, 2400),
    "and-continuous": _printing("a&d", AndSimulator, 2400, continuous=True),
    "shimadzu": _printing("shimadzu", ShimadzuSimulator, 9600),
    "shimadzu-without-stability": Profile("shimadzu", 9600, _shimadzu_without_stability),
    "ohaus": _printing("ohaus", OhausSimulator, 9600),
    "kern-kcp": _printing("kern", KernSimulator, 9600),
}
