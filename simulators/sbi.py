"""A Sartorius balance that speaks SBI."""

import re

from counterpoise.simulators.bench import Display
from counterpoise.simulators.instrument import SimulatedBalance

_COMMAND = re.compile(rb"\x1b([A-Z]|[a-z][A-Za-z0-9]*_)")


class SbiSimulator(SimulatedBalance):
    own_faults = (*SimulatedBalance.own_faults, "tare-line")
    long_frames = True  # 22 characters, with an ID code
    padded = True
    waits_for_stability = False

    def _stream_line(self, display: Display) -> None:
        self._print(display)

    def _take_commands(self) -> list[str]:
        found = list(_COMMAND.finditer(self._input))
        self._input = self._input[found[-1].end() :] if found else self._input
        return [match[1].decode() for match in found]

    def _frame(self, code: str, body: bytes, *, value: bool = False) -> None:
        head = code.ljust(6).encode() if self.long_frames else b""
        self._send(head + body.ljust(14) + b"\r\n", value=value)

    def _print(self, display: Display, code: str = "N") -> None:
        if self._error_next:
            self._error_next = False
            self._frame("Stat", b"   Err  54")
        elif self._adjusting:
            self._frame("Stat", b"   Cal.Int.")
        elif display.state in ("overload", "underload"):
            self._frame("Stat", b"      High" if display.state == "overload" else b"      Low")
        elif display.state == "stable" or not self.waits_for_stability:
            digits = ("-" if display.value.is_signed() else "+") + self._digits(
                display.value.copy_abs()
            ).rjust(9)
            unit = self._unit_bytes if display.state == "stable" else b""
            if self.padded:
                self._frame(code, f"{digits} ".encode() + unit.ljust(3), value=True)
            else:
                words = f"{code} {digits[0]} {digits[1:].strip()} ".encode() + unit
                self._send(words.strip() + b"\r\n", value=True)

    def _obey(self, command: str) -> None:
        texts = {
            "x1_": "SIMULATED-CCE",
            "x2_": f"SerNo.    {self.serial:>10}",
            "x3_": "BAC:        00-00-01",
        }
        match command:
            case "P" if self.auto_print:
                self.auto_print = False  # as a real one may, which is why a driver must not send it
            case "P" | "kP_":
                self._fault_print_key()
            case "T" | "U" | "f4_":
                self._once_stable(lambda _: self.bench.set_tare())
            case "V" | "f3_":
                self._once_stable(lambda _: self.bench.set_zero())
            case "Z":
                self._fault_adjust()
            case "S":
                self._fault_restart()
            case "x1_" | "x2_" | "x3_":
                self._send(texts[command].ljust(20).encode() + b"\r\n")
            case "w0_" if self.has_doors:
                self._frame("Stat", b"      W 016CCC" if self.doors_closed else b"      W 000OCC")
            case "w1_" | "w2_" | "w3_" | "w4_" if self.has_doors:
                self.doors_closed = command == "w2_"

    def _fault_print_key(self) -> None:
        if self.waits_for_stability and self.bench.display().state == "moving":
            self._once_stable(self._print)
        else:
            self._print(self.bench.display())

    def _fault_restart(self) -> None:
        self._cancel_pending()
        self.bench.set_zero()
        self._send(b"\x11")

    def _fault_adjust(self) -> None:
        async def adjust() -> None:
            if not await self._adjustment():
                self._frame("Stat", b"   Err  03")

        self._adjusting = True
        self._print(self.bench.display())
        self._spawn(adjust())

    def _fault_tare_line(self) -> None:
        if self.long_frames:
            self._print(Display("stable", self.bench.mechanism.d * 12345), "T")
