"""One contract for every balance driver, against the simulators on real ports."""

import asyncio
import contextlib
import json
from decimal import Decimal

import pytest
from helpers.processes import cli
from helpers.simulated_lab import until
from helpers.simulated_time import LoopClock, simulated_time

from counterpoise.drivers import probe
from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.errors import InstrumentError, LinkError, RefusalError
from counterpoise.drivers.loggers import LoggerSettings
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, LOGGERS
from counterpoise.simulators import serving
from counterpoise.simulators.bench import Atmosphere, Bench, Body, Mechanism

VARIANTS = {
    "mt-sics": ("mt-sics", {}),
    "sbi-22": ("sbi", {}),
    "sbi-16": ("sbi", {"long_frames": False}),
    "sbi-when-stable": ("sbi", {"waits_for_stability": True}),
    "sbi-auto-print": ("sbi", {"auto_print": True, "interval": 0.02}),
}
every_balance = pytest.mark.parametrize("variant", VARIANTS)


def simulated(variant, grams=100.0012):
    protocol, options = VARIANTS[variant]
    bench = Bench(Mechanism(capacity=220, d=Decimal("0.0001"), settling=0), Atmosphere(swing=0))
    bench.place([Body(grams)])
    simulator = serving.BALANCES[protocol](bench)
    vars(simulator).update(options)
    return protocol, simulator


@contextlib.asynccontextmanager
async def connected(variant, serve=serving.on_pseudo_terminal):
    protocol, simulator = simulated(variant)
    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(simulated_time())
        simulator.bench.clock = LoopClock()
        port = await stack.enter_async_context(serve(simulator))
        output = "detect" if "auto" in variant else "request"
        balance = BALANCES[protocol](
            BalanceSettings(Port(port, 1200, 7, "odd"), 0.8, 0.5, output=output)
        )
        notices = []
        balance.on_notice = lambda notice, raw: notices.append(notice)
        await balance.connect()
        await balance.identify()
        notices.clear()
        try:
            yield balance, simulator, notices
        finally:
            await balance.link.close()


@every_balance
@pytest.mark.parametrize("serve", [serving.on_pseudo_terminal, serving.on_tcp])
async def test_identity_reading_tare_zero_doors_and_adjustment(variant, serve):
    async with connected(variant, serve) as (balance, simulator, notices):
        bench = simulator.bench
        assert (balance.identity.serial, balance.identity.simulated) == ("SIM-0001", True)
        reading = await balance.stable()
        assert (str(reading.value), reading.unit) == ("100.0012", "g")
        await balance.tare()
        bench.place([Body(150.0012)])
        assert str((await balance.glance()).value) == "50.0000"
        bench.place([])
        await balance.zero()
        await balance.move_doors(closed=False)
        assert not simulator.doors_closed
        await balance.move_doors(closed=True)
        bench.mechanism.span_error = 1e-3
        await balance.adjust()
        bench.place([Body(200)])
        assert str((await balance.stable()).value) == "200.0000"
        assert not {"restarted", "adjusting"} & set(notices)
        assert "auto" not in variant or "P" not in simulator.commands


@every_balance
async def test_it_waits_for_stability_and_never_gives_a_moving_value(variant):
    async with connected(variant) as (balance, simulator, _):
        simulator.bench.mechanism.settling = 0.3
        simulator.bench.place([Body(50)])
        assert str((await balance.stable()).value) == "50.0000"
        simulator.inject("unsettled")
        with pytest.raises(InstrumentError):
            await balance.stable()


@every_balance
@pytest.mark.parametrize(
    "fault", ["split", "joined", "late", "lost", "damaged", "dropped-byte", "fragment", "error"]
)
async def test_a_fault_never_gives_a_wrong_or_an_old_value(variant, fault):
    async with connected(variant) as (balance, simulator, _):
        await balance.stable()
        simulator.late_by = 1.0
        simulator.inject(fault)
        with contextlib.suppress(InstrumentError):
            assert str((await balance.stable()).value) == "100.0012"
        if "auto" in variant and fault in ("late", "split"):
            # A stream that is held up cannot be told from a current one.
            await until(lambda: simulator._held_back is None)
            await balance.glance()
        simulator.bench.place([Body(20)])
        assert str((await balance.stable()).value) == "20.0000"


@every_balance
@pytest.mark.parametrize(("fault", "notice"), [("restart", "restarted"), ("adjust", "adjusting")])
async def test_a_restart_or_an_adjustment_is_noticed(variant, fault, notice):
    async with connected(variant) as (balance, simulator, notices):
        await balance.report_keys()
        simulator.inject(fault)
        await until(lambda: notice in notices)


@every_balance
async def test_overload_and_an_aborted_adjustment_are_refusals(variant):
    async with connected(variant) as (balance, simulator, _):
        simulator.inject("abort-adjustment")
        with pytest.raises(RefusalError):
            await balance.adjust()
        simulator.bench.place([Body(500)])
        with pytest.raises(RefusalError, match="overload"):
            await balance.stable()


async def test_a_stream_left_running_is_ended_and_a_delta_range_blank_is_no_zero():
    _, simulator = simulated("mt-sics", 123.45678)
    simulator.bench.mechanism.coarser, simulator.interval = [(80, Decimal("0.001"))], 0.01
    async with serving.on_pseudo_terminal(simulator) as port:
        simulator.receive(b"SIR\r\n")
        reading = await probe.read_once(BALANCES["mt-sics"], BalanceSettings(Port(port)))
    assert (str(reading.value), reading.details["coarse_range"]) == ("123.457", True)


async def test_an_at_comparator():
    async def comparator(reader, writer):
        while line := await reader.readline():
            writer.write(
                {b"SI\r\n": b"SD   10.00213 g\r\n", b"S\r\n": b"S    10.00215 g\r\n"}.get(
                    line, b"ES\r\n"
                )
            )
        writer.close()

    async with await asyncio.start_server(comparator, "127.0.0.1", 0) as server:
        port = Port(f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        assert (
            str((await probe.read_once(BALANCES["mettler-at"], BalanceSettings(port))).value)
            == "10.00215"
        )


@pytest.mark.parametrize("variant", ["mt-sics", "sbi-22"])
async def test_the_read_command(variant):
    protocol, simulator = simulated(variant)
    async with serving.on_pseudo_terminal(simulator) as port:
        arguments = ("read", "--protocol", protocol, "--port", port, "--json", "--timeout", "1")
        done = await asyncio.to_thread(cli, *arguments, "--search", "--show-bytes")
        assert json.loads(done.stdout) == {"value": "100.0012", "unit": "g"}
        assert "100.0012 g" in done.stderr
        assert "answers on" in done.stderr
        for fault, cause in (("garbled", "baud rate"), ("silent", "Nothing arrived")):
            simulator.inject(fault)
            done = await asyncio.to_thread(cli, *arguments)
            assert (done.returncode, done.stdout) == (3, "")
            assert cause in done.stderr


async def test_a_port_in_use_or_absent_is_named():
    async with connected("mt-sics") as (balance, _, _):
        for address, cause in (
            (balance.settings.port.address, "in use"),
            ("/dev/no-such-port", "does not exist"),
        ):
            with pytest.raises(LinkError, match=cause):
                await BALANCES["mt-sics"](BalanceSettings(Port(address))).connect()


@pytest.mark.parametrize(
    ("protocol", "quirks", "settings"),
    [
        ("vaisala-ptu300", {}, {}),
        ("vaisala-ptu300", {"echo": False}, {}),
        ("vaisala-ptu300", {"running": True}, {}),
        ("vaisala-ptu300", {"running": True}, {"listen": True}),
        ("omega-ithx", {}, {}),
        ("omega-ithx", {"terminator": b""}, {}),
        ("omega-ibthx", {}, {}),
        (
            "line",
            {},
            {
                "request": "?",
                "decimal_mark": ",",
                "units": {"temperature": "°C", "pressure": "hPa", "humidity": "%"},
                "pattern": "(?P<temperature>.+);(?P<pressure>.+);(?P<humidity>.+)",
            },
        ),
    ],
)
async def test_a_logger_gives_the_benchs_air(protocol, quirks, settings):
    simulator = serving.LOGGERS[protocol](Bench(air=Atmosphere(21.5, 99_800, 44, swing=0)))
    vars(simulator).update(quirks)
    wanted = {"temperature": (Decimal("21.5"), "°C"), "humidity": (Decimal(44), "%")}
    wanted |= {} if protocol == "omega-ithx" else {"pressure": (Decimal(998), "hPa")}
    async with serving.on_tcp(simulator) as port:
        logger = LOGGERS[protocol](LoggerSettings(Port(port), **settings))
        await logger.connect()
        assert (await logger.sample()).values == wanted
        if protocol.startswith("omega"):
            await logger.link.close()  # as the unit does to an idle connection
        assert (await logger.sample()).values == wanted
        await logger.link.close()


async def test_instrumentkit_reads_the_mt_sics_simulator():
    import instruments

    def use(port):
        balance = instruments.mettler_toledo.MTSICS.open_serial(port, 9600)
        weight, serial = balance.weight, balance.serial_number
        balance.tare()
        return (
            weight.to("g").magnitude,
            serial,
            balance.tare_value.magnitude,
            balance.weight.magnitude,
            balance.mt_sics_commands[0],
        )

    async with serving.on_pseudo_terminal(simulated("mt-sics")[1]) as port:
        assert await asyncio.to_thread(use, port) == (
            100.0012,
            "SIM-0001",
            100.0012,
            0,
            ["0", "I0"],
        )


@pytest.mark.parametrize(("variant", "mode"), [("sbi-22", "N"), ("sbi-16", "unknown")])
async def test_sartoriusb_reads_the_sbi_simulator(variant, mode):
    import sartoriusb

    def use(port):
        with sartoriusb.SartoriusUsb(port, timeout=0.5) as balance:
            return tuple(balance.measure()), balance.get(sartoriusb.CMD_INFO_SNR)[0].split()

    async with serving.on_pseudo_terminal(simulated(variant)[1]) as port:
        assert await asyncio.to_thread(use, port) == (
            (mode, "+100.0012", "g", True, None),
            ["SerNo.", "SIM-0001"],
        )
