"""What `run` and `attach` do."""

import asyncio
import contextlib
import sys
from pathlib import Path

from counterpoise.commands.options import print_json, show
from counterpoise.console.lines import LineSession, exit_status
from counterpoise.daemon.client import Client
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import load_config
from counterpoise.records.files import naming, read_text
from counterpoise.records.run import Event


def client_for(config: Path, operator: str) -> Client:
    return Client(load_config(config).socket_path, operator)


def _leaving(ending: Event | None) -> int:
    if ending is None:
        print("The run goes on. Join it again with `counterpoise attach`.", file=sys.stderr)
        return 0
    return exit_status(ending)


async def _attend(
    client: Client,
    mode: str,
    run: int | None,
    balance: str | None,
    *,
    from_start: bool,
    watch: bool = False,
) -> int:
    try:
        session = LineSession(client, as_json=mode == "json", watch=watch)
        return _leaving(await session.attend(run, balance, from_start=from_start))
    except asyncio.CancelledError:  # Ctrl-C
        return _leaving(None)


async def _console(
    client: Client, run: int | None, *, hands_free: bool = True, watch: bool = False
) -> int:
    from counterpoise.console.screens.app import Console

    console = Console(client, run, hands_free=hands_free, watch=watch)
    await console.run_async()
    return _leaving(console.farewell()) if console.state else 0


async def run(
    client: Client, job: Path | None, mode: str, request: Event, *, dry_run: bool = False
) -> int:
    """`request` holds the rest of what the daemon is asked, such as an earlier `run` to carry
    on."""
    if job is None and "run" not in request:
        if mode != "console" or dry_run:
            raise InputError("Name a job: `counterpoise run JOB --config FILE`.")
        await client.request("status")
        return await _console(client, None, hands_free=request["hands_free"])
    with naming(job) if job else contextlib.nullcontext():
        reply = await client.request(
            "plan" if dry_run else "start", job=read_text(job) if job else "", **request
        )
    if dry_run:
        from counterpoise.console.narration import overview

        print_json(reply) if mode == "json" else show(*overview(reply))
        return 0
    if mode == "console":
        return await _console(client, reply["run"], hands_free=request["hands_free"])
    return await _attend(client, mode, reply["run"], None, from_start=True)


async def attach(
    client: Client, mode: str, run: int | None, balance: str | None, *, watch: bool
) -> int:
    if mode != "console":
        return await _attend(client, mode, run, balance, from_start=False, watch=watch)
    running = {bench["run"] for bench in (await client.request("status"))["balances"]} - {None}
    if run or balance or len(running) == 1:
        async with contextlib.aclosing(client.events(run, balance)) as events:
            run = (await anext(events))["run"]
    return await _console(client, run, watch=watch)
