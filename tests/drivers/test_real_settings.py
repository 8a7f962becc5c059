"""Instruments as their makers ship them, with bytes at the pace of their ports."""

import asyncio
import contextlib
from decimal import Decimal

import pytest
from helpers.simulated_time import LoopClock, simulated_time

from counterpoise.drivers import probe, sbi_codec
from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.errors import RefusalError
from counterpoise.drivers.loggers import LoggerSettings
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, LOGGERS
from counterpoise.simulators import serving
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism
from counterpoise.simulators.profiles import PROFILES


def loaded_bench():
    mechanism = Mechanism(capacity=220, d=Decimal("0.0001"), settling=0)
    bench = Bench(mechanism, Atmosphere(swing=0), clock=LoopClock())
    bench.place([Body(100.0012)])
    return bench


@contextlib.asynccontextmanager
async def connected(name, **settings):
    with simulated_time():
        simulator = PROFILES[name].simulator(loaded_bench())
        async with serving.on_pseudo_terminal(simulator) as port:
            port = Port(port, **settings)
            balance = BALANCES[PROFILES[name].protocol](BalanceSettings(port, timeout=8))
            await balance.connect()
            await balance.identify()
            yield balance, simulator
            await balance.link.close()


@pytest.mark.parametrize(
    "name", [n for n, p in PROFILES.items() if not BALANCES[p.protocol].only_listens]
)
async def test_a_value_that_never_settles_is_no_dead_link(name):
    async with connected(name) as (balance, simulator):
        assert str((await balance.stable()).value) == "100.0012"
        simulator.inject("unsettled")
        for _ in range(2):
            with pytest.raises(RefusalError, match="no stable value in time"):
                await balance.stable()
        simulator.inject("heal")
        simulator.bench.place([Body(20)])
        assert str((await balance.stable()).value) == "20.0000"


@pytest.mark.parametrize("presses", [3, 8])
async def test_presses_of_the_print_key_are_no_auto_print(presses):
    async with connected("sartorius-cce") as (balance, simulator):
        for _ in range(presses):
            simulator.inject("print-key")
            await asyncio.sleep(0.3)
        assert str((await balance.stable()).value) == "100.0012"


async def test_nothing_is_sent_between_xoff_and_xon():
    async with connected("sartorius-cubis", handshake="xonxoff") as (balance, simulator):
        notices = []
        balance.on_notice = lambda notice, raw: notices.append(notice)
        simulator.write(b"\x13")
        await asyncio.sleep(0.1)
        reading = asyncio.create_task(balance.stable())
        await asyncio.sleep(1)
        assert "P" not in simulator.commands
        simulator.write(b"\x11")
        assert (str((await reading).value), notices) == ("100.0012", [])


async def test_standby_is_named():
    with simulated_time():
        simulator = PROFILES["mettler-xp"].simulator(loaded_bench())
        obey = simulator._obey
        simulator._obey = lambda command: obey(command) if command == "@" else simulator._say("EL")
        async with serving.on_pseudo_terminal(simulator) as port:
            with pytest.raises(RefusalError, match="standby"):
                await probe.read_once(BALANCES["mt-sics"], BalanceSettings(Port(port)))


@pytest.mark.parametrize(
    ("line", "value", "stable"),
    [
        (b"N     +1000.00237 g ", "1000.00237", True),
        (b"N     +1000.00237g  ", "1000.00237", True),
        (b"N     +1000.00237   ", "1000.00237", False),
        (b"N + 0.00237 g", "0.00237", True),
        (b"N - 0.00237", "-0.00237", False),
    ],
)
def test_overlong_and_unpadded_sbi_values(line, value, stable):
    indication = sbi_codec.decode(line)
    assert (str(indication.value), indication.stable) == (value, stable)


async def sample(simulator, protocol, serve=serving.on_pseudo_terminal, **settings):
    async with serve(simulator) as port:
        logger = LOGGERS[protocol](LoggerSettings(Port(port), **settings))
        await logger.connect()
        try:
            return str((await logger.sample()).values["temperature"][0]), logger.identity.serial
        finally:
            await logger.link.close()


@pytest.mark.parametrize("baud", [300, 1200, 4800])
async def test_a_slow_ptu300_that_echoes(baud):
    with simulated_time():
        simulator = serving.LOGGERS["vaisala-ptu300"](loaded_bench())
        simulator.baud = baud
        assert await sample(simulator, "vaisala-ptu300") == ("20.30", "SIM-0002")


async def test_an_omega_that_echoes_and_hangs_up():
    async def answer(reader, writer):
        request = await reader.readuntil(b"\r")
        writer.write(request + {b"*SRTC\r": b"019.4\r", b"*SRH\r": b"057.0\r"}[request])
        writer.close()

    @contextlib.asynccontextmanager
    async def serve(_):
        async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
            yield f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"

    assert (await sample(None, "omega-ithx", serve, timeout=30))[0] == "19.4"
