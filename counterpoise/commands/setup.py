"""Commands for setting a laboratory up."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from counterpoise.commands.options import AsJson, ConfigFile
from counterpoise.console.output import print_json, say

app = typer.Typer()


@app.command()
def init(
    config: ConfigFile = Path("config.toml"),
    balance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[PROTOCOL=]PORT", help="A balance's port, or `manual`. Repeat for several."
        ),
    ] = None,
    logger: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[PROTOCOL=]PORT",
            help="A logger's port. The default protocol is vaisala-ptu300.",
        ),
    ] = None,
    mqtt: Annotated[str | None, typer.Option(metavar="HOST:PORT")] = None,
) -> None:
    """Write a configuration. Each balance's protocol and settings are found by asking it."""
    import asyncio

    from counterpoise.daemon.installation import write_configuration

    asyncio.run(write_configuration(config, balance or [], logger or [], mqtt))
    print(f"Wrote {config}. Next: counterpoise doctor --config {config}")


@app.command()
def doctor(config: ConfigFile, as_json: AsJson = False) -> None:
    """Check each instrument, the store and the broker, and say what to fix."""
    import asyncio

    from counterpoise.daemon.doctor import examine
    from counterpoise.office.config import load_config

    checks = asyncio.run(examine(load_config(config)))
    if as_json:
        print_json({"checks": [asdict(check) for check in checks]})
    else:
        for check in checks:
            mark = {True: "ok  ", False: "FIX ", None: "note"}[check.passed]
            say(f"{mark}  {check.name}: {check.detail}")
    raise typer.Exit(3 if any(check.passed is False for check in checks) else 0)
