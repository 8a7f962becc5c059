"""Radwag, and the makes that are only listened to. The lines follow the makers' manuals."""

import asyncio
from decimal import Decimal

import pytest
from helpers.simulated_time import LoopClock, simulated_time

from counterpoise.daemon.setup.first_config import find_balance
from counterpoise.drivers.balance import BalanceSettings
from counterpoise.drivers.detecting import listen, protocol_of
from counterpoise.drivers.errors import InstrumentError, RefusalError
from counterpoise.drivers.messages import Indication
from counterpoise.drivers.port import Port
from counterpoise.drivers.protocols import BALANCES, DECODERS
from counterpoise.simulators import serving
from counterpoise.simulators.bench import Bench, Body, Mechanism
from counterpoise.simulators.profiles import PROFILES

# A dot stands for a space. "?" is unstable, and "~" of unknown stability.
LINES = {
    "radwag": {
        "S····-······8.5·g··": "-8.5 g", "SI·?·······18.5·kg·": "18.5 kg?",
        "SUI?·-···58.237·kg·": "-58.237 kg?", "S····-5.0000012·g··": "-5.0000012 g",
        "S·····1000.000001·g··": "1000.000001 g", "S······100.00012·g··": "100.00012 g",
        "SI·^······0.000·g··": "overload", "SI·v······0.000·g··": "underload",
        "······1832.0·g··": "1832.0 g", "······18.32[0]·g··": "18.320 g",
        "^······0.000·kg·": "overload", "S·A": "started", "S·E": "unstable", "C0·A": "done",
        "Z·D": "done", "Z·^": "out_of_range", "IC·E": "failed", "ES·": "syntax_error",
        "SI··-··0.00020·g··": "damaged", "SI·····0.00020·g··": "damaged", "00020·g··": "damaged",
        "S·S·····100.00·g": "damaged",
    },
    "a&d": {
        "ST,+00123.45··g": "123.45 g", "US,-00183.69··g": "-183.69 g?",
        "OL,+9999999E+19": "overload", "OL,-9999999E+19": "underload",
        "ST,+0000.1278,··g": "0.1278 g", "ST;+0000,1278;··g": "0.1278 g",
        "WT····+123.45··g": "123.45 g", "ST,NT,+0012.34kg": "12.34 kg",
        "ST,GS,+0012.34kg": "12.34 kg", "ST,TR,+0012.34kg": "count", "QT,+00000025·PC": "count",
        "LAB-07,No,012,2026/03/16,10:00:05,ST,+012.00034,··g": "12.00034 g",
        "LAB-07,OL,+9999999E+19": "overload", "ST\t+012.00034\t··g": "12.00034 g",
        "ST,N,+012.00034,··g": "12.00034 g", "ST,T,+002.00000,··g": "count",
        "US,ST,+012.00034,··g": "damaged", "ST,+00123.45··gST,+00123.46··g": "damaged",
        "+00001.27": "no_unit", "+99999999": "no_unit", "ST,+0012.45··g": "damaged",
    },
    "shimadzu": {
        "-··186.65g·": "-186.65 g~", "S-··186.65g·": "-186.65 g", "U-··186.65g·": "-186.65 g?",
        "····OL····": "overload", "-···oL····": "underload", "S-··18.65g·": "damaged",
        "-··12.3456g·": "-12.3456 g~", "S·120.0034·g·": "120.0034 g",
    },
    "ohaus": {
        "·····192.21·g": "192.21 g", "·······0.01·g·?": "0.01 g?",
        "·······12.73·g····?": "12.73 g?",
        "·····176.30·g·?·00:00:15": "176.30 g?", "·····207.80·g·TOTAL": "count",
        "···········3·PCS···": "count", "······50.00·g·G": "50.00 g",
        "······40.00·g·NET": "40.00 g",
        "······10.00·g·T": "count", "2.21·g": "damaged",
        "···12.005·kg····G··": "12.005 kg", "-···0.025·kg····NET": "-0.025 kg",
        "···12.005·kg···?G··": "12.005 kg?", "····2.000·kg····T··": "count",
        "···1·.005·kg····G··": "damaged",
    },
    "kern": {
        "S·S·100.00·g": "100.00 g", "S·D·-··100.00·g": "-100.00 g?", "S·I": "not_now",
        "S·+": "overload", "S·-": "underload", "?·-····2.237·lb·": "-2.237 lb?",
        "D-··1186.650g·": "-1186.650 g?", "S···186.6[5]g·": "186.65 g",
        "·····-12.507·g··": "-12.507 g",
    },
}  # fmt: skip


def meaning(message):
    if not isinstance(message, Indication):
        return message.kind
    mark = "" if message.stable else "~" if "stability" in message.details else "?"
    return f"{message.value:f} {message.unit}{mark}"


@pytest.mark.parametrize("protocol", LINES)
def test_each_line_is_read_as_stated(protocol):
    decode = DECODERS[protocol]
    read = {line: meaning(decode(line.replace("·", " ").encode())) for line in LINES[protocol]}
    assert read == LINES[protocol]


def test_a_line_names_its_make():
    lines = b"ST,+00123.45  g", b"-  186.65g ", b"     192.21 g", b"SI        100.0 g  "
    assert list(map(protocol_of, lines)) == ["a&d", "shimadzu", "ohaus", "radwag"]


async def printing(*lines):
    async def serve(reader, writer):
        writer.write(b"".join(lines))
        await reader.read()
        writer.close()

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    return server, Port(f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}")


async def test_a_clean_line_that_is_not_understood_is_shown():
    server, port = await printing(b"+ 0000.0412\r\n")
    async with server:
        with pytest.raises(InstrumentError, match=r"0000\.0412.*The cable and the settings are"):
            await listen(port, 1.2, lambda _: None)


async def test_a_shimadzus_line_that_lost_its_sign_is_no_reading():
    balance, printed = BALANCES["shimadzu"](BalanceSettings(Port("/dev/none"))), asyncio.Queue()
    balance.on_print = printed.put_nowait
    for line, meant in ((b"S-  12.3456g ", "-12.3456 g"), (b"S  12.3456g ", "damaged")):
        balance._heard(line)
        assert meaning(await printed.get()) == meant


def simulator_of(profile):
    bench = Bench(Mechanism(220, Decimal("0.001"), settling=0), clock=LoopClock())
    bench.place([Body(100.002)])
    return PROFILES[profile].simulator(bench)


async def pressing(simulator, every=1.3):
    while True:
        await asyncio.sleep(every)
        simulator.inject("print-key")


@pytest.mark.parametrize(
    "profile", [n for n, p in PROFILES.items() if BALANCES[p.protocol].only_listens]
)
async def test_the_make_is_heard_and_read_with_nothing_sent(profile):
    with simulated_time():
        simulator, told = simulator_of(profile), []
        async with serving.on_pseudo_terminal(simulator) as port:
            keys, settings = asyncio.create_task(pressing(simulator)), BalanceSettings(Port(port))
            only_listen = not simulator.auto_print
            protocol, _ = await find_balance(None, settings, told.append, only_listen=only_listen)
            balance = BALANCES[protocol](settings)
            await balance.connect()
            reading = await balance.stable()
            keys.cancel()
            await balance.link.close()
    assert (protocol, reading.value) == (PROFILES[profile].protocol, Decimal("100.002"))
    assert "seems to be from" in told[-1]
    assert simulator.commands == []
    assert balance.identity.simulated


async def test_of_gross_tare_and_net_the_net_is_read():
    with simulated_time():
        simulator = simulator_of("ohaus")
        async with serving.on_pseudo_terminal(simulator) as port:
            balance = BALANCES["ohaus"](BalanceSettings(Port(port)))
            await balance.connect()
            lines = b"12/24/2026\r\n      50.00 g G\r\n      40.00 g NET\r\n      10.00 g T\r\n"
            asyncio.get_running_loop().call_later(1, simulator.write, lines)
            assert (await balance.stable()).value == Decimal("40.00")
            await balance.link.close()


@pytest.mark.parametrize("profile", ["radwag", "radwag-22-characters"])
async def test_radwag_is_found_and_a_late_or_short_frame_is_no_reading(profile):
    with simulated_time():
        simulator = simulator_of(profile)
        async with serving.on_pseudo_terminal(simulator) as port:
            settings = BalanceSettings(Port(port), timeout=4)
            assert (await find_balance(None, settings, print))[0] == "radwag"
            balance = BALANCES["radwag"](settings)
            await balance.connect()
            assert (await balance.identify()).serial == "SIM-0001"
            await balance.hold_adjustment(held=True)
            assert not simulator.adjusts_itself
            assert (await balance.stable()).value == Decimal("100.002")
            simulator.inject("dropped-byte")
            with pytest.raises(RefusalError, match="damaged"):
                await balance.stable()
            simulator.inject("late")
            with pytest.raises(InstrumentError):
                await balance.stable()
            simulator.bench.place([Body(50)])
            assert (await balance.stable()).value == 50
            await balance.zero()
            assert (await balance.stable()).value == 0
            await balance.link.close()
