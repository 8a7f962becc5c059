"""A Mettler-Toledo balance that speaks MT-SICS."""

import asyncio
from decimal import Decimal

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import convert_mass
from counterpoise.simulators.bench import Display
from counterpoise.simulators.instrument import SimulatedBalance

_LEVELS = {
    0: ("I0", "I1", "I2", "I3", "I4", "I5", "S", "SI", "SIR", "Z", "ZI", "@"),
    1: ("D", "DW", "K", "T", "TA", "TAC", "TI"),
    2: ("C", "C0", "C3", "I10", "I11", "M21", "UPD", "WS"),
}
_UNIT_CODES = {"0": "g", "1": "kg", "3": "mg", "4": "ug"}


class SicsSimulator(SimulatedBalance):
    own_faults = (*SimulatedBalance.own_faults, "self-adjust")
    key_mode = "1"
    reports_keys = True
    sends_when_settled = False  # with `auto_print`: one line each time, and not a stream
    name = ""
    _was_stable = True
    _door = "0"

    def _say_value(self, head: str, grams: Decimal) -> None:
        digits = self._digits(grams)
        if int(grams.as_tuple().exponent) > int(self.bench.mechanism.d.as_tuple().exponent) and (
            self.bench.script is None and "." in digits
        ):
            digits += " "  # DeltaRange
        self._send(f"{head} {digits:>10} ".encode() + self._unit_bytes + b"\r\n", value=True)

    def _weigh(self, display: Display, *, must_be_stable: bool = False) -> None:
        if self._error_next:
            self._error_next = False
            self._say("S S  Error 10b")
        elif self._adjusting or (must_be_stable and display.state == "moving"):
            self._say("S I")
        elif display.state in ("overload", "underload"):
            self._say("S +" if display.state == "overload" else "S -")
        else:
            self._say_value("S S" if display.state == "stable" else "S D", display.value)

    def _null(self, name: str, display: Display) -> None:
        status = {"overload": "+", "underload": "-", "moving": "D", "stable": "S"}[display.state]
        if status in "+-" or (status == "D" and len(name) == 1):
            self._say(f"{name} {'I' if status == 'D' else status}")
        elif name[0] == "Z":
            self.bench.set_zero()
            self._say("Z A" if name == "Z" else f"ZI {status}")
        else:
            self.bench.set_tare()
            self._say_value(f"{name} {status}", self._tare())

    def _tare(self) -> Decimal:
        return Decimal(repr(self.bench.tare)).quantize(self.bench.mechanism.d)

    def _stream_line(self, display: Display) -> None:
        is_stable = display.state == "stable"
        if not self.sends_when_settled or (is_stable and not self._was_stable):
            self._weigh(display)
        self._was_stable = is_stable

    async def _stream(self) -> None:
        while True:
            self._weigh(self.bench.display())
            await asyncio.sleep(self.interval)

    async def _adjust(self, name: str, tail: str = "") -> None:
        self._say(f"{name} B{tail}")
        self._say(f"{name} {'A' if await self._adjustment() else 'I'}{tail}")

    def _obey(self, command: str) -> None:
        name, _, argument = command.partition(" ")
        if name in ("S", "SI", "SIR", "@", "C"):
            self._cancel_pending()
        if not (self._weighing(name, argument) or self._setting(name, argument)):
            self._say(self._information(command) or "ES")

    def _weighing(self, name: str, argument: str) -> bool:
        match name, argument.split():
            case "S", []:
                self._once_stable(lambda display: self._weigh(display, must_be_stable=True))
            case "SI", []:
                self._weigh(self.bench.display())
            case "SIR", []:
                self._begin(self._stream())
            case "Z" | "T", []:
                self._once_stable(lambda display: self._null(name, display))
            case "ZI" | "TI", []:
                self._null(name, self.bench.display())
            case "TA", []:
                self._say_value("TA A", self._tare())
            case "TA", [value, unit]:
                try:
                    self.bench.tare = float(convert_mass(Decimal(value), unit, "g"))
                    self._say_value("TA A", self._tare())
                except (ArithmeticError, InputError, ValueError):
                    self._say("TA L")
            case "TAC", []:
                self.bench.tare = 0.0
                self._say("TAC A")
            case "C3", []:
                self._spawn(self._adjust("C3"))
            case _:
                return False
        return True

    def _setting(self, name: str, argument: str) -> bool:
        match name, argument.split():
            case "@", []:
                self.key_mode = "1"
                self._say(f'I4 A "{self.serial}"')
                return True
            case "C", []:
                self._say("C B")
            case "K", ["1" | "2" | "3" | "4" as mode] if self.reports_keys:
                self.key_mode = mode
            case ("D", [_, *_]) | ("DW", []):
                pass
            case "I10", [_, *_]:
                self.name = argument.strip('"')
            case "M21", ["0", code] if code in _UNIT_CODES:
                self.unit = _UNIT_CODES[code]
            case "UPD", [rate] if rate.isdigit() and 0 < int(rate) <= 100:
                self.interval = 1 / int(rate)
            case "WS", ["0" | "1" | "2" as door] if self.has_doors:
                self._door, self.doors_closed = door, door == "0"
            case "K" | "M21" | "UPD", [_, *_]:
                self._say(f"{name} L")
                return True
            case _:
                return False
        self._say(f"{name} A")
        return True

    def _information(self, command: str) -> str | None:
        entries = [f'{level} "{name}"' for level, names in _LEVELS.items() for name in names]
        return {
            "I0": "\r\n".join(
                [*(f"I0 B {entry}" for entry in entries[:-1]), f"I0 A {entries[-1]}"]
            ),
            "I1": 'I1 A "012" "2.30" "2.22" "2.33" ""',
            "I2": f'I2 A "SIMULATED comparator {self.bench.mechanism.capacity:g} g"',
            "I3": 'I3 A "1.00 0.0.0.0.0"',
            "I4": f'I4 A "{self.serial}"',
            "I5": 'I5 A "00000000A"',
            "I10": f'I10 A "{self.name}"',
            "I11": 'I11 A "SIMULATED"',
            "C0": 'C0 A 0 0 ""',
            "UPD": f"UPD A {1 / self.interval:g}",
            "WS": f"WS A {self._door}" if self.has_doors else None,
        }.get(command)

    def _fault_restart(self) -> None:
        self._cancel_pending()
        self.key_mode = "1"
        self.bench.set_zero()
        self._say(f'\xfe\x00I4 A "{self.serial}"')

    def _fault_adjust(self) -> None:
        async def unannounced() -> None:
            await self._adjustment()

        self._spawn(self._adjust("K", " 0") if self.key_mode == "4" else unannounced())

    def _fault_self_adjust(self) -> None:
        """Adjust unasked, as by a timer. No key is reported, and the balance takes a new zero."""

        async def adjust() -> None:
            await self._adjustment()
            self._fault_jump()

        self._spawn(adjust())

    def _fault_print_key(self) -> None:
        if self.key_mode == "4":
            self._say("K B 3\r\nK A 3")
        else:
            self._once_stable(self._weigh)
