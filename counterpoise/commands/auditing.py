"""Commands for the quality file: verify, backup, restore and validate."""

import re
from pathlib import Path
from typing import Annotated

import typer

from counterpoise.commands.options import (
    AsJson,
    ConfigFile,
    open_store,
    print_json,
    progress,
    say,
    show_table,
)

app = typer.Typer()


@app.command()
def verify(
    config: ConfigFile,
    hashes: Annotated[
        list[str] | None, typer.Option("--hash", help="A hash that was kept elsewhere.")
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A certificate, a backup, or saved MQTT messages."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the journal's chain, and compute each result again from the raw lines."""
    from dataclasses import asdict

    from counterpoise.metrology.errors import InputError, quoted
    from counterpoise.office import audit

    anchors = ["".join(digest.split()).lower() for digest in hashes or ()]
    for digest in anchors:
        if not re.fullmatch("[0-9a-f]{64}", digest):
            raise InputError(f"--hash: {quoted(digest)} is not 64 hexadecimal digits.")
    anchors += [digest for path in against or () for digest in audit.hashes_in(path)]
    with open_store(config) as store:
        found = audit.verify(store, anchors, progress=progress("Verifying"))
    if as_json:
        print_json(asdict(found))
    elif found.faults:
        say(
            "\n".join(
                ["FAILED. Keep this store as it is, and compare it with a backup.", *found.faults]
            )
        )
    else:
        say(
            f"Verified: {found.entries} entries, {found.results} results computed again,"
            f" {found.certificates} certificates.\nLast hash: {found.head}"
        )
        say(
            f"All {len(anchors)} hashes from elsewhere are in the chain."
            if anchors
            else "A cut-off end or a rewritten chain shows only with --hash or --against."
        )
    raise typer.Exit(int(bool(found.faults)))


def _copy(source: Path, target: Path) -> None:
    from counterpoise.office import audit
    from counterpoise.records.backup import copy_store
    from counterpoise.records.store import Store

    with Store(source) as store:
        copy_store(store, target)
    with Store(target) as copy:
        found = audit.verify(copy, recompute=False)
    say(
        "\n".join(
            [f"Wrote {target}: {found.entries} entries.", f"Last hash: {found.head}", *found.faults]
        )
    )
    raise typer.Exit(int(bool(found.faults)))


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="A new file.")], config: ConfigFile) -> None:
    """Copy the store, also while the daemon runs, and check the copy's chain."""
    from counterpoise.office.config import load_config

    _copy(load_config(config).store_path, file)


@app.command()
def restore(file: Annotated[Path, typer.Argument(help="A backup.")], config: ConfigFile) -> None:
    """Make a backup the store. Stop the daemon, and move the old store away, first."""
    from counterpoise.office.config import load_config

    _copy(file, load_config(config).store_path)


@app.command()
def validate(as_json: AsJson = False) -> None:
    """Compute the published examples, and print a report for the quality file."""
    from counterpoise.office import validation

    report = validation.validate()
    agreeing = sum(case["agrees"] for case in report["cases"])
    if as_json:
        print_json(report)
    else:
        say(f"Validation of {report['software']}, {report['time']}\n{report['platform']}\n")
        for case in report["cases"]:
            rows = [
                (
                    f["item"],
                    f["figure"],
                    f"{f['expected']:.10g}",
                    f"{f['found']:.10g}",
                    f["unit"],
                    "pass" if f["agrees"] else "FAIL",
                )
                for f in case["figures"]
            ]
            notes = (
                case["source"],
                case["printed"] and f"Printed there: {case['printed']}.",
                case["note"] and f"Note: {case['note']}.",
                f"Tolerance: {100 * case['tolerance']:g} % of each figure, and of U for a value.",
            )
            show_table(
                case["name"], ("Item", "Figure", "Expected", "Found", "Unit", "Outcome"), rows
            )
            say("\n".join(filter(None, notes)) + "\n")
        say(
            f"{agreeing} of {len(report['cases'])} examples agree. This tests the calculations on"
            " this computer, and no instrument.\n\nReviewed by: ____________________   Date:"
            " ____________"
        )
    raise typer.Exit(int(agreeing < len(report["cases"])))
