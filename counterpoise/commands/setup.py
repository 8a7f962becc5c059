"""Commands for setting a laboratory up."""

from collections.abc import Iterator
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from counterpoise.commands.options import (
    AsJson,
    ConfigFile,
    DryRun,
    Listen,
    is_at_a_terminal,
    settings_of,
)
from counterpoise.console.output import say, tell_of_checks, write_documents
from counterpoise.metrology.errors import InputError

if TYPE_CHECKING:
    from counterpoise.procedures.sheets.document import Document

app = typer.Typer()
Balances = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[PROTOCOL=]PORT", help="A balance's port, or `manual`. Repeat for several."
    ),
]
Loggers = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[PROTOCOL=]PORT", help="A logger's port. The default protocol is vaisala-ptu300."
    ),
]
Broker = Annotated[str | None, typer.Option(metavar="HOST:PORT")]
_QUESTIONS = {
    "name": "The laboratory's name, for its certificates (Enter leaves it for later)",
    "address": "Its address, on one line",
    "country": "Its country, in two letters such as JP or DE",
}


def _ask_for_laboratory() -> "Document | None":
    from counterpoise.procedures.laboratory import Laboratory
    from counterpoise.procedures.sheets.schema import validate

    if not is_at_a_terminal():
        return None
    table: Document = {}
    for key, question in _QUESTIONS.items():
        while answer := typer.prompt(question, default="", show_default=False).strip():
            try:
                validate(Laboratory, {key: answer})
            except InputError as error:
                say(str(error))
            else:
                table[key] = answer
                break
        if not table:
            return None
    return table


@app.command()
def init(
    config: ConfigFile = None,
    balance: Balances = None,
    logger: Loggers = None,
    mqtt: Broker = None,
    listen: Listen = False,
    name: Annotated[
        list[str] | None, typer.Option(help="A bench's name. Give one for each --balance.")
    ] = None,
) -> None:
    """Write a configuration. Each balance is listened to first, and asked if it is silent."""
    import asyncio

    from counterpoise.daemon.setup import first_config

    config = config or Path("config.toml")
    first_config.require_new(config, balance or [])
    if name and not len(set(name)) == len(name) == len(balance or []):
        raise InputError("Give each --balance its own --name, in the same order.")
    laboratory = _ask_for_laboratory()
    tables = asyncio.run(
        first_config.described(balance or [], logger or [], mqtt, laboratory, only_listen=listen)
    )
    for table, own in zip(tables["balance"], name or [], strict=False):
        table["name"] = own
    first_config.write_configuration(config, tables)
    print(f"Wrote {config}. Next: counterpoise doctor --config {config}")


@app.command()
def install(
    balance: Balances = None,
    logger: Loggers = None,
    mqtt: Broker = None,
    member: Annotated[
        list[str] | None,
        typer.Option(metavar="ACCOUNT", help="An account that may use it. Repeat for several."),
    ] = None,
    web: Annotated[bool, typer.Option("--web", help="Also serve the office's pages.")] = False,
    dry_run: DryRun = False,
) -> None:
    """As root: set the service up under systemd, and start it. Run it again after an upgrade."""
    import asyncio

    from counterpoise.daemon.setup import first_config, system_install
    from counterpoise.office.config import SYSTEM_CONFIG

    obstacles = list(system_install.obstacles())
    if obstacles and not dry_run:
        raise InputError("\n".join(obstacles))
    tables = None
    if not SYSTEM_CONFIG.exists():
        laboratory = None if dry_run else _ask_for_laboratory()
        named = balance or ["manual"]
        tables = asyncio.run(
            first_config.described(named, logger or [], mqtt, laboratory, asking=not dry_run)
        )
    elif balance or logger or mqtt:
        raise InputError(f"{SYSTEM_CONFIG} exists already. Add the instruments there.")
    for step in list(system_install.steps(tables, member or [], web=web)):
        say(str(step))
        if not dry_run:
            system_install.take(step)
    if dry_run:
        say("\n".join([*obstacles, "Nothing was changed."]))
    else:
        say("The service runs. Its members must log in again. Next: counterpoise doctor")


def _examples_in(folder: Traversable, path: str = "") -> Iterator[tuple[str, bytes]]:
    for each in folder.iterdir():
        if each.is_dir():
            yield from _examples_in(each, f"{path}{each.name}/")
        elif each.name.endswith((".toml", ".csv")):
            yield path + each.name, each.read_bytes()


@app.command()
def examples(
    folder: Annotated[Path, typer.Argument(help="A new folder.")] = Path("examples"),
) -> None:
    """Copy the example jobs, sheets and register into a folder."""
    from importlib.resources import files

    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Name another.") from None
    write_documents(folder, dict(_examples_in(files("counterpoise.examples"))))
    say(f"Wrote {folder}. Try: counterpoise demo {folder / 'weights-job.toml'}")


@app.command()
def doctor(config: ConfigFile = None, as_json: AsJson = False) -> None:
    """Check each instrument, the store and the broker, and say what to fix."""
    import asyncio

    from counterpoise.daemon.setup.doctor import examine

    checks = asyncio.run(examine(settings_of(config)))
    tell_of_checks(checks, failed="FIX ", as_json=as_json)
    raise typer.Exit(3 if any(check.passed is False for check in checks) else 0)
