"""Commands that talk to one instrument, or pretend to be one."""

import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from counterpoise.commands.options import AsJson, Listen
from counterpoise.console.output import print_json, say, write_file
from counterpoise.metrology.errors import InputError, naming, plain

app = typer.Typer()


def _show_bytes(direction: str, data: bytes) -> None:
    print(direction, repr(data)[1:], file=sys.stderr)


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@app.command()
def read(
    port: Annotated[str, typer.Option(help="A device, or socket://host:port.")],
    protocol: Annotated[
        str | None,
        typer.Option(help="mt-sics, sbi, mettler-at, radwag, a&d, shimadzu, ohaus or kern."),
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds to wait for a stable reading.")] = 60,
    baud: Annotated[
        int | None, typer.Option(help="The default is the protocol's factory setting.")
    ] = None,
    bits: Annotated[int | None, typer.Option(help="7 or 8.")] = None,
    parity: Annotated[str | None, typer.Option(help="none, even, odd, mark or space.")] = None,
    stop_bits: int = 1,
    handshake: Annotated[str, typer.Option(help="none, xonxoff, rtscts or dsrdtr.")] = "none",
    line_end: Annotated[str, typer.Option(help="crlf, cr or lf.")] = "crlf",
    pattern: Annotated[str, typer.Option(help="For the protocol pattern: see `capture`.")] = "",
    output: Annotated[str, typer.Option(help="For SBI: detect, request or auto-print.")] = "detect",
    search: Annotated[
        bool, typer.Option("--search", help="Try the usual serial settings on this port.")
    ] = False,
    listen: Listen = False,
    show_bytes: Annotated[
        bool, typer.Option("--show-bytes", help="Show all that is sent and received.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Take one stable reading."""
    import asyncio
    from dataclasses import replace

    from counterpoise.daemon.setup.first_config import find_balance
    from counterpoise.drivers import probe
    from counterpoise.drivers.protocols import BALANCES
    from counterpoise.office.instrument_config import BalanceConfig
    from counterpoise.procedures.sheets.schema import validate

    if not (protocol or search or listen):
        raise InputError("Give --protocol, or have it found with --search or --listen.")
    config = validate(
        BalanceConfig,
        {
            "name": "balance",
            "protocol": protocol or "mt-sics",  # for its usual serial settings
            "port": port,
            "timeout": f"{timeout} s",
            "baud": baud,
            "bits": bits,
            "parity": parity,
            "stop_bits": stop_bits,
            "handshake": handshake,
            "line_end": line_end,
            "output": output,
            "pattern": pattern,
        },
    )
    if config.protocol not in BALANCES:
        raise InputError(f"protocol: A {config.protocol} balance has no port to read.")
    driver, settings = BALANCES[config.protocol], config.settings()
    trace = _show_bytes if show_bytes else None
    if search or listen:
        stated = config.protocol if protocol else None
        found, heard_on = asyncio.run(
            find_balance(stated, settings, _tell, only_listen=listen, trace=trace)
        )
        driver, settings = BALANCES[found], replace(settings, port=heard_on)
        _tell(f"The balance answers on {settings.port}. Its protocol is {found}.")
    if driver.only_listens:
        _tell("Press the print key for the reading.")
    reading = asyncio.run(probe.read_once(driver, settings, trace))
    if as_json:
        print_json({"value": f"{reading.value:f}", "unit": reading.unit})
    else:
        print(f"{reading.value:f} {reading.unit}")


class _AtTheKeyboard:
    def __init__(self) -> None:
        from counterpoise.console.keyboard import input_lines

        self._lines = input_lines()

    def tell(self, text: str) -> None:
        say(text)

    async def ask(self, text: str) -> str:
        print(text, end="", flush=True)
        answer = await self._lines.get()
        if answer is None:
            raise InputError("The input ended before the capture did. Nothing was written.")
        return answer.strip()


@app.command()
def capture(
    port: Annotated[str, typer.Argument(help="A device, or socket://host:port.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A new file, as in xp205.json.")],
    protocol: Annotated[str | None, typer.Option(help="If you know it.")] = None,
    listen: Listen = False,
) -> None:
    """Try a real balance, step by step. Exits 1 if no protocol reads it rightly."""
    import asyncio

    from counterpoise.daemon.setup.capture import guiding, playing
    from counterpoise.daemon.setup.capture.report import report_of
    from counterpoise.drivers.protocols import BALANCES, OTHER_SPELLINGS
    from counterpoise.procedures.sheets.fields import choose

    report_file = output.with_name(f"{output.stem}-report.txt")
    for file in (output, report_file):
        if file.exists() or not os.access(file.parent, os.W_OK):
            raise InputError(f"{file} exists already, or cannot be written. Choose another name.")
    stated = protocol and choose(protocol, {name: name for name in BALANCES} | OTHER_SPELLINGS)

    async def guided() -> bool:
        recorded = await guiding.record(port, _AtTheKeyboard(), stated, only_listen=listen)
        write_file(output, recorded.as_file())
        say(
            "\nThat was the last step. Empty the pan. The bytes are now played through the drivers."
        )
        trial = await playing.best_trial(recorded)
        if trial.fits:
            recorded.balance = dict(trial.settings)
            write_file(output, recorded.as_file())
        report = report_of(recorded, trial)
        write_file(report_file, report.encode())
        print(f"\n{plain(report)}\nWritten: {output} and {report_file}")
        return trial.fits

    raise typer.Exit(0 if asyncio.run(guided()) else 1)


def _replay(file: Path) -> NoReturn:
    import asyncio

    from counterpoise.daemon.setup.capture.playing import best_trial
    from counterpoise.daemon.setup.capture.recording import read_capture
    from counterpoise.daemon.setup.capture.report import report_of

    recorded = read_capture(file)
    with naming(file):
        trial = asyncio.run(best_trial(recorded))
    print(plain(report_of(recorded, trial)))
    raise typer.Exit(0 if trial.fits else 1)


@app.command()
def simulate(
    job: Annotated[
        Path | None, typer.Argument(help="A job, whose weights and instrument are simulated.")
    ] = None,
    protocol: Annotated[
        str, typer.Option(help="mt-sics, sbi, radwag, a&d, shimadzu, ohaus or kern.")
    ] = "mt-sics",
    changer: Annotated[
        str | None, typer.Option(help="With a changer: mettler-h1006, mettler-h10005 or line.")
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(help="A real model and its settings, such as sartorius-cce. See the manual."),
    ] = None,
    logger: Annotated[
        str | None,
        typer.Option(help="Also a logger: vaisala-ptu300, omega-ithx, omega-ibthx or line."),
    ] = None,
    tcp: Annotated[
        int | None,
        typer.Option(
            help="Serve on this loopback port, and a logger on the next. 0 picks free ones."
        ),
    ] = None,
    link: Annotated[
        Path | None,
        typer.Option(help="A folder in which to name the ports `balance` and `logger`."),
    ] = None,
    load: Annotated[
        str | None, typer.Option(help='What is on the pan at first, such as "100.0012 g".')
    ] = None,
    follow: Annotated[
        Path | None,
        typer.Option(help="A daemon's configuration: move the weights as its prompts ask."),
    ] = None,
    short_frames: Annotated[
        bool, typer.Option("--short-frames", help="SBI lines of 16 characters, not 22.")
    ] = False,
    auto_print: Annotated[
        bool, typer.Option("--auto-print", help="SBI output without requests.")
    ] = False,
    seed: int = 0,
    replay: Annotated[
        Path | None, typer.Option(help="A file of `capture`, to play through the real driver.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Serve simulated instruments on pseudo-terminals or TCP.

    Lines on standard input work the bench: `load R1`, `load 100 g`, `empty`, `fault restart`,
    `logger-fault silent`, `place 2 T1`, `changer-fault jam`, `quit`.
    """
    import asyncio

    from counterpoise.demo.simulate import Workbench, serve

    if replay:
        _replay(replay)
    workbench = Workbench(
        job,
        protocol,
        logger,
        seed,
        profile=profile,
        changer=changer,
        short_frames=short_frames,
        auto_print=auto_print,
    )
    if load:
        workbench.obey(f"load {load}")
    asyncio.run(serve(workbench, tcp, link, follow, as_json=as_json))
