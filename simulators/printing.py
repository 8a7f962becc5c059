"""Balances of other makes, of which only the print key and the continuous output are simulated."""

import asyncio
from abc import abstractmethod

from counterpoise.simulators.bench import Display
from counterpoise.simulators.instrument import SimulatedBalance


class PrintingBalance(SimulatedBalance):
    """A balance that only prints. `commands` has whatever was sent to it, which should be
    nothing.
    """

    own_faults = ("print-key", "zero-key", "tare-key", "unsettled", "jump")
    line_end = b"\r\n"

    @abstractmethod
    def _line(self, display: Display, digits: str) -> str: ...

    def switch_on(self) -> None:
        super().switch_on()
        self._spawn(self._own_up())

    async def _own_up(self) -> None:
        """Print that this is a simulator. It cannot be asked, and its readings must not pass for
        real.
        """
        while True:
            self._send(b"SIMULATED" + self.line_end)
            await asyncio.sleep(0.5)

    def _take_commands(self) -> list[str]:
        received, self._input = self._input, b""
        return [received.decode("latin-1")]

    def _obey(self, command: str) -> None:
        pass

    def _stream_line(self, display: Display) -> None:
        line = self._line(display, self._digits(display.value.copy_abs()))
        self._send(line.encode("latin-1") + self.line_end, value=True)

    def _fault_print_key(self) -> None:
        self._stream_line(self.bench.display())

    def _fault_zero_key(self) -> None:
        self.bench.set_zero()

    def _fault_tare_key(self) -> None:
        self.bench.set_tare()


class AndSimulator(PrintingBalance):
    def _line(self, display: Display, digits: str) -> str:
        if display.state in ("overload", "underload"):
            return f"OL,{'+' if display.state == 'overload' else '-'}9999999E+19"
        head, sign = "ST" if display.state == "stable" else "US", "-" if display.value < 0 else "+"
        return f"{head},{sign}{digits:0>8}{self.unit:>3}"


class ShimadzuSimulator(PrintingBalance):
    line_end = b"\r"
    sends_stability = True

    def _line(self, display: Display, digits: str) -> str:
        letter = ("S" if display.state == "stable" else "U") if self.sends_stability else ""
        if display.state in ("overload", "underload"):
            return f"{letter}{' ' if display.state == 'overload' else '-'}    OL    "
        return f"{letter}{'-' if display.value < 0 else ' '}{digits:>8}{self.unit:<2}"


class OhausSimulator(PrintingBalance):
    def _line(self, display: Display, digits: str) -> str:
        if display.state in ("overload", "underload"):
            return "Error 8.3"
        signed = f"-{digits}" if display.value < 0 else digits
        return f"{signed:>11} {self.unit}{'' if display.state == 'stable' else ' ?'}"


class KernSimulator(PrintingBalance):
    def _line(self, display: Display, digits: str) -> str:
        if display.state in ("overload", "underload"):
            return "S +" if display.state == "overload" else "S -"
        status, sign = "S" if display.state == "stable" else "D", "-" if display.value < 0 else " "
        return f"S {status} {sign}{digits:>9} {self.unit}"
