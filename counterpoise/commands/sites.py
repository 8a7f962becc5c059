"""The commands for work at a customer's site: `counterpoise site …`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from counterpoise.commands.options import (
    ConfigFile,
    Day,
    DryRun,
    Operator,
    is_at_a_terminal,
    office_for,
    settings_of,
    tell_of,
)
from counterpoise.console.output import say, write_file
from counterpoise.metrology.errors import InputError, naming, quoted

if TYPE_CHECKING:
    from counterpoise.office.sites.merging import Merged
    from counterpoise.procedures.sheets.document import Document
    from counterpoise.records.sites.clashes import Answers, Clash, Side
    from counterpoise.records.user_files import UserFile

app = typer.Typer()
site = typer.Typer(no_args_is_help=True, help="Work at a customer's site, on a laptop.")
app.add_typer(site, name="site")
Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]


def _read(path: Path) -> "UserFile":
    from counterpoise.records.sites.files import LARGEST
    from counterpoise.records.user_files import UserFile, read_bytes

    with naming(path):
        return UserFile(str(path), read_bytes(path, LARGEST))


def _require_writable(path: Path, kind: str) -> None:
    """Refuse to write over a file that is not an earlier one of this kind."""
    from counterpoise.records.user_files import read_bytes

    with naming(path):
        if not os.access(path.parent, os.W_OK) or path.is_dir():
            raise InputError("It cannot be written. Check its folder.")
        heading = f"Counterpoise site {kind}".encode()
        if (
            path.is_file()
            and read_bytes(path, len(heading), whole=False)[: len(heading)] != heading
        ):
            raise InputError(f"It exists, and is no earlier {kind}. Choose another name.")


@site.command()
def pack(
    orders: Annotated[list[str], typer.Argument(metavar="ORDER...", help="Their ids.")],
    output: Output,
    keeper: Annotated[
        str, typer.Option("--with", metavar="NAME", help="Who goes, if that is not you.")
    ] = "",
    until: Day = None,
    take: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="An SOP, standard or sensor that goes too."),
    ] = None,
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """In the laboratory: write the file for a trip. --until is its last day."""
    from counterpoise.office.sites import packing

    _require_writable(output, "pack")
    with office_for(config, operator) as office:
        packed = office.call(packing.pack, orders, keeper=keeper, until=until, taken=take or [])
    write_file(output, packed.content)
    say("\n".join([*packed.contents, f"Wrote {output}."]))
    for warning in packed.warnings:
        say(f"Warning: {warning}")


def _take_over(path: Path, laboratory: "Document") -> None:
    """Put the laboratory's name and language into the laptop's configuration."""
    import tomlkit

    from counterpoise.records.durable_files import replace_file
    from counterpoise.records.user_files import read_text

    try:
        document = tomlkit.parse(read_text(path))
        document.setdefault("laboratory", tomlkit.table()).update(laboratory)
        replace_file(path.resolve(), tomlkit.dumps(document).encode(), path.stat().st_mode & 0o777)
    except (OSError, tomlkit.exceptions.TOMLKitError):
        table = tomlkit.dumps({"laboratory": laboratory})
        say(f"{path} cannot be written. Put this in it:\n{table}")


@site.command("open")
def open_pack(
    file: Annotated[Path, typer.Argument(help="The pack.")], config: ConfigFile = None
) -> None:
    """On the laptop, after `init`: make it ready for the trip."""
    from counterpoise.office.config import find_config
    from counterpoise.office.sites import on_laptop

    content = _read(file)
    with office_for(config, create=True) as office:
        opened = office.call(on_laptop.open_pack, content)
    _take_over(config or find_config(), opened.laboratory)
    ready = f"The laptop is ready for {opened.keeper}. If its daemon is running, start it again."
    say(ready if opened.is_new else "This pack is open already. Its work is kept.")


@site.command("return")
def write_return(output: Output, config: ConfigFile = None) -> None:
    """On the laptop: write all that was done so far."""
    from counterpoise.office.sites import on_laptop

    _require_writable(output, "return")
    with office_for(config) as office:
        returned = office.call(on_laptop.write_return)
    write_file(output, returned.content)
    say(f"Wrote {output}. Runs: {returned.runs}.")
    for run in returned.without_a_place:
        say(f"Warning: Run {run} states no place. Give it with `details`, here or at home.")
    for run in returned.unfinished:
        say(f"Warning: Run {run} is unfinished. It comes home once it is finished or aborted.")


def _answers(keep: list[str]) -> "Answers":
    from counterpoise.records.sites.clashes import Answers

    sides: dict[str, Side] = {"home": "home", "site": "site"}
    by_code = {}
    for written in keep:
        code, _, side = written.strip().lower().rpartition("=")
        if side not in sides:
            raise InputError(
                f"--keep: {quoted(written)} is none of home, site, CODE=home, CODE=site."
            )
        by_code[code] = sides[side]
    for_all = by_code.pop("", None)
    return Answers(by_code, for_all)


def _described(clash: "Clash") -> str:
    words = f"Clash {clash.code}, {clash.about}: at home {clash.home}; at the site {clash.site}."
    if clash.is_new:
        words += " Both entered this id. If they are two, first give the one at home another id."
    return words


def _show(merged: "Merged", answers: "Answers") -> None:
    say("\n".join(merged.news) or "It has nothing that is not here already.")
    for clash in merged.clashes:
        side = answers.side_of(clash)
        say(_described(clash) + (f" Kept: {side}." if side else ""))
    for run in merged.held_back:
        say(f"The laptop's run {run} is unfinished, and stays there. Finish or abort it.")
    tell_of(merged.affected)


def _asked(preview: "Merged", keep: list[str]) -> list[str]:
    """Ask about each clash, and whether to go on."""
    for clash in preview.unanswered:
        side = ""
        while side not in ("home", "site"):
            side = typer.prompt(f"Which holds in clash {clash.code}, home or site").strip().lower()
        keep = [*keep, f"{clash.code}={side}"]
    if not typer.confirm("Add this to the records?"):
        raise InputError("Nothing was added.")
    return keep


@site.command()
def merge(
    file: Annotated[Path, typer.Argument(help="The laptop's return.")],
    keep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[CODE=]SIDE", help="home or site: which holds in a clash, or in all."
        ),
    ] = None,
    dry_run: DryRun = False,
    config: ConfigFile = None,
    operator: Operator = None,
) -> None:
    """In the laboratory: add a laptop's work to the records, all of it or nothing."""
    from counterpoise.office.sites import merging

    content, answers = _read(file), _answers(keep or [])
    with office_for(config, operator) as office:
        if is_at_a_terminal() and not dry_run:
            preview = office.call(merging.merge, content, answers, dry_run=True)
            if preview.news or preview.clashes:
                _show(preview, answers)
                answers = _answers(_asked(preview, keep or []))
        merged = office.call(merging.merge, content, answers, dry_run=dry_run)
    _show(merged, answers)
    if merged.unanswered and not dry_run:
        raise InputError("Nothing was added. Answer each clash with --keep CODE=home or CODE=site.")
    say("Merged." if merged.is_stored else "Nothing was stored.")
    if merged.receipt:
        say(f"To clear the laptop, run there: counterpoise site close {merged.receipt}")


@site.command()
def close(
    code: Annotated[str, typer.Argument(help="The code that the last merge gave.")] = "",
    config: ConfigFile = None,
) -> None:
    """On the laptop: delete its records, once the laboratory has them all."""
    from counterpoise.office.sites import on_laptop

    on_laptop.close(settings_of(config), code)
    say("The laptop's records are deleted. It is ready for another pack.")
