"""`counterpoise demo --laboratory`: the day of an example laboratory, in a scratch folder."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from importlib.resources import files
from pathlib import Path

from counterpoise.console.output import say, show
from counterpoise.demo.demonstration import Demo
from counterpoise.language.catalogues import ENGLISH, using
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import together
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim
from counterpoise.office.office import Office
from counterpoise.office.register import registering
from counterpoise.office.runs import batch_import
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records.store.sqlite import Store
from counterpoise.records.user_files import UserFile
from counterpoise.reports.terminal import table


@dataclass(frozen=True)
class Day:
    about: str
    date: date  # on which its lists were current
    lists: Sequence[str]
    jobs: Sequence[Document]
    day_table: str = ""  # that is imported by the first job's SOP


DAYS = {
    "japan": Day(
        "A customer's box of class F1 and a cast-iron weight, by JIS B 7609, and a balance by"
        " JCSS.",
        date(2026, 12, 1),
        (
            "reference-weights.csv",
            "comparators.csv",
            "cmc.csv",
            "customer-box.csv",
            "customer-balances.csv",
        ),
        (
            {"sop": "JIS-F2", "test": "C-0815-1kg"},
            {"sop": "JCSS-BALANCE", "instrument": "QC-01"},
            {"sop": "JIS-F1", "test": "B-2207"},
        ),
    ),
    "taiwan": Day(
        "Two of a branch office's own balances, by the BSMI study.",
        date(2010, 3, 16),
        ("standard-weights.csv", "balances.csv"),
        ({"sop": "BSMI", "instrument": "TN-01"}, {"sop": "BSMI", "instrument": "TN-13"}),
    ),
    "beijing": Day(
        "Steelyards by JJG 17: one at the bench, and a table of forty.",
        date(2026, 12, 14),
        ("standard-weights.csv", "steelyards.csv"),
        ({"sop": "JJG17", "instrument": "002403"},),
        day_table="steelyards.csv",
    ),
}
_SETTINGS = {
    "store": {"path": "lab.db"},
    "control": {"socket": "lab.sock"},
    "balance": [{"name": name, "protocol": "manual"} for name in ("kilogram", "small")],
    "laboratory": {
        "name": "SIMULATED Mass Laboratory",
        "address": "2 Sample Road, Exampleton",
        "country": "GB",
    },
}


def _example(laboratory: str, name: str) -> UserFile:
    folder = files("counterpoise.examples").joinpath("laboratories").joinpath(laboratory)
    return UserFile(name, folder.joinpath(name).read_bytes())


def _furnish(office: Office, name: str) -> None:
    """Import the laboratory's lists and SOPs, and move its standards' dates up to today."""
    for each in (*DAYS[name].lists, "sops.toml"):
        file = _example(name, each)
        done = registering.import_register(office, file, None, years="ROC", our_role="reference")
        say(f"Imported {each}: {len(done.rows)} entries.")
    shift = date.today() - DAYS[name].date
    for entry in registering.list_register(office, "weight"):
        for held in reversed(entry.certificates):
            dates = {"calibrated": held.calibrated, "due": held.due}
            moved = {key: day + shift for key, day in dates.items() if day}
            registering.enter_item(
                office, "weight", entry.id, {"certificate": held.number, **moved}
            )


@contextlib.contextmanager
def _office(folder: Path) -> Iterator[Office]:
    path = folder / "register.toml"
    path.write_text(to_toml(_SETTINGS), encoding="utf-8")
    config = load_config(path)
    with Store(config.store_path, create=True) as store:
        yield Office(config, store, Claim("demo"))


async def show_day(name: str, demo: Demo) -> int:
    """Weigh the day's jobs on simulated instruments, one after another."""
    name = one_of(name, DAYS)
    if demo.file or demo.mode == "json":
        raise InputError("--laboratory has its own jobs, and prints no JSON.")
    day = DAYS[name]
    say(f"SIMULATED. {day.about}")
    with (
        tempfile.TemporaryDirectory(prefix="counterpoise-") as scratch,
        _office(Path(scratch)) as office,
    ):
        with using(ENGLISH):  # as the daemon does such work
            _furnish(office, name)
        for job in day.jobs:
            file = SheetFile(UserFile("job.toml", to_toml(job).encode()))
            whole = load_sheet(file, office.config.laboratory, office.store).worksheet.document
            path = Path(scratch) / "job.toml"
            path.write_text(
                to_toml({k: v for k, v in whole.items() if k != "run"}), encoding="utf-8"
            )
            one = replace(demo, file=path)
            await one.run()
            if not one.has_result:
                return 1
        if day.day_table:
            text = _example(name, day.day_table).text()
            today = text.replace(f"{day.date:%Y年%m月%d日}", str(date.today()))
            rows = UserFile(day.day_table, today.encode())
            with using(ENGLISH):
                sop = day.jobs[0]["sop"]
                done = batch_import.import_batch(office, sop, rows, weighed_by="demo")
            show(table(together.as_table(together.review_together(office))))
            say(done.summary)
    return 0
