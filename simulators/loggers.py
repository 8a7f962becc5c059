"""Environment loggers that report the bench's air."""

import asyncio
from collections.abc import Mapping

from counterpoise.simulators.bench import Bench
from counterpoise.simulators.instrument import Instrument

Sample = Mapping[str, tuple[str, str]]  # quantity: digits and unit


class SimulatedLogger(Instrument):
    own_faults = ("stars",)

    def __init__(self, bench: Bench, serial: str = "SIM-0002") -> None:
        super().__init__(bench, serial)
        self.script: list[Sample] = []  # sent in turn in place of the physics; the last one stays
        self.errors = (0.0, 0.0, 0.0)  # what its sensors add, in K, Pa and %
        self._stars = False

    def _sample(self) -> Sample:
        if self.script:
            return self.script.pop(0) if len(self.script) > 1 else self.script[0]
        t, p, h = (
            true + error for true, error in zip(self.bench.conditions(), self.errors, strict=True)
        )
        stars, self._stars = self._stars, False
        return {
            "pressure": ("******" if stars else f"{p / 100:.2f}", "hPa"),
            "temperature": (f"{t:.2f}", "°C"),
            "humidity": (f"{h:.1f}", "%"),
        }

    def _take_commands(self) -> list[str]:
        *lines, self._input = self._input.split(b"\r")
        return [line.decode("latin-1").strip() for line in lines]

    def _fault_stars(self) -> None:
        self._stars = True


class Ptu300Simulator(SimulatedLogger):
    echo = True
    running = False

    def switch_on(self) -> None:
        self._spawn(self._run_mode())

    async def _run_mode(self) -> None:
        while True:
            if self.running:
                self._reading()
            await asyncio.sleep(0.05)

    def _reading(self) -> None:
        labels, units = {"pressure": "P", "temperature": "T", "humidity": "RH"}, {"%": "%RH"}
        parts = [
            f"{labels[quantity]}={digits:>7} {units.get(unit, unit.replace('°', chr(39)))}"
            for quantity, (digits, unit) in self._sample().items()
        ]
        self._send(" ".join(parts).encode() + b"\r\n", value=True)

    def _obey(self, command: str) -> None:
        word = command.upper().split(" ")[0]
        if self.running and word != "S":
            return
        if self.echo:
            self._send(command.encode("latin-1") + b"\r\n")
        self.running = word == "R"
        answers = {
            "?": f"SIMULATED PTU300 / 1.00\r\nSerial number   : {self.serial}\r\n",
            "ERRS": "No errors\r\n",
            "FORM": "OK\r\n",
        }
        if word == "SEND":
            self._reading()
        prompt = ">" if self.echo and not self.running else ""
        self._send((answers.get(word, "") + prompt).encode())


class IthxSimulator(SimulatedLogger):
    terminator = b"\r"
    _quantities: Mapping[str, str] = {
        "*SRTC": "temperature", "*SRH": "humidity", "*SRTC2": "temperature", "*SRH2": "humidity",
    }  # fmt: skip
    _refusal = b"Serial Time Out\r\r"

    def _obey(self, command: str) -> None:
        if command in self._quantities:
            digits = self._sample()[self._quantities[command]][0]
            self._send(digits.zfill(6).encode() + self.terminator, value=True)
        else:
            self._send(self._refusal)


class IbthxSimulator(IthxSimulator):
    _quantities: Mapping[str, str] = {
        "*SRTC": "temperature",
        "*SRH2": "humidity",
        "*SRHb": "pressure",
    }
    _refusal = b"ERROR!\r"


class LineSimulator(SimulatedLogger):
    """Answers any line with `20,30;1009,00;48,0`: °C, hPa and %."""

    def _obey(self, command: str) -> None:
        sample = self._sample()
        text = ";".join(sample[name][0] for name in ("temperature", "pressure", "humidity"))
        self._send(text.replace(".", ",").encode() + b"\r\n", value=True)
