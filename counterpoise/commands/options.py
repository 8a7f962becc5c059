"""What several commands share."""

import contextlib
import getpass
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from counterpoise.console.advice import advised
from counterpoise.console.output import say
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted

if TYPE_CHECKING:
    from counterpoise.daemon.control.office_client import OfficeClient
    from counterpoise.office.config import Config
    from counterpoise.office.identity import Claim
    from counterpoise.records.provenance.affected_runs import Affected

ConfigFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        envvar="COUNTERPOISE_CONFIG",
        help="The configuration, if it is in no usual place.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for another program.")]
Operator = Annotated[
    str | None,
    typer.Option(
        envvar="COUNTERPOISE_OPERATOR", help="Who is at work. The default is the login name."
    ),
]
Run = Annotated[int, typer.Argument(help="The run's number.")]
Reason = Annotated[str, typer.Option(help="Why, for the record.")]
Owner = Annotated[
    str | None, typer.Option(help="A customer's id, or `ours`, where several items have the id.")
]
Language = Annotated[
    str, typer.Option(envvar="COUNTERPOISE_LANGUAGE", help="The operator's: en, ja, zh-TW, zh-CN.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would be done, and stop.")]
Assignments = Annotated[list[str], typer.Argument(metavar="KEY=VALUE...")]


Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADING=MEANING",
        help="What a column is, or `ignore`. It is remembered.",
    ),
]
Encoding = Annotated[str | None, typer.Option(help="Of a CSV file, such as gbk, big5 or cp1251.")]
Years = Annotated[
    str, typer.Option(help="What years of two digits count from: ROC, Reiwa, Heisei or 2000.")
]
T = TypeVar("T")


def is_at_a_terminal() -> bool:
    """Whether somebody can be asked."""
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def asking_about_columns(said: Sequence[str] | None, attempt: Callable[[dict[str, str]], T]) -> T:
    """Carry an import out. On a terminal, ask the user about each column that stops it."""

    columns = {}
    for each in said or ():
        # A heading, and its meaning, may each have "k=2" in brackets.
        parts = re.fullmatch(r"((?:[^=(\[]|[(\[][^)\]]*[)\]])+)=(.+)", each)
        if parts is None:
            raise InputError(f"--column: {quoted(each)} is not HEADING=MEANING.")
        columns[parts[1].strip()] = parts[2].strip()
    while True:
        try:
            return attempt(columns)
        except InputError as error:
            if error.need not in (Need.COLUMN_MEANING, Need.ERA) or not is_at_a_terminal():
                raise
            say(str(error))
            column = str(error.about["column"])
            question = f"What is {quoted(column)}? A meaning, `ignore`, or Enter to stop"
            if error.need is Need.ERA:
                question = "What do its years count from? Enter alone stops"
            columns[column] = typer.prompt(question, default="", show_default=False).strip()
            if not columns[column]:
                raise typer.Exit(2) from None


def _day(written: str) -> date:
    from counterpoise.procedures.sheets.fields import parse_date

    try:
        return parse_date(written)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


Day = Annotated[date | None, typer.Option(parser=_day, metavar="DATE")]


def assigned(arguments: Sequence[str]) -> dict[str, str]:
    for argument in arguments:
        if "=" not in argument:
            raise InputError(
                f'{quoted(argument)} is not KEY=VALUE. Put a value with spaces in quotes: U="0.5'
                ' mg".'
            )
    return {key.strip(): value for key, _, value in (a.partition("=") for a in arguments)}


def settings_of(config: Path | None) -> "Config":
    from counterpoise.office.config import find_config, load_config

    return load_config(config or find_config())


def claim_of(operator: str | None) -> "Claim":
    from counterpoise.office.identity import Claim

    return Claim(operator_name(operator), is_login_name=not operator)


@contextlib.contextmanager
def office_for(
    config: Path | None, operator: str | None = None, *, create: bool = False
) -> Iterator["OfficeClient"]:
    from counterpoise.console.passwords import ask_password
    from counterpoise.daemon.control import office_client

    with office_client.open_office(
        settings_of(config),
        claim_of(operator),
        create=create,
        progress=progress("Upgrading the store"),
    ) as opened:
        opened.ask_password = ask_password
        yield opened


def list_affected(affected: Sequence["Affected"]) -> None:
    for each in affected:
        say("\n  ".join([each.heading, *map(str, each.why), advised(each.next)]))


def tell_of(affected: Sequence["Affected"]) -> None:
    if affected:
        say("\nThese results rest on facts that have changed:")
        list_affected(affected)


def affected_as_json(affected: Sequence["Affected"]) -> list[dict[str, object]]:
    return [vars(each) | {"next": advised(each.next)} for each in affected]


def operator_name(given: str | None) -> str:
    try:
        return given or getpass.getuser()
    except (KeyError, OSError):
        return ""


def progress(what: str) -> Callable[[float], None]:
    """Says how far a long task is, once it has taken a second."""
    due, on_terminal = time.monotonic() + 1, sys.stderr.isatty()

    def report(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (1 if on_terminal else 10)
            bar = f" [{'#' * round(30 * share):<30}]" if on_terminal else ""
            print(
                f"{what}:{bar} {share:.0%}",
                end="\r" if on_terminal else "\n",
                file=sys.stderr,
                flush=True,
            )

    return report


Listen = Annotated[
    bool, typer.Option("--listen", help="Send nothing, and wait for the balance's print key.")
]
