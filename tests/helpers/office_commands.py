"""A laboratory's office: a configuration, the example register, and the commands run in-process."""

import contextlib
import io
import json
import sqlite3
import sys
from datetime import date
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from counterpoise.cli import main
from counterpoise.language.catalogues import ENGLISH, using
from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.office.sheet_loading import as_weighed
from counterpoise.procedures.catalogue import spelled
from counterpoise.procedures.sheets.document import to_toml
from counterpoise.records import upgrading
from counterpoise.records.store.chain import GENESIS, link_hash
from counterpoise.records.store.copying import copy_into
from helpers import stores
from helpers.sheets import DATA, EXAMPLES

LABORATORY = {
    "name": "Example Mass Laboratory",
    "address": "2 Sample Road, Exampleton",
    "country": "gb",
}


PLACES = {"store": {"path": "lab.db"}, "control": {"socket": "lab.sock"}}


_STOCKED = {}  # by the day, which some tests set


class Office:
    def __init__(self, folder, settings=None):
        self.folder, self.config = folder, folder / "config.toml"
        settings = PLACES | {"laboratory": LABORATORY} | (settings or {})
        settings["store"] = stores.place(folder, settings["store"])
        self.config.write_text(to_toml(settings), encoding="utf-8")

    def __call__(self, *arguments, status=0, stdin=""):
        out, err = (
            io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True),
            io.StringIO(),
        )
        argv = ["counterpoise", *map(str, arguments), "--config", str(self.config)]
        with (
            using(ENGLISH),  # as a process of its own begins
            mock.patch.object(sys, "argv", argv),
            mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode()))),
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as left,
        ):
            main()
        done = SimpleNamespace(stdout=out.buffer.getvalue().decode(), stderr=err.getvalue())
        assert (left.value.code or 0) in ((0, 1) if status is None else (status,)), done
        return done

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).stdout)

    def stock(self):
        """Fill the register from the examples. A new store is copied from the first one."""
        path, stocked = load_config(self.config).store.path, _STOCKED.get(date.today())
        is_new = path and not any(Path(path).parent.glob(f"*{Path(path).name}*"))
        if is_new and stocked:
            Path(path).write_bytes(stocked)
            return self
        for name in ("register-weights.csv", "register-equipment.toml"):
            self("register", "import", EXAMPLES / name)
        if is_new and not Path(f"{path}-wal").exists():
            _STOCKED[date.today()] = Path(path).read_bytes()
        return self

    def resolved(self, job):
        config = load_config(self.config)
        with open_store(config, create=True) as store:
            return as_weighed(spelled(job), config.laboratory, store)[0]

    def write(self, name, content):
        path = self.folder / name
        path.write_text(content if isinstance(content, str) else to_toml(content), encoding="utf-8")
        return path

    def import_kilogram(self, job=EXAMPLES / "kilogram-job.toml", day="2026-06-01"):
        """Import the example's readings. On another day the comparator's zero is elsewhere."""
        zero = Decimal((date.fromisoformat(str(day)) - date(2026, 6, 1)).days % 1000) / 100
        lines = (EXAMPLES / "kilogram-readings.csv").read_text(encoding="utf-8").splitlines()
        head, rows = lines[:3], lines[3:]
        for number, cells in enumerate(row.split(",") for row in rows):
            cells[1:5] = [str(Decimal(cell) + zero) for cell in cells[1:5]]
            rows[number] = ",".join(cells)
        (self.folder / "imported").mkdir(exist_ok=True)
        readings = self.write("imported/kilogram-readings.csv", "\n".join([*head, *rows, ""]))
        return self("import", job, readings, "--date", day, "--weighed-by", "Operator")

    def certify(self, run, *options, remark=()):
        self("approve", run, "--by", "Approver", *remark)
        return self("issue", run, *options)

    def report(self, source, name, *options):
        self("report", *[source] * bool(source), "--output", self.folder / name, *options)
        return self.folder / name


def restored(folder, name):
    """The office of a store that a release wrote."""
    with contextlib.closing(sqlite3.connect(folder / "lab.db")) as store:
        store.executescript((DATA / f"{name}.sql").read_text(encoding="utf-8"))
    office = Office(folder)
    if (config := load_config(office.config)).store.url:
        with (
            upgrading.in_todays_format(folder / "lab.db", folder) as source,
            open_store(config) as shared,
            shared.writing() as connection,
        ):
            copy_into(source, connection)
    return office


@contextlib.contextmanager
def unguarded(office, *, rechain=False):
    """The store as someone with the file and an SQL prompt has it."""
    with contextlib.closing(sqlite3.connect(office.folder / "lab.db")) as store, store:
        store.executescript("DROP TRIGGER journal_no_update; DROP TRIGGER journal_no_delete")
        yield store
        digest = GENESIS
        for row in (
            store.execute("SELECT * FROM journal ORDER BY seq").fetchall() if rechain else ()
        ):
            digest = link_hash(digest, row[:-1])
            store.execute("UPDATE journal SET hash = ? WHERE seq = ?", (digest, row[0]))
