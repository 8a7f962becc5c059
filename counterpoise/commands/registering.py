"""`counterpoise register …`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from counterpoise.commands.options import (
    AsJson,
    Assignments,
    ConfigFile,
    Day,
    DryRun,
    Operator,
    Reason,
    Run,
    assigned,
    open_office,
    operator_name,
)
from counterpoise.console.output import print_json, say, show_table

if TYPE_CHECKING:
    from counterpoise.records.entries import Entry

app = typer.Typer()
register = typer.Typer(
    no_args_is_help=True, help="Weights, sets, instruments, sensors and customers."
)
app.add_typer(register, name="register")
KINDS = "weight, set, instrument, sensor or customer"


def _shown(value: object) -> str:
    return f"[{', '.join(map(_shown, value))}]" if isinstance(value, list) else str(value)


def _words(values: dict[str, object]) -> str:
    return ", ".join(f"{key} {_shown(value)}" for key, value in values.items() if key != "id")


@register.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(help="A CSV, XLSX or TOML file.")],
    config: ConfigFile,
    kind: Annotated[str | None, typer.Option(help=f"{KINDS}. The header usually tells.")] = None,
    operator: Operator = None,
    dry_run: DryRun = False,
) -> None:
    """Enter all the rows of a file, or if one has a fault, none."""
    from counterpoise.office.registering import import_register

    with open_office(config, create=True) as office:
        entered = import_register(
            office, file, kind, operator=operator_name(operator), dry_run=dry_run
        )
    for name, grid in {each.row.kind: each.row.grid for each in entered if each.row.grid}.items():
        show_table(f"Columns of each {name}", ("Column", "Read as"), grid.understood())
    rows = [
        (each.row.where, str(each.row.values["id"]), each.outcome, _words(each.row.values))
        for each in entered
    ]
    show_table("Rows", ("Row", "Id", "Outcome", "Understood as"), rows)
    outcomes: list[str] = [each.outcome for each in entered]
    counts = ", ".join(f"{outcomes.count(name)} {name}" for name in ("new", "changed", "unchanged"))
    say(f"{counts}. {'Nothing was stored.' if dry_run else 'All were stored.'}")


@register.command()
def add(
    kind: Annotated[str, typer.Argument(help=KINDS)],
    name: Annotated[str, typer.Argument(metavar="ID")],
    values: Assignments,
    config: ConfigFile,
    operator: Operator = None,
) -> None:
    """Enter or change one item, or add a certificate to it."""
    from counterpoise.office.registering import enter_item
    from counterpoise.procedures.sheets.fields import one_of
    from counterpoise.records import entries

    kind = one_of(kind, entries.KINDS)
    with open_office(config, create=True) as office:
        outcome = enter_item(office, kind, name, assigned(values), operator=operator_name(operator))
    say(f"{kind} {name}: {outcome}")


def _listed(entry: "Entry", today: date) -> tuple[str, ...]:
    written = entry.details.written
    keys = ("name", "nominal", "class", "set", "role", "model", "description")
    about = ", ".join(str(written[key]) for key in keys if key in written)
    certificate = entry.in_force(today)
    if certificate is None:
        return entry.kind, entry.id, about, "", ""
    due = f"{certificate.due} EXPIRED" if entry.has_expired(today) else str(certificate.due or "")
    return entry.kind, entry.id, about, certificate.number, due


@register.command("list")
def list_entries(
    config: ConfigFile,
    kind: Annotated[str | None, typer.Argument(help=KINDS)] = None,
    as_json: AsJson = False,
) -> None:
    """List the register, with the certificates that are in force."""
    from counterpoise.office.registering import list_register

    with open_office(config) as office:
        entries = list_register(office, kind)
    if as_json:
        print_json({"entries": [entry.to_json() for entry in entries]})
    else:
        rows = [_listed(entry, date.today()) for entry in entries]
        show_table("Register", ("Kind", "Id", "What it is", "Certificate", "Due"), rows)


def _show(entry: "Entry", pieces: list["Entry"]) -> None:
    now = entry.weight_table(date.today()) if entry.kind == "weight" else entry.details.written
    rows = [(key, str(value)) for key, value in now.items()]
    if entry.kind == "set":
        rows.append(("pieces", ", ".join(piece.id for piece in pieces)))
    title = f"{entry.kind.capitalize()} {entry.id}, as a job would take it"
    show_table(title, ("Key", "Value"), rows)
    if certificates := [certificate.written for certificate in entry.certificates]:
        keys = list(dict.fromkeys(key for written in certificates for key in written))
        cells = [[str(written.get(key, "")) for key in keys] for written in certificates]
        show_table("Certificates", keys, cells)


@register.command("show")
def show_entry(
    name: Annotated[str, typer.Argument(metavar="ID")], config: ConfigFile, as_json: AsJson = False
) -> None:
    """One item, with every certificate that it has had."""
    from counterpoise.office.registering import look_up

    with open_office(config) as office:
        found = look_up(office, name)
    if as_json:
        print_json({"entries": [entry.to_json() for entry in found.entries]})
    else:
        for entry in found.entries:
            _show(entry, found.pieces)


@register.command()
def adopt(
    run: Run, config: ConfigFile, due: Day = None, reason: Reason = "", operator: Operator = None
) -> None:
    """Enter a run's results as its weights' certificates, so that they can serve as references."""
    from counterpoise.office import adopting

    with open_office(config) as office:
        ids = adopting.adopt(office, run, operator=operator_name(operator), due=due, reason=reason)
    say(f"Entered: {', '.join(ids)}.")
