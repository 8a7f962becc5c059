"""A Mettler AT comparator, with the interface that came before MT-SICS."""

from counterpoise.simulators.bench import Display
from counterpoise.simulators.instrument import SimulatedBalance


class AtSimulator(SimulatedBalance):
    """A Mettler AT balance. It has no serial number, so it shows itself by its answer to IDX."""

    def _stream_line(self, display: Display) -> None:
        if self._adjusting or self._error_next:
            self._error_next = False
            self._say("SI")
        elif display.state in ("overload", "underload"):
            self._say("SI+" if display.state == "overload" else "SI-")
        else:
            head = "S " if display.state == "stable" else "SD"
            digits = f"{head} {self._digits(display.value):>9} ".encode()
            self._send(digits + self._unit_bytes + b"\r\n", value=True)

    def _if_stable(self, display: Display) -> None:
        if display.state != "moving":  # it never gives up, and so says nothing
            self._stream_line(display)

    async def _adjust(self) -> None:
        self._say("CA BEGIN")
        self._say("CA END" if await self._adjustment() else "CA STOP")

    def _obey(self, command: str) -> None:
        match command:
            case "S":
                self._once_stable(self._if_stable)
            case "SI":
                self._cancel_pending()
                self._stream_line(self.bench.display())
            case "T":
                self.bench.set_tare()
            case "CA":
                self._spawn(self._adjust())
            case "IDX":
                self._say("SIMULATED AT")
            case _:
                self._say("ES")

    def _fault_restart(self) -> None:
        self._cancel_pending()
        self.bench.set_zero()

    def _fault_adjust(self) -> None:
        self._spawn(self._adjust())

    def _fault_print_key(self) -> None:
        self._once_stable(self._if_stable)
