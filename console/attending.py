"""What `run`, `repeat` and `attach` do. Each returns the command's exit status."""

import asyncio
import contextlib
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Literal

from counterpoise.console.lines import LineSession, exit_status
from counterpoise.console.output import print_json, show
from counterpoise.console.passwords import ask_password
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.config import Config
from counterpoise.office.identity import Claim
from counterpoise.records.events import Beginning, Ending
from counterpoise.records.user_files import read_text

Mode = Literal["console", "plain", "json"]


def client_for(config: Config, claim: Claim, *, to_weigh: bool = True) -> Client:
    client = Client(config.socket_path, claim, config.control.service)
    if to_weigh:
        # With no run to follow yet, Ctrl-C at the password simply ends the command.
        with contextlib.closing(asyncio.new_event_loop()) as loop:
            loop.run_until_complete(client.sign_in(ask_password))
    return client


def _leaving(ending: Ending | None) -> int:
    if ending is None:
        print("The run goes on. Join it again with `counterpoise attach`.", file=sys.stderr)
        return 0
    return exit_status(ending)


async def _in_lines(
    session: LineSession, run: int | None, balance: str | None = None, *, from_start: bool
) -> int:
    try:
        return _leaving(await session.attend(run, balance, from_start=from_start))
    except asyncio.CancelledError:  # Ctrl-C
        return _leaving(None)


async def _in_console(
    client: Client, run: int | None, *, hands_free: bool = True, watch: bool = False
) -> int:
    from counterpoise.console.screens.app import Console

    console = Console(client, run, hands_free=hands_free, watch=watch)
    await console.run_async()
    return _leaving(console.farewell()) if console.state else 0


async def _from_start(client: Client, mode: Mode, run: int, *, hands_free: bool) -> int:
    if mode == "console":
        return await _in_console(client, run, hands_free=hands_free)
    return await _in_lines(LineSession(client, as_json=mode == "json"), run, from_start=True)


async def at_home(config: Config, claim: Claim, request: Start) -> int:
    """The console with no job. On a laptop with no daemon, it has one of its own while it runs."""
    from counterpoise.console.screens.app import Console
    from counterpoise.daemon import process
    from counterpoise.daemon.control import office_client

    client = Client(config.socket_path, claim, config.control.service)
    is_alone = not (office_client.is_the_services(config) or office_client.answers(config))
    async with process.running(config) if is_alone else contextlib.nullcontext():
        await client.sign_in(ask_password)
        console = Console(client, None, hands_free=request.hands_free, balance=request.balance)
        await console.run_async()
        ending = console.farewell()
    if is_alone and console.state and ending is None:
        print("The run waits. Take it up again with `counterpoise run`.", file=sys.stderr)
        return 0
    return _leaving(ending) if console.state else 0


async def run_job(
    client: Client, job: Path | None, mode: Mode, request: Start, *, dry_run: bool = False
) -> int:
    if job is None:
        raise InputError("Name a job: `counterpoise run JOB --config FILE`.")
    with naming(job):
        request = replace(request, job=read_text(job))
        if dry_run:
            return await _show_plan(client, mode, request)
        run = await client.start(request)
    return await _from_start(client, mode, run, hands_free=request.hands_free)


async def _show_plan(client: Client, mode: Mode, request: Start) -> int:
    from counterpoise.console.narration import overview

    plan = await client.plan(request)
    if mode == "json":
        print_json(asdict(plan))
    else:
        show(*overview(plan.tables, plan.notes, plan.reservations))
    return 0


async def carry_on(client: Client, mode: Mode, request: Start) -> int:
    run = await client.start(request)
    return await _from_start(client, mode, run, hands_free=request.hands_free)


async def attach(
    client: Client, mode: Mode, run: int | None, balance: str | None, *, watch: bool
) -> int:
    if mode != "console":
        session = LineSession(client, as_json=mode == "json", watch=watch)
        return await _in_lines(session, run, balance, from_start=False)
    running = (await client.status()).runs
    if run or balance or len(running) == 1:
        async with contextlib.aclosing(client.events(run, balance)) as events:
            started = await anext(events)
            assert isinstance(started, Beginning)
            run = started.run
    return await _in_console(client, run, watch=watch)
