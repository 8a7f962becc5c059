"""Which run has which bench. A run holds only the one at which it is weighing."""

import asyncio


class BenchLocks:
    def __init__(self) -> None:
        self._holders: dict[str, int] = {}
        self._freed = asyncio.Event()

    def holder(self, bench: str) -> int | None:
        return self._holders.get(bench)

    def held_by(self, run: int) -> str | None:
        return next((bench for bench, holder in self._holders.items() if holder == run), None)

    def take(self, bench: str, run: int) -> bool:
        """Take a bench for a run, and give up its other one. False if another run has the bench."""
        if self.held_by(run) != bench:
            self.give_up(run)
        return self._holders.setdefault(bench, run) == run

    def give_up(self, run: int) -> None:
        if bench := self.held_by(run):
            del self._holders[bench]
            self._freed.set()

    async def wait_for(self, bench: str, run: int) -> None:
        while not self.take(bench, run):
            self._freed.clear()
            await self._freed.wait()
