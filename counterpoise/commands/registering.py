"""The commands that keep the register: `counterpoise register …`."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from counterpoise.commands.options import (
    AsJson,
    Assignments,
    Columns,
    ConfigFile,
    Day,
    DryRun,
    Encoding,
    Operator,
    Owner,
    Reason,
    Run,
    Years,
    asking_about_columns,
    assigned,
    office_for,
    tell_of,
)
from counterpoise.console.output import print_json, say, show_table
from counterpoise.language.message import Message
from counterpoise.office.register.wording import shown, what_changed

if TYPE_CHECKING:
    from counterpoise.records.register.entry import Entry

app = typer.Typer()
register = typer.Typer(
    no_args_is_help=True, help="Weights, sets, instruments, vessels, sensors, customers and orders."
)
app.add_typer(register, name="register")
KIND_NAMES = "weight, set, instrument, vessel, sensor, customer, order, tolerances, sop or cmc"
Id = Annotated[str, typer.Argument(metavar="ID")]
OfKind = Annotated[str | None, typer.Option("--kind", help="Where several kinds have the id.")]
Number = Annotated[
    str | None, typer.Option("--certificate", metavar="NUMBER", help="Only this one.")
]


def _tell_of_doubts(doubts: Sequence[Message]) -> None:
    for doubt in doubts:
        say(f"Warning: {doubt}")


@register.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(help="A CSV or TOML file, a workbook, or a DCC.")],
    config: ConfigFile = None,
    kind: Annotated[
        str | None, typer.Option(help=f"{KIND_NAMES}. The header usually tells.")
    ] = None,
    column: Columns = None,
    stated: Annotated[
        list[str] | None,
        typer.Option(
            "--with", metavar="KEY=VALUE", help="For each row that lacks it, as in set=B2."
        ),
    ] = None,
    encoding: Encoding = None,
    years: Years = "",
    operator: Operator = None,
    reason: Reason = "",
    dry_run: DryRun = False,
) -> None:
    """Enter all the rows of a file, or if one has a fault, none."""
    from counterpoise.office.register.registering import import_register
    from counterpoise.records.user_files import UserFile

    table, values = UserFile.read(file, encoding=encoding), assigned(stated or ())
    with office_for(config, operator, create=True) as office:
        done = asking_about_columns(
            column,
            lambda columns: office.call(
                import_register,
                table,
                kind,
                columns=columns,
                stated=values,
                years=years,
                reason=reason,
                dry_run=dry_run,
            ),
        )
    for name, understood in done.columns.items():
        show_table(f"Columns of each {name}", ("Column", "Read as"), understood)
    rows = [(each.where, each.id, each.outcome, each.understood) for each in done.rows]
    show_table("Rows", ("Row", "Id", "Outcome", "Understood as"), rows)
    outcomes: list[str] = [each.outcome for each in done.rows]
    counts = ", ".join(f"{outcomes.count(name)} {name}" for name in ("new", "changed", "unchanged"))
    say(f"{counts}. {'Nothing was stored.' if dry_run else 'All were stored.'}")
    if kept := outcomes.count("kept"):
        say(
            f"In {kept} of the rows, the register has since corrected what the file says, and keeps"
            " that."
        )
    for remark in done.remarks:
        say(f"Note: {remark}")
    _tell_of_doubts(done.doubts)
    tell_of(done.affected)


@register.command()
def add(
    kind: Annotated[str, typer.Argument(help=KIND_NAMES)],
    name: Id,
    values: Assignments,
    config: ConfigFile = None,
    reason: Reason = "",
    owner: Owner = None,
    since: Day = None,
    operator: Operator = None,
) -> None:
    """Enter or correct one item, or one of its certificates. With --since, the change holds from
    that day on, and earlier results stand."""
    from counterpoise.office.register.registering import enter_item

    with office_for(config, operator, create=True) as office:
        done = office.call(
            enter_item,
            kind,
            name,
            assigned(values),
            reason=reason,
            owner=owner,
            since=since,
        )
    say(f"{done.entry.kind} {name}: {done.outcome}")
    _tell_of_doubts(done.doubts)
    tell_of(done.affected)


def _change_standing(
    config: Path | None,
    action: Literal["withdraw", "retire", "reinstate"],
    name: str,
    *,
    operator: str | None,
    **how: Any,
) -> None:
    from counterpoise.office.register.registering import change_standing

    with office_for(config, operator) as office:
        done = office.call(change_standing, action, name, **how)
    say(f"{done.entry.kind} {done.entry.label}: {what_changed(done.entry.story[-1])}")
    tell_of(done.affected)


@register.command()
def withdraw(
    name: Id,
    config: ConfigFile = None,
    certificate: Number = None,
    reason: Reason = "",
    owner: Owner = None,
    kind: OfKind = None,
    operator: Operator = None,
) -> None:
    """Withdraw one of an item's certificates, or a whole entry that was made in error."""
    _change_standing(
        config,
        "withdraw",
        name,
        certificate=certificate,
        reason=reason,
        owner=owner,
        kind=kind,
        operator=operator,
    )


@register.command()
def retire(
    name: Id,
    config: ConfigFile = None,
    reason: Reason = "",
    since: Day = None,
    owner: Owner = None,
    kind: OfKind = None,
    operator: Operator = None,
) -> None:
    """Take an item out of use, from today or --since an earlier day. Earlier results stand."""
    _change_standing(
        config,
        "retire",
        name,
        since=since,
        reason=reason,
        owner=owner,
        kind=kind,
        operator=operator,
    )


@register.command()
def reinstate(
    name: Id,
    config: ConfigFile = None,
    certificate: Number = None,
    reason: Reason = "",
    owner: Owner = None,
    kind: OfKind = None,
    operator: Operator = None,
) -> None:
    """Take back a withdrawal or a retirement."""
    _change_standing(
        config,
        "reinstate",
        name,
        certificate=certificate,
        reason=reason,
        owner=owner,
        kind=kind,
        operator=operator,
    )


def _listed(entry: "Entry", today: date) -> Iterator[tuple[str, ...]]:
    """A row for each certificate in force, of which a sensor has several."""
    words = entry.summary
    if entry.owner:
        words.append(f"of {entry.owner}")
    if entry.retired:
        words.append("RETIRED")
    certificates = entry.all_in_force(today)
    if not certificates:
        yield entry.kind, entry.id, ", ".join(words), "", ""
    for each in certificates:
        about = ", ".join(filter(None, (*words, each.quantity)))
        due = f"{each.due} EXPIRED" if each.due and each.due < today else str(each.due or "")
        yield entry.kind, entry.id, about, each.number, due


@register.command("list")
def list_entries(
    config: ConfigFile = None,
    kind: Annotated[str | None, typer.Argument(help=KIND_NAMES)] = None,
    as_json: AsJson = False,
) -> None:
    """List the register, with the certificates that are in force."""
    from counterpoise.office.register.registering import list_register

    with office_for(config) as office:
        entries = office.call(list_register, kind)
    if as_json:
        print_json({"entries": [entry.to_json() for entry in entries]})
    else:
        rows = [row for entry in entries for row in _listed(entry, date.today())]
        show_table("Register", ("Kind", "Id", "What it is", "Certificate", "Due"), rows)


def _story(entry: "Entry") -> list[dict[str, str]]:
    return [
        {"time": event.time, "operator": event.operator, "source": event.source}
        | {"what": what_changed(event), "reason": event.reason or ""}
        for event in entry.story
    ]


def _show(entry: "Entry", pieces: list["Entry"]) -> None:
    now = entry.weight_table(date.today()) if entry.kind == "weight" else entry.details.written
    rows = [(key, shown(value)) for key, value in now.items()]
    if entry.kind == "set":
        rows.append(("pieces", ", ".join(piece.id for piece in pieces)))
    title = f"{entry.kind.capitalize()} {entry.id}, as a job would take it"
    if entry.is_withdrawn or entry.retired:
        state = "WITHDRAWN" if entry.is_withdrawn else "RETIRED"
        title = f"{entry.kind.capitalize()} {entry.id}, {state}"
    if entry.owner:
        rows.append(("owner", entry.owner))
    show_table(title, ("Key", "Value"), rows)
    story = [
        [told["time"][:16].replace("T", " "), *list(told.values())[1:]] for told in _story(entry)
    ]
    show_table("Its story", ("When (UTC)", "Who", "From", "What", "Why"), story)
    if certificates := [certificate.written for certificate in entry.certificates]:
        keys = list(dict.fromkeys(key for written in certificates for key in written))
        cells = [[str(written.get(key, "")) for key in keys] for written in certificates]
        show_table("Certificates", keys, cells)


@register.command("show")
def show_entry(
    name: Id, config: ConfigFile = None, owner: Owner = None, as_json: AsJson = False
) -> None:
    """One item, with its certificates, and who changed what, when and why."""
    from counterpoise.office.register.registering import look_up

    with office_for(config) as office:
        found = office.call(look_up, name, owner)
    if as_json:
        print_json(
            {"entries": [each.entry.to_json() | {"story": _story(each.entry)} for each in found]}
        )
    else:
        for each in found:
            _show(each.entry, each.pieces)


@app.command()
def due(config: ConfigFile = None, before: Day = None, as_json: AsJson = False) -> None:
    """List what is overdue, or due in the next 30 days or --before a day."""
    from counterpoise.office.register.due_dates import what_is_due

    with office_for(config) as office:
        found = office.call(what_is_due, before)
    if as_json:
        print_json({"due": [vars(each) for each in found]})
    elif not found:
        say("Nothing is due.")
    else:
        rows = [
            (
                f"{each.due} OVERDUE" if each.overdue else each.due,
                ", ".join(filter(None, (each.kind, each.quantity))),
                each.id,
                each.holder,
                each.certificate,
            )
            for each in found
        ]
        show_table("Due", ("Due", "Kind", "Id", "Owner", "Certificate"), rows)


@register.command()
def adopt(
    run: Run,
    config: ConfigFile = None,
    due: Day = None,
    reason: Reason = "",
    operator: Operator = None,
) -> None:
    """Enter a run's results as its weights' certificates, so that they can serve as references."""
    from counterpoise.office.certificates import adopting

    with office_for(config, operator) as office:
        done = office.call(adopting.adopt, run, due=due, reason=reason)
    say(f"Entered: {', '.join(done.ids)}.")
    tell_of(done.affected)
