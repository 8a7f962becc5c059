"""`capture` sets a balance up from unknown settings, and a capture plays back as a test."""

import asyncio
import random
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from helpers.json_events import named
from helpers.office_commands import Office
from helpers.simulated_lab import instruments
from helpers.simulated_time import LoopClock, simulated_time
from typer.testing import CliRunner
from wrong_loads import SMALL_JOB

from counterpoise.commands.instruments import app
from counterpoise.daemon.setup.capture.guiding import record
from counterpoise.daemon.setup.capture.playing import best_trial
from counterpoise.daemon.setup.capture.recording import WITH_A_VALUE, Capture, Step, read_capture
from counterpoise.daemon.setup.capture.report import report_of
from counterpoise.drivers.line_patterns import parse_pattern
from counterpoise.drivers.link import Link
from counterpoise.drivers.messages import Indication
from counterpoise.drivers.protocols import BALANCES, decoder_of, recorded_protocol
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.simulators import serving
from counterpoise.simulators.bench import Bench, Body, Mechanism
from counterpoise.simulators.printing import PrintingBalance
from counterpoise.simulators.profiles import PROFILES

CAPTURES = sorted((Path(__file__).parents[1] / "captures").glob("*.json"))


class Technician:
    """Does what is asked, and reads the display."""

    def __init__(self, balance, *, may_be_asked, skips=()):
        self.balance, self.bench = balance, balance.bench
        self.may_be_asked, self.skips, self.last = may_be_asked, skips, ""

    def tell(self, text):
        self.last = text
        if "Tare" in text:
            self.bench.set_tare()
        if "Once more" in text:
            self.bench.tare = 0.0
        loads = {
            "Once": [Body(100.002)],
            "Empty": [],
            "Put": [Body(100.002)],
            "Tare": [],
            "Make": [Body(3.3)],
            "Load": [Body(400)],
        }
        if (load := loads.get(text.split()[0])) is not None:
            self.bench.place(load)
        self.bench.never_settles = "moving" in text or (
            self.bench.never_settles and "Load" not in text
        )
        if "print key" in text or "Press it again" in text:
            asyncio.get_running_loop().call_later(0.9, self.balance.inject, "print-key")

    async def ask(self, text):
        await asyncio.sleep(2)
        if "serial number" in text:
            return "A balance"
        if "made by" in text:
            return "yes" if self.may_be_asked else "no"
        if any(word in self.last for word in self.skips):
            return "skip"
        if "Empty the pan" in text:
            self.bench.place([])
        return f"{self.bench.display().value:f} g" if "type the display" in text else ""


@pytest.fixture
def wire(monkeypatch):
    """On the named port, bytes at another baud rate than the balance's arrive as noise."""
    true_baud, chance = {}, random.Random(1)
    receive, send, open_serial = Link.data_received, Link.send, Link._open_serial

    def through(link, data):
        if true_baud.get(link.port.address, link.port.baud) == link.port.baud:
            return data
        return bytes(chance.randrange(0x80, 0x100) for _ in data)

    async def without_parity(link, loop):
        port, link.port = link.port, replace(link.port, bits=8, parity="none")
        await open_serial(link, loop)
        link.port = port

    monkeypatch.setattr(Link, "data_received", lambda own, data: receive(own, through(own, data)))
    monkeypatch.setattr(Link, "send", lambda own, data: send(own, through(own, data)))
    monkeypatch.setattr(Link, "_open_serial", without_parity)
    monkeypatch.setattr("counterpoise.drivers.port.Port.is_pseudo_terminal", False)
    return true_baud


def bench():
    return Bench(Mechanism(220, Decimal("0.001"), settling=0), clock=LoopClock())


async def captured(balance, wire, **habits):
    async with serving.on_pseudo_terminal(balance) as port:
        wire[port] = balance.baud
        capture = await record(port, Technician(balance, **habits), None, only_listen=False)
    wire.clear()
    capture = Capture.model_validate_json(capture.as_file())
    return capture, await best_trial(capture)


@pytest.mark.parametrize("name", PROFILES)
async def test_each_profile_is_set_up_from_unknown_settings(name, wire):
    profile = PROFILES[name]
    only_listens = BALANCES[profile.protocol].only_listens
    with simulated_time():
        balance = profile.simulator(bench())
        capture, trial = await captured(balance, wire, may_be_asked=not only_listens)
    assert trial.fits and not trial.untried, report_of(capture, trial)
    assert (trial.settings["protocol"], trial.settings["baud"]) == (profile.protocol, profile.baud)
    assert capture.simulated and not (only_listens and balance.commands)


def invented(form):
    class Invented(PrintingBalance):
        count = 7

        def _line(self, display, digits):
            self.count += 1
            sign = "-" if display.value < 0 else "+"
            return (
                form(self.count, display.state == "stable", sign, digits)
                if (display.state != "overload")
                else "OVER"
            )

    balance = Invented(bench())
    balance.baud = 4800
    return balance


FORMS = {
    "a flag behind": lambda n, ok, s, d: f"W:{s}{d:0>8}g {'OK' if ok else '??'}",
    "a counter and a comma": lambda n, ok, s, d: (
        f"{n:04};{'S' if ok else 'M'};{(s + d).lstrip('+').replace('.', ',')};g"
    ),
    "the sign last": lambda n, ok, s, d: f"[g] {d:>9}{s.replace('+', ' ')}|{'=' if ok else '~'}",
    "a digit for motion": lambda n, ok, s, d: f"\x02{int(not ok):02}<{s}{d:>8} g>\x03",
    "gross and net": lambda n, ok, s, d: (
        f"{'Netto ' if s == '-' else 'Brutto'} {s.strip('+') + d:>9} {'g' if ok else ' '} *"
    ),
}


@pytest.mark.parametrize("name", FORMS)
async def test_a_pattern_is_found_for_an_unknown_format(name, wire):
    form = FORMS[name]
    with simulated_time():
        capture, trial = await captured(invented(form), wire, may_be_asked=False)
    assert trial.fits and trial.settings["protocol"] == "pattern", report_of(capture, trial)
    decode = decoder_of(recorded_protocol("pattern", trial.settings["pattern"]))
    for sign, digits in (("+", "7.250"), ("-", "0.031"), ("+", "219.999")):
        line = form(9876, True, sign, digits).encode()
        assert (decode(line).value, decode(line).unit) == (Decimal(sign + digits), "g")
        assert not isinstance(decode(form(9876, False, sign, digits).encode()), Indication)
        assert not isinstance(decode(line.replace(b".", b"").replace(b",", b"")), Indication)


@pytest.mark.parametrize(("form", "skips"), [
    (lambda n, ok, s, d: f"W:{s}{d:0>8}g", ()),  # a moving pan looks the same
    (lambda n, ok, s, d: f"W:{d:0>8}g {'OK' if ok else '??'}", ()),  # no sign
    (lambda n, ok, s, d: f"W:{s}{d:0>8} {'OK' if ok else '??'}", ()),  # no unit
    (FORMS["a flag behind"], ("overload",)),
    # The moving pan differs only by a running number, or by a clock.
    *((lambda n, ok, s, d, k=k: f"No.{n - k:3} W:{s}{d:0>8}g", ()) for k in range(4)),
    *((lambda n, ok, s, d, k=k: f"09:1{4 + (n > k)} W:{s}{d:0>8}g", ()) for k in range(10, 14)),
    # Nothing says which line of the ticket is the display's.
    (lambda n, ok, s, d: f"W:{s}{d:0>8}g\r\nX:{s}{d:0>8}g" if ok else "", ()),
])  # fmt: skip
async def test_no_pattern_is_accepted_unless_every_example_bears_it_out(form, skips, wire):
    with simulated_time():
        capture, trial = await captured(invented(form), wire, may_be_asked=False, skips=skips)
    report = report_of(capture, trial)
    assert not trial.fits and "[[balance]]" not in report and "W:" in report


async def test_the_net_line_of_a_slow_ticket_is_read():
    """The display was set to zero and not tared, so the gross line has the same value."""

    def ticket(shown):
        lines = (("Gross:", shown), ("Tare:", "0.000"), ("Net:", shown))
        return [(n / 2, "<", f"{name:7}{x:>9} g\r\n") for n, (name, x) in enumerate(lines)]

    values = zip(WITH_A_VALUE, ("0.000", "100.002", "-100.002", "100.002"), strict=True)
    steps = [Step(state=state, shown=f"{x} g", transfers=ticket(x)) for state, x in values]
    steps += [Step(state="moving"), Step(state="overload")]
    capture = Capture(made="", software="", instrument="", balance={}, steps=steps)
    with simulated_time():
        trial = await best_trial(capture)
    assert trial.fits and trial.settings["pattern"] == "Net:{value:13.3}{unit:g}"


@pytest.mark.parametrize(("pattern", "line", "value"), [
    ("{value:9.}{unit:g}", b"  100.02 g", "100.02"),
    ("{value:9.}{unit:g}", b"   1,500 g", None),
    ("{value:9,}{unit:g}", b"   1,500 g", "1.500"),
    ("{value:9,}{unit:g}", b"   1.500 g", None),
    ("{value:9.3}{unit:g}", b" 1.50[7] g", "1.507"),
])  # fmt: skip
def test_a_pattern_keeps_to_its_decimal_mark(pattern, line, value):
    assert getattr(parse_pattern(pattern).decode(line), "value", None) == (value and Decimal(value))


@pytest.mark.parametrize(
    "pattern", ["{value} g", "{unit:g}", "{value}{unit:ct}", "{value}{unit:g}{x}"]
)
def test_a_faulty_pattern_is_refused(pattern):
    with pytest.raises(InputError):
        parse_pattern(pattern)


@pytest.mark.parametrize("file", CAPTURES, ids=lambda file: file.name)
async def test_a_capture_gives_what_its_display_showed(file):
    capture = read_capture(file)
    with simulated_time():
        trial = await best_trial(capture)
    assert trial.fits, report_of(capture, trial)


def test_a_replay_that_differs_from_the_display_fails(tmp_path):
    capture = read_capture(next(file for file in CAPTURES if "mettler" in file.name))
    capture.steps = [capture.step("connecting"), capture.step("weight")]
    capture.steps[1].shown = "10.000 g"
    (tmp_path / "c.json").write_bytes(capture.as_file())
    done = CliRunner().invoke(app, ["simulate", "--replay", str(tmp_path / "c.json")])
    assert done.exit_code == 1 and "Weight: WRONG" in done.stdout


@pytest.mark.parametrize("streams", [True, False], ids=["hands-free", "print key"])
async def test_a_run_with_a_pattern_gives_the_true_mass_and_verifies(tmp_path, streams):
    job, options = parse_toml(SMALL_JOB), {"timeout": "30 s", "settle": "3 s", "output": "detect"}
    with simulated_time():
        async with instruments(tmp_path, job, "a&d", logger=None, speed=1, **options) as lab:
            lab.settings["balance"][0] |= {
                "protocol": "pattern",
                "pattern": "ST,{value:.}  {unit:g}",
            }
            lab.bench.mechanism.settling = 2.0
            lab.glances = lambda: asyncio.sleep(4)  # the empty pan must settle to be seen
            lab.hands.bodies |= {"A": Body(10), "B": Body(10.0013)}
            lab.balance.auto_print, lab.balance.interval = streams, 0.2
            lab.balance.switch_off()
            lab.balance.switch_on()

            async def press_when_settled(prompt):
                asyncio.get_running_loop().call_later(8, lab.balance.inject, "print-key")
                return False

            async with lab.daemon() as lab.service:
                meddle = None if streams else press_when_settled
                ending = await lab.operate(
                    await lab.start(hands_free=streams), meddle, confirm=not streams, timeout=900
                )
    assert named(lab.events, "fault") == [] and len(named(lab.events, "reading")) == 12
    (result,) = ending["results"]

    assert result["value"] == pytest.approx(1.3, abs=0.1)
    Office(tmp_path)("verify")
