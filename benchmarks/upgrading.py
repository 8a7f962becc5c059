"""The stores of the releases, upgraded by processes that are killed at random moments.

Each store gets some days of air first. After the upgrade it must verify against its own backup, and
have every entry, sample and issued file as before.

Usage: PYTHONPATH=tests python benchmarks/upgrading.py [KILLS_FOR_EACH_STORE]
"""

import contextlib
import hashlib
import json
import multiprocessing
import random
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psycopg
from helpers.office_commands import Office
from helpers.postgresql import scratch_cluster
from helpers.sheets import DATA
from sqlalchemy import create_engine, select

from counterpoise.office.administration import upkeep
from counterpoise.office.config import load_config
from counterpoise.office.office import open_as_it_is, open_store, unheard
from counterpoise.records import upgrading
from counterpoise.records.air import air_log
from counterpoise.records.store import postgresql_schema, tables
from counterpoise.records.store.postgresql import Server

FIXTURES = {"d4cfd6d": "store-format-1-in-use", "f8a47f5": "store-format-1-f8a47f5"}
_OF_FORMAT_1 = ("journal", "runs", "run_items", "air", "cursors", "documents")
_RIGHTS = (
    "GRANT SELECT ON alembic_version TO service; GRANT UPDATE (outcome, last_seq) ON runs TO"
    " service; GRANT UPDATE, DELETE ON cursors, passwords TO service;"
    f" GRANT SELECT, INSERT ON passwords, {', '.join(_OF_FORMAT_1)} TO service"
)


def add_air(file, release, samples):
    """Add samples as that release wrote them. Only the later one linked them."""
    last = file.execute("SELECT body ->> 'link' FROM air ORDER BY rowid DESC").fetchone()
    link = last[0] if last else "0" * 64
    for number in range(samples):
        warmth, when = f"{20 + number % 97 / 100:.2f}", f"2025-01-01T00:00:00.{number:06}Z"
        body = {"temperature": f"{warmth} °C", "raw": f"T= {warmth} 'C\r\n"}
        if release == "f8a47f5":
            link = hashlib.sha256(json.dumps([link, "room", when, body]).encode()).hexdigest()
            body["link"] = link
        file.execute("INSERT INTO air VALUES ('room', ?, ?)", (when, json.dumps(body)))


def onto_postgresql(file, url):
    engine = create_engine(Server(url).address())
    with engine.begin() as connection:
        postgresql_schema.create_format_1(connection)
        connection.exec_driver_sql(_RIGHTS)
    engine.dispose()
    with psycopg.connect(url) as server:
        for table in _OF_FORMAT_1:
            names = tables.metadata.tables[table].c.keys()
            rows = [list(row) for row in file.execute(f"SELECT * FROM {table} ORDER BY rowid")]
            for row in rows if table == "runs" else ():
                row[names.index("simulated")] = bool(row[names.index("simulated")])
            marks = ", ".join(["%s"] * len(names))
            server.cursor().executemany(f"INSERT INTO {table} VALUES ({marks})", rows)


class Released:
    """A release's store in a folder, with what it must still hold afterwards."""

    def __init__(self, folder, release, cluster=None, samples=200):
        self.owner, settings = None, {}
        place = ":memory:" if cluster else folder / "lab.db"
        with contextlib.closing(sqlite3.connect(place)) as file, file:
            file.executescript((DATA / f"{FIXTURES[release]}.sql").read_text(encoding="utf-8"))
            file.execute("PRAGMA journal_mode = WAL")
            add_air(file, release, samples)
            self.journal = file.execute("SELECT * FROM journal ORDER BY seq").fetchall()
            self.files = dict(file.execute("SELECT * FROM documents"))
            listed = "SELECT logger, time, json_extract(body, '$.raw') FROM air ORDER BY rowid"
            self.air = file.execute(listed).fetchall()
            if cluster:
                name = cluster.new_database()
                self.owner, settings = cluster.url(name, "owner"), {"url": cluster.url(name)}
                onto_postgresql(file, self.owner)
        self.office = Office(folder, {"store": settings} if cluster else None)
        self.config = load_config(self.office.config)

    def upgrade(self):
        upkeep.upgrade(self.config, self.owner, unheard)

    def stage(self):
        with open_as_it_is(self.config) as store:
            if store.format == "1":
                return "after the backup" if self.backups() else "before the backup was whole"
            return "while filling" if upgrading.is_due(store) else "done"

    def backups(self):
        return list(self.office.folder.glob("*-format-1*.db"))

    def check(self):
        (backup,) = self.backups()
        assert not list(self.office.folder.glob("*.partial*"))
        self.office("verify", "--against", backup)
        with open_store(self.config) as store, store.reading() as connection:
            entries = connection.execute(select(tables.journal).order_by(tables.journal.c.seq))
            assert list(map(tuple, entries)) == self.journal
            samples = air_log.samples_between(connection, "", "9")
            assert [(a, b, json.loads(body)["raw"]) for a, b, body in samples] == self.air
            assert air_log.unpacked_count(connection) == 0
        issued = [json.loads(row[5]) for row in self.journal if row[3] == "issued"]
        assert issued
        for each in issued:
            for extension, digest in each["files"].items():
                again = self.office.folder / f"{digest}{extension}"
                self.office("report", "--certificate", each["number"], "--output", again)
                assert again.read_bytes() == self.files[digest]


def trial(release, cluster, kills, samples=5_000):
    """Upgrade fresh stores until so many kills have hit. Gives where they hit."""
    chance, hit, whole = random.Random(1), Counter(), None
    while hit.total() < kills:
        with tempfile.TemporaryDirectory() as folder:
            store = Released(Path(folder), release, cluster, samples)
            while store.stage() != "done":
                process = multiprocessing.get_context("fork").Process(target=store.upgrade)
                start = time.monotonic()
                process.start()
                process.join(chance.uniform(0, whole) if whole and hit.total() < kills else None)
                whole = whole or time.monotonic() - start
                process.kill()
                process.join()
                assert process.exitcode in (0, -9)
                if process.exitcode and store.stage() != "done":
                    hit[store.stage()] += 1
            store.check()
    return dict(hit)


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else 40
    with scratch_cluster() as scratch:
        for commit, where in (("d4cfd6d", None), ("f8a47f5", None), ("f8a47f5", scratch)):
            print(commit, "on PostgreSQL" if where else "", trial(commit, where, most), flush=True)
