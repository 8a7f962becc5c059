"""One balance, kept connected for as long as the daemon lives."""

import asyncio
from collections.abc import Callable

from counterpoise.daemon.clock import Clock
from counterpoise.daemon.messages.news import LiveDisplay
from counterpoise.daemon.recorder import Recorder
from counterpoise.drivers.balance import Balance, Identity
from counterpoise.drivers.changer import Changer
from counterpoise.drivers.errors import InstrumentError, LinkError, RefusalError
from counterpoise.drivers.listening import ListeningBalance
from counterpoise.drivers.messages import MASS_UNITS, BalanceLine, Indication, is_busy
from counterpoise.drivers.protocols import BALANCES, CHANGERS, MANUAL
from counterpoise.metrology.units import convert_mass
from counterpoise.office.instrument_config import BalanceConfig

RECONNECT_DELAYS = (0.2, 0.5, 1.0, 2.0)


class Station:
    def __init__(self, config: BalanceConfig, recorder: Recorder, clock: Clock) -> None:
        self.config = config
        self.name = config.name
        self.manual = config.protocol == MANUAL
        self.identity = Identity(serial=config.serial)
        self.trouble: str | None = None
        self.watchers = 0
        self.on_notice: Callable[[str, str], None] = lambda notice, text: None
        self.on_glance: Callable[[LiveDisplay], None] = lambda live: None
        self.on_print: Callable[[BalanceLine], None] = lambda printed: None
        self.is_in_use = False
        self.changer: Changer | None = None
        if changer := config.changer:
            self.changer = CHANGERS[changer.protocol](changer.settings(), self.balance)
        self._recorder, self._clock = recorder, clock
        self._balance: Balance | None = None
        self._ready = asyncio.Event()
        self._attempted = asyncio.Event()
        self._suspect = asyncio.Event()
        self._unit: str | None = None
        self._has_shown_motion = False

    @property
    def may_hide_motion(self) -> bool:
        """Whether it can be set to send only stable values, and has never sent another."""
        driver = BALANCES.get(self.config.protocol)
        return bool(driver and driver.may_wait_for_stability) and not self._has_shown_motion

    @property
    def only_listens(self) -> bool:
        return not self.manual and BALANCES[self.config.protocol].only_listens

    @property
    def driver(self) -> Balance | None:
        return self._balance

    @property
    def connected(self) -> bool:
        return self.manual or self._ready.is_set()

    async def balance(self) -> Balance:
        """The driver, as soon as the balance answers."""
        while not self._ready.is_set():
            await self._ready.wait()
        assert self._balance is not None
        return self._balance

    async def require(self) -> None:
        """Fail unless the balance answers now, or at the next attempt to reach it."""
        if self.manual:
            return
        if self._ready.is_set():
            try:
                self.identity = self._known(await (await self.balance()).identify())
                return
            except LinkError as error:
                self.doubt(error)
        self._attempted.clear()
        await self._attempted.wait()
        if not self._ready.is_set():
            raise InstrumentError(f"{self.name}: {self.trouble}")

    async def until_free(self) -> None:
        while not self.manual and is_busy(await (await self.balance()).glance()):
            await asyncio.sleep(0.2)

    def _known(self, identity: Identity) -> Identity:
        wanted = self.config.serial
        if wanted and identity.serial and identity.serial != wanted:
            raise LinkError(
                f"The balance on this port is {identity.serial}, not {wanted}. Check the cables."
            )
        return identity if identity.serial else Identity(identity.model, wanted, identity.firmware)

    def doubt(self, error: LinkError) -> None:
        """The link failed. Nothing is read until the balance has said again who it is."""
        if self._ready.is_set():
            self._ready.clear()
            self._suspect.set()
            self.trouble = str(error)
            self.on_notice("lost", str(error))

    async def maintain(self) -> None:
        failures, reported = 0, None
        while not self.manual:
            balance = BALANCES[self.config.protocol](self.config.settings())
            balance.on_notice = lambda notice, raw: self.on_notice(notice, raw.decode("latin-1"))
            if isinstance(balance, ListeningBalance):
                balance.on_print = self._printed
            try:
                await balance.connect()
                while True:
                    self.identity = self._known(await balance.identify())
                    await balance.report_keys()
                    self._balance, self.trouble, failures = balance, None, 0
                    self._suspect.clear()
                    self._ready.set()
                    self._attempted.set()
                    reported = await self._report(
                        f"Connected to {self.identity.model} {self.identity.serial}.", reported
                    )
                    await self._until_doubted(balance)
                    reported = await self._report(str(self.trouble), reported)
            except InstrumentError as error:
                self.trouble = str(error)
                self._attempted.set()
                if not failures:
                    reported = await self._report(self.trouble, reported)
            finally:
                await balance.link.close()
            await asyncio.sleep(RECONNECT_DELAYS[min(failures, len(RECONNECT_DELAYS) - 1)])
            failures += 1

    def _printed(self, printed: BalanceLine) -> None:
        self._recorder.broadcast(self._live(printed))
        self.on_print(printed)

    async def _report(self, text: str, reported: str | None) -> str:
        if text != reported:
            await self._recorder.system(self.name, text)
        return text

    async def _until_doubted(self, balance: Balance) -> None:
        waits = [
            asyncio.create_task(w)
            for w in (balance.link.closed.wait(), self._suspect.wait(), self._watch(balance))
        ]
        try:
            done, _ = await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for wait in waits:
                wait.cancel()
        self.doubt(
            LinkError(
                f"The connection to {balance.link.port} was lost. Check the cable and the power."
            )
        )

    async def _watch(self, balance: Balance) -> None:
        """Follow the display, but only while somebody is looking at it."""
        is_held = False
        while True:
            is_silent = isinstance(balance, ListeningBalance) and not balance.streaming
            try:
                if is_held != self.is_in_use:
                    is_held = self.is_in_use
                    await balance.hold_adjustment(held=is_held)
                if is_silent or not self.watchers:
                    await asyncio.sleep(0.05)
                    continue
                live = self._live(await balance.glance())
            except RefusalError:
                continue
            except LinkError as error:
                self.doubt(error)
                return
            self.on_glance(live)
            self._recorder.broadcast(live)
            await self._clock.sleep(self.config.poll)

    def _live(self, message: BalanceLine) -> LiveDisplay:
        if not isinstance(message, Indication):
            return LiveDisplay(balance=self.name, state=message.details.get("status", message.kind))
        if not message.stable:
            self._has_shown_motion = True
        # SBI blanks the unit while the value moves.
        unit = self._unit = message.unit or self._unit
        return LiveDisplay(
            balance=self.name,
            state="stable" if message.stable else "moving",
            value=f"{message.value:f}",
            unit=unit,
            grams=float(convert_mass(message.value, unit, "g")) if unit in MASS_UNITS else None,
        )
