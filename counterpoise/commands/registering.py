"""`counterpoise register …`."""

from datetime import date
from pathlib import Path
from typing import Annotated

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
    open_store,
    operator_name,
    print_json,
    say,
    show_table,
)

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
    from counterpoise.records.files import naming
    from counterpoise.records.spreadsheets.register_rows import enter_rows, read_rows

    with open_store(config, create=True) as store, naming(file):
        rows = read_rows(file, kind)
        with store.writing() as connection:
            outcomes = enter_rows(connection, rows, operator_name(operator), file.name)
            if dry_run:
                connection.rollback()
    for name, grid in {row.kind: row.grid for row in rows if row.grid}.items():
        show_table(f"Columns of each {name}", ("Column", "Read as"), grid.understood())
    show_table(
        "Rows",
        ("Row", "Id", "Outcome", "Understood as"),
        [
            (row.where, str(row.values["id"]), outcome, _words(row.values))
            for row, outcome in zip(rows, outcomes, strict=True)
        ],
    )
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
    from counterpoise.procedures.sheets.fields import one_of
    from counterpoise.records import register

    kind = one_of(kind, register.KINDS)
    with open_store(config, create=True) as store, store.writing() as connection:
        outcome = register.enter(
            connection, kind, {**assigned(values), "id": name}, operator_name(operator), "typed"
        )
    say(f"{kind} {name}: {outcome}")


@register.command("list")
def list_entries(
    config: ConfigFile,
    kind: Annotated[str | None, typer.Argument(help=KINDS)] = None,
    as_json: AsJson = False,
) -> None:
    """List the register, with the certificates that are in force."""
    from dataclasses import asdict

    from counterpoise.procedures.sheets.fields import one_of
    from counterpoise.records import register

    kinds = [one_of(kind, register.KINDS)] if kind else register.KINDS
    with open_store(config) as store, store.reading() as connection:
        entries = [entry for name in kinds for entry in register.entries(connection, name)]
    if as_json:
        return print_json({"entries": [asdict(entry) for entry in entries]})
    rows, today = [], date.today()
    for entry in entries:
        now = entry.table(today)
        about = ", ".join(
            str(now[key])
            for key in ("name", "nominal", "class", "set", "role", "model", "description")
            if key in now
        )
        due = f"{now['due']}{' EXPIRED' * (now['due'] < today)}" if "due" in now else ""
        rows.append((entry.kind, entry.id, about, now.get("certificate"), due))
    return show_table("Register", ("Kind", "Id", "What it is", "Certificate", "Due"), rows)


@register.command("show")
def show_entry(
    name: Annotated[str, typer.Argument(metavar="ID")], config: ConfigFile, as_json: AsJson = False
) -> None:
    """One item, with every certificate that it has had."""
    from dataclasses import asdict

    from counterpoise.records import register
    from counterpoise.records.resolve import weight_table

    with open_store(config) as store, store.reading() as connection:
        entries, pieces = register.require(connection, name), register.members(connection, name)
    if as_json:
        return print_json({"entries": [asdict(entry) for entry in entries]})
    for entry in entries:
        now = weight_table(entry, date.today()) if entry.kind == "weight" else entry.details
        rows = [(key, str(value)) for key, value in now.items()] + [
            ("pieces", ", ".join(p.id for p in pieces))
        ] * (entry.kind == "set")
        show_table(
            f"{entry.kind.capitalize()} {entry.id}, as a job would take it", ("Key", "Value"), rows
        )
        if keys := list(
            dict.fromkeys(key for certificate in entry.certificates for key in certificate)
        ):
            show_table(
                "Certificates",
                keys,
                [[str(c.get(key, "")) for key in keys] for c in entry.certificates],
            )
    return None


@register.command()
def adopt(
    run: Run, config: ConfigFile, due: Day = None, reason: Reason = "", operator: Operator = None
) -> None:
    """Enter a run's results as its weights' certificates, so that they can serve as references."""
    from counterpoise.commands.certifying import certification

    with certification(config, run) as certifying:
        say(f"Entered: {', '.join(certifying.adopt(due, reason, operator_name(operator)))}.")
