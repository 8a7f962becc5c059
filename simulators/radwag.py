"""A Radwag balance."""

from counterpoise.simulators.bench import Display
from counterpoise.simulators.instrument import SimulatedBalance

_MARKERS = {"stable": " ", "moving": "?", "overload": "^", "underload": "v"}
_COMMANDS = "Z,T,S,SI,C1,C0,CU0,NB,BN,RV,PC,IC,IC1,IC0"


def frame_body(display: Display, digits: str, unit: str) -> str:
    sign = "-" if display.value < 0 else " "
    return f"{_MARKERS[display.state]} {sign}{digits.lstrip('-'):>9} {unit:<3}"


class RadwagSimulator(SimulatedBalance):
    name_width = 3  # one manual has 4
    adjusts_itself = True

    def _frame(self, name: str, display: Display) -> None:
        if self._adjusting or self._error_next:
            self._error_next = False
            self._say(f"{name} I")
        elif name == "S" and display.state == "moving":
            self._say("S E")
        else:
            body = frame_body(
                display, self._digits(display.value), self._unit_bytes.decode("latin-1")
            )
            self._say(name.ljust(self.name_width if name else 0) + body, value=True)

    def _stream_line(self, display: Display) -> None:
        self._frame("SI", display)

    def _null(self, name: str, display: Display) -> None:
        if display.state == "stable":
            (self.bench.set_zero if name == "Z" else self.bench.set_tare)()
        codes = {"stable": "D", "moving": "E", "overload": "^", "underload": "v"}
        self._say(f"{name} {codes[display.state]}")

    async def _adjust(self) -> None:
        self._say(f"IC {'D' if await self._adjustment() else 'E'}")

    def _obey(self, command: str) -> None:
        texts = {"NB": self.serial, "BN": "SIMULATED", "RV": "1.0.0", "PC": _COMMANDS}
        if command in ("S", "Z", "T", "IC", "C1", "C0", "CU0"):
            self._say(f"{command} A")
        match command:
            case "SI":
                self._frame("SI", self.bench.display())
            case "S":
                self._once_stable(lambda display: self._frame("S", display))
            case "Z" | "T":
                self._once_stable(lambda display: self._null(command, display))
            case "IC":
                self._spawn(self._adjust())
            case "C1" | "C0" | "CU0":
                self.auto_print = command == "C1"
            case "IC1" | "IC0":
                self.adjusts_itself = command == "IC0"
                self._say(f"{command} OK")
            case _:
                self._say(f'{command} A "{texts[command]}"' if command in texts else "ES")

    def _fault_print_key(self) -> None:
        self._frame("", self.bench.display())

    def _fault_restart(self) -> None:
        self._cancel_pending()
        self.bench.set_zero()

    def _fault_adjust(self) -> None:
        async def unannounced() -> None:
            await self._adjustment()

        self._spawn(unannounced())
