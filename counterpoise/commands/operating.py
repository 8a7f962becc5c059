"""Commands that run the daemon, or attend a run."""

import gc
import sys
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from counterpoise.commands.options import (
    AsJson,
    ConfigFile,
    DryRun,
    Language,
    Operator,
    Reason,
    Run,
    claim_of,
    is_at_a_terminal,
    settings_of,
)
from counterpoise.language.catalogues import ENGLISH

if TYPE_CHECKING:
    from counterpoise.console.attending import Mode
    from counterpoise.office.config import Config

app = typer.Typer()
Plain = Annotated[
    bool, typer.Option("--plain", help="Line by line, in place of the full-screen console.")
]
BalanceName = Annotated[str | None, typer.Option(help="The balance, where there are several.")]
HandsFree = Annotated[
    bool | None, typer.Option(help="Go on when the weight arrives. On by default in the console.")
]


def _mode(*, as_json: bool, plain: bool) -> "Mode":
    if as_json:
        return "json"
    return "console" if is_at_a_terminal() and not plain else "plain"


def _hands_free(asked: bool | None, mode: "Mode") -> bool:
    return mode == "console" if asked is None else asked


def _attend(
    work: Callable[[], Coroutine[object, None, int]],
    mode: "Mode",
    language: str,
    settings: "Config | None" = None,
) -> NoReturn:
    """Do an operator's work in their language, and leave with its status. JSON is in English."""
    import asyncio

    from counterpoise.procedures.laboratory import Laboratory
    from counterpoise.procedures.sheets import fields as f
    from counterpoise.reports.languages import speaking

    laboratory = settings.laboratory if settings else Laboratory()
    chosen = (f.language(language) or laboratory.language or ENGLISH).partition("+")[0]
    with speaking(ENGLISH if mode == "json" else chosen, laboratory):
        raise typer.Exit(asyncio.run(work()))


@app.command()
def demo(
    file: Annotated[
        Path | None, typer.Argument(help="A job, or a worksheet whose readings are replayed.")
    ] = None,
    protocol: Annotated[str, typer.Option(help="mt-sics or sbi.")] = "mt-sics",
    auto: Annotated[
        bool, typer.Option("--auto", help="Play the operator too, with no waiting.")
    ] = False,
    as_json: AsJson = False,
    plain: Plain = False,
    mqtt: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Publish to this broker.")
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Leave the store and config.toml here.")
    ] = None,
    seed: int = 0,
    laboratory: Annotated[
        str | None, typer.Option(help="Show a whole day: japan, taiwan or beijing.")
    ] = None,
    language: Language = "",
) -> None:
    """Run a job on simulated instruments."""
    from counterpoise.demo.demonstration import Demo

    auto = auto or not (as_json or (sys.stdin is not None and sys.stdin.isatty()))
    mode = _mode(as_json=as_json, plain=plain or auto)
    one_job = Demo(file, protocol, mode, auto, mqtt, keep, seed)
    if laboratory:
        from counterpoise.demo.laboratory_day import show_day

        _attend(lambda: show_day(laboratory, one_job), mode, language)
    _attend(one_job.run, mode, language)


@app.command()
def serve(config: ConfigFile = None) -> None:
    """Run the daemon."""
    import asyncio
    import logging
    import signal

    from counterpoise.daemon import process

    async def until_signalled() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await process.serve(settings_of(config), stop)

    gc.freeze()
    gc.set_threshold(2000)  # a process that lives for months collects as it goes
    logging.getLogger("counterpoise").setLevel(logging.INFO)
    asyncio.run(until_signalled())


@app.command()
def web(
    config: ConfigFile = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="0 picks a free one.")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Show a made-up laboratory.")] = False,
) -> None:
    """Serve the office's pages: review, approve, issue, and see what is due."""
    import asyncio
    import contextlib

    from counterpoise.demo import made_up_office
    from counterpoise.web import serving

    async def until_signalled() -> None:
        async with contextlib.AsyncExitStack() as stack:
            banner = login = ""
            if demo:
                settings, password = await stack.enter_async_context(
                    made_up_office.made_up_laboratory()
                )
                banner, login = (
                    made_up_office.BANNER,
                    f" Log in as {made_up_office.APPROVER}, with {password}",
                )
            else:
                settings = settings_of(config)
            server = serving.server_of(serving.site_of(settings, banner))
            listener, address = serving.listen(settings, port)
            print(f"Open {address}{login}", flush=True)
            await server.serve([listener])

    gc.set_threshold(2000)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(until_signalled())


@app.command()
def run(
    config: ConfigFile = None,
    job: Annotated[
        Path | None, typer.Argument(help="The job. Without one, the console offers a form.")
    ] = None,
    as_json: AsJson = False,
    plain: Plain = False,
    operator: Operator = None,
    balance: BalanceName = None,
    hands_free: HandsFree = None,
    reason: Annotated[
        str, typer.Option(help="Why to go ahead although a certificate has expired.")
    ] = "",
    dry_run: DryRun = False,
    language: Language = "",
) -> None:
    """Start a job and attach to it. Leaving does not end the run."""

    from counterpoise.console import attending
    from counterpoise.daemon.messages.bench_requests import Start

    mode = _mode(as_json=as_json, plain=plain)
    settings = settings_of(config)
    request = Start(balance=balance, text=reason, hands_free=_hands_free(hands_free, mode))
    if job is None and mode == "console" and not dry_run:
        _attend(
            lambda: attending.at_home(settings, claim_of(operator), request),
            mode,
            language,
            settings,
        )
    client = attending.client_for(settings, claim_of(operator), to_weigh=not dry_run)
    _attend(
        lambda: attending.run_job(client, job, mode, request, dry_run=dry_run),
        mode,
        language,
        settings,
    )


@app.command()
def repeat(
    run: Run,
    config: ConfigFile = None,
    parts: Annotated[
        list[str] | None,
        typer.Argument(help='Pieces of a set, lines of a design, or a cycle such as "#3".'),
    ] = None,
    add_cycles: Annotated[
        int, typer.Option(min=0, max=1000, metavar="N", help="Add N cycles, and weigh none again.")
    ] = 0,
    reason: Reason = "",
    as_json: AsJson = False,
    plain: Plain = False,
    operator: Operator = None,
    hands_free: HandsFree = None,
    language: Language = "",
) -> None:
    """Start a run that keeps an ended run's readings, and weighs these parts and any that it
    lacks."""

    from counterpoise.console import attending
    from counterpoise.daemon.messages.bench_requests import Start

    mode = _mode(as_json=as_json, plain=plain)
    settings = settings_of(config)
    client = attending.client_for(settings, claim_of(operator))
    request = Start(
        run=run,
        parts=parts or [],
        add_cycles=add_cycles,
        text=reason,
        hands_free=_hands_free(hands_free, mode),
    )
    _attend(lambda: attending.carry_on(client, mode, request), mode, language, settings)


@app.command()
def attach(
    config: ConfigFile = None,
    as_json: AsJson = False,
    plain: Plain = False,
    operator: Operator = None,
    balance: BalanceName = None,
    run: Annotated[int | None, typer.Option(help="A run's number, even if it has ended.")] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Only look: no key acts on the run.")
    ] = False,
    language: Language = "",
) -> None:
    """Join the run in progress."""

    from counterpoise.console import attending

    mode = _mode(as_json=as_json, plain=plain)
    settings = settings_of(config)
    client = attending.client_for(settings, claim_of(operator), to_weigh=not watch)
    _attend(
        lambda: attending.attach(client, mode, run, balance, watch=watch), mode, language, settings
    )
