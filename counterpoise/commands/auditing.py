"""Commands for the quality file: verify, backup, restore and validate."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from counterpoise.commands.options import (
    AsJson,
    ConfigFile,
    Operator,
    affected_as_json,
    office_for,
    operator_name,
    progress,
    settings_of,
    tell_of,
)
from counterpoise.console.output import print_json, say, show_table, tell_of_checks
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.results import terms

if TYPE_CHECKING:
    from counterpoise.office.audit.published_examples import Case
    from counterpoise.office.audit.verifying import Audit

app = typer.Typer()


@app.command()
def verify(
    config: ConfigFile = None,
    hashes: Annotated[
        list[str] | None, typer.Option("--hash", help="A hash that was kept elsewhere.")
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A certificate, a backup, or saved MQTT messages."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="HASH", help="Only what is newer than the last hash of an earlier check."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the journal's chain, and compute each result again from the raw lines."""
    from counterpoise.metrology.errors import naming
    from counterpoise.office.audit import verifying

    with naming("--hash"):
        anchors = [verifying.read_hash(written) for written in hashes or ()]
    if since is not None and (hashes or against):
        raise InputError("--hash and --against need the whole chain. Leave --since out.")
    with naming("--since"):
        since = None if since is None else verifying.read_hash(since)
    witnesses = [verifying.witness(path) for path in against or ()]
    with office_for(config) as office:
        office.progress = progress("Verifying")
        found = office.call(verifying.verify_store, anchors, witnesses, since)
    anchors += [digest for each in witnesses for digest in each.hashes]
    if as_json:
        print_json(asdict(found) | {"affected": affected_as_json(found.affected)})
    elif found.needs_rebuilding:
        say("FAILED. The journal is sound, but the lists are not. Use `counterpoise rebuild`.")
        say("\n".join(found.faults))
    elif found.faults:
        say("FAILED. Keep this store as it is, and compare it with a backup.")
        say("\n".join(found.faults))
    else:
        say(
            f"Verified: {found.entries} entries, {found.results} results computed again,"
            f" {found.certificates} certificates.\nLast hash: {found.head}"
        )
        if since:
            say(
                "Only what is newer than that hash was checked. A change to an older entry, file or"
                " sample of the air would not show, nor would a result whose facts have changed."
            )
        elif anchors:
            say(f"All {len(anchors)} hashes from elsewhere are in the chain.")
        else:
            say("A cut-off end or a rewritten chain shows only with --hash or --against.")
    if found.corrected and not as_json:
        say(
            "\nThese results are stored as they were computed, but this release corrects them."
            " Decide on a recall for each:"
        )
        say("\n".join(map(str, found.corrected)))
    if not as_json:
        tell_of(found.affected)
    raise typer.Exit(1 if found.faults else 0)


@app.command()
def check(
    file: Annotated[Path, typer.Argument(help="A certificate: its PDF or its DCC.")],
    trust: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The X.509 certificate of the laboratory or its authority."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check a certificate's signature, and compute its result again. It needs no store."""
    from counterpoise.office.audit.certificate_check import check_certificate

    checks = check_certificate(file, trust)
    tell_of_checks(checks, failed="FAIL", as_json=as_json)
    raise typer.Exit(1 if any(each.passed is False for each in checks) else 0)


def _tell_of_copy(target: Path | str, found: "Audit", *advice: str) -> NoReturn:
    say(f"Wrote {target}: {found.entries} entries.\nLast hash: {found.head}")
    for line in (*found.faults, *advice):
        say(line)
    raise typer.Exit(1 if found.faults else 0)


def _awaiting(computers: list[str]) -> str:
    return (
        f"Start the daemon on {', '.join(computers)}, with the restored store. Until then it may"
        " give numbers from the old one, and so new numbers carry a mark. For a computer that is"
        " gone: counterpoise numbers NUMBER --without NAME"
    )


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="A new file.")], config: ConfigFile = None
) -> None:
    """Copy the store, also while the daemon runs, and check the copy's chain."""

    with office_for(config) as office:
        _tell_of_copy(file, office.back_up(file))


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A backup.")],
    config: ConfigFile = None,
    last_number: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The last certificate that was issued.")
    ] = None,
    operator: Operator = None,
) -> None:
    """Make a backup the store. Stop the daemon, and move the old store away, first."""
    from counterpoise.office.administration import restoring

    settings = settings_of(config)
    done, audit = restoring.restore(
        settings, file, operator=operator_name(operator), last_number=last_number
    )
    advice = ["Certificates that were issued after this backup are not in it."]
    if last_number and not done.is_sure:
        advice[0] += f" {last_number} is of no series that this laboratory has used."
    if not done.is_sure:
        advice[0] += (
            " Look up the last number that you sent, and enter it, so that it is not given twice:"
            " counterpoise numbers NUMBER"
        )
    elif not last_number:
        advice[0] += (
            " This computer's list of numbers was used. If you put that list back from a copy, it"
            " may be out of date. Then enter the last number: counterpoise numbers NUMBER"
        )
    advice.append(
        "All else since then is undone too. Enter each correction and withdrawal again, and do not"
        " issue a run that got its certificate since."
    )
    if done.people:
        advice.append(f"These people have changed since, and stay so: {', '.join(done.people)}.")
    if done.lost:
        advice.insert(0, f"Issued since, and not given again: up to {', '.join(done.lost)}.")
    if not done.is_sure:
        advice.append("Until then, each new number ends in a mark of this restoring.")
    if done.awaited:
        advice.append(_awaiting(done.awaited))
    _tell_of_copy(settings.store.path or "the shared store", audit, *advice)


TablesOwner = Annotated[
    str | None,
    typer.Option(metavar="URL", help="The same database, as the role that owns its tables."),
]


@app.command()
def share(
    old: Annotated[Path | None, typer.Argument(help="A store whose records are moved.")] = None,
    config: ConfigFile = None,
    owner: TablesOwner = None,
) -> None:
    """Set up the store on PostgreSQL that the configuration names, and move a file's into it."""
    from counterpoise.office.administration import move_to_postgresql

    audit = move_to_postgresql.share(settings_of(config), old, owner)
    is_moved = old and not audit.faults
    advice = [f"Every hash is unchanged. The file is now {old}.moved."] if is_moved else []
    _tell_of_copy("the shared store", audit, *advice)


@app.command()
def upgrade(config: ConfigFile = None, owner: TablesOwner = None) -> None:
    """Bring the store to this release's format, after a checked backup."""
    from counterpoise.daemon.control.office_client import is_the_services
    from counterpoise.office.administration import upkeep

    settings = settings_of(config)
    if settings.store.url is None and is_the_services(settings):
        raise InputError("The service upgrades its own store when it starts. Restart it.")
    found, backup = upkeep.upgrade(settings, owner, progress("Upgrading the store"))
    say(f"The store has format {found}.")
    if backup:
        say(f"As it was, it is in {backup}.")


@app.command()
def rebuild(config: ConfigFile = None, owner: TablesOwner = None) -> None:
    """Make the lists and indexes again from the journal. No record changes."""
    from counterpoise.office.administration import upkeep

    if owner:
        upkeep.rebuild_as_owner(settings_of(config), owner, progress("Rebuilding"))
    else:
        with office_for(config) as office:
            office.progress = progress("Rebuilding")
            office.call(upkeep.rebuild)
    say("The lists and indexes were made again from the journal.")


@app.command()
def numbers(
    last: Annotated[
        list[str], typer.Argument(metavar="NUMBER...", help="The last of each series.")
    ],
    config: ConfigFile = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A computer of a shared store that is gone for good."),
    ] = None,
    operator: Operator = None,
) -> None:
    """After restoring a backup, say up to which certificate number you had issued."""
    from counterpoise.office.administration.restoring import note_numbers

    with office_for(config, operator) as office:
        awaited = office.call(note_numbers, last, without)
    say(f"No number up to {', '.join(last)} is given again.")
    if awaited:
        say(_awaiting(awaited))


def _show_case(case: "Case") -> None:
    rows = [
        (
            figure.item,
            figure.figure,
            f"{figure.expected:.10g}",
            f"{figure.found:.10g}",
            figure.unit,
            terms.OUTCOMES[figure.agrees],
        )
        for figure in case.figures
    ]
    show_table(case.name, ("Item", "Figure", "Expected", "Found", "Unit", "Outcome"), rows)
    say(case.source)
    if case.printed:
        say(f"Printed there: {case.printed}.")
    if case.note:
        say(f"Note: {case.note}.")
    say(f"Tolerance: {100 * case.tolerance:g} % of each figure, and of U for a value.\n")


@app.command()
def validate(as_json: AsJson = False) -> None:
    """Compute the published examples, and print a report for the quality file."""
    from counterpoise.office.audit import published_examples

    report = published_examples.validate()
    agreeing = sum(case.agrees for case in report.cases)
    if as_json:
        print_json(asdict(report))
    else:
        say(f"Validation of {report.software}, {report.time}\n{report.platform}\n")
        for case in report.cases:
            _show_case(case)
        say(
            f"{agreeing} of {len(report.cases)} examples agree. This tests the calculations on"
            " this computer, and no instrument.\n\nReviewed by: ____________________   Date:"
            " ____________"
        )
    raise typer.Exit(0 if agreeing == len(report.cases) else 1)
