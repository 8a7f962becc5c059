"""An instrument that sends what a real one once sent."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass

LONGEST_PAUSE = 1.0  # s. A longer one was the wait for a person


@dataclass(frozen=True)
class Transfer:
    """Some bytes on the wire."""

    time: float  # s
    is_a_command: bool  # to the instrument
    data: bytes


class Replay:
    """Plays transfers with their pauses. At a command, it waits until that is sent again."""

    def __init__(self) -> None:
        self.write: Callable[[bytes], None] = lambda data: None
        self._received = b""
        self._has_received = asyncio.Event()
        self._playing: asyncio.Task[None] | None = None

    def receive(self, data: bytes) -> None:
        self._received = (self._received + data)[-4096:]
        self._has_received.set()

    def switch_on(self) -> None:
        """Nothing is sent before `play`."""

    def switch_off(self) -> None:
        if self._playing:
            self._playing.cancel()

    def play(self, transfers: Sequence[Transfer]) -> None:
        self.switch_off()
        self._received = b""
        self._playing = asyncio.create_task(self._play(transfers))

    async def _play(self, transfers: Sequence[Transfer]) -> None:
        last = 0.0
        for transfer in transfers:
            if transfer.is_a_command:
                while transfer.data not in self._received:
                    self._has_received.clear()
                    await self._has_received.wait()
                self._received = self._received.partition(transfer.data)[2]
            else:
                await asyncio.sleep(min(transfer.time - last, LONGEST_PAUSE))
                self.write(transfer.data)
            last = transfer.time
