"""The laptop's part of a trip: opening the pack, writing the return, and clearing the store."""

import glob
import socket
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sqlalchemy import Connection, select

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.certificates.review import review_run
from counterpoise.office.config import Config
from counterpoise.office.office import Office, open_store
from counterpoise.procedures.sheets.document import Document
from counterpoise.records import journal
from counterpoise.records.events import PersonChanged, SiteOpened
from counterpoise.records.lists import keeping
from counterpoise.records.sites import files, laptop
from counterpoise.records.store import tables
from counterpoise.records.user_files import UserFile

CLOCK_MAY_LAG = timedelta(minutes=10)
_RECORDS = [*journal.LISTED_EVENTS, PersonChanged.event]


@dataclass(frozen=True)
class Opened:
    laboratory: Document  # for the configuration
    keeper: str
    is_new: bool


@dataclass(frozen=True)
class Returned:
    content: bytes
    runs: int
    unfinished: list[int]
    without_a_place: list[int]


def open_pack(office: Office, file: UserFile) -> Opened:
    with naming(file):
        pack = files.read(files.Pack, file.content)
    now, made = datetime.now(UTC), datetime.fromisoformat(pack.time)
    if now < made - CLOCK_MAY_LAG:
        raise InputError(
            f"This computer's clock shows {now.astimezone():%Y-%m-%d %H:%M}, which is before the"
            f" pack was made, at {made.astimezone():%Y-%m-%d %H:%M}. Set the clock first."
        )
    with office.store.writing() as connection:
        opened, rows = journal.site_opened(connection), tables.journal.c
        if opened and opened.pack == pack.id:
            return Opened(pack.laboratory, pack.keeper, is_new=False)
        if opened:
            raise InputError(
                "This laptop still has another trip. Bring that home first, and clear it.",
                Need.CLOSE_SITE,
            )
        has_records = connection.scalar(select(rows.seq).where(rows.event.in_(_RECORDS)).limit(1))
        if has_records or office.store.is_shared:
            raise InputError(
                f"The store {office.store} is a laboratory's. A pack is opened on a laptop, in a"
                " new store."
            )
        with naming(file):
            laptop.fill(connection, pack, socket.gethostname(), office.account.name)
    keeping.catch_up(office.store)
    return Opened(pack.laboratory, pack.keeper, is_new=True)


def _require_a_laptop(connection: Connection) -> SiteOpened:
    opened = journal.site_opened(connection)
    if opened is None:
        raise InputError("No pack was opened in this store. This is done on the laptop.")
    return opened


def write_return(office: Office) -> Returned:
    with office.store.reading() as connection:
        opened, runs = _require_a_laptop(connection), tables.runs.c
        own = connection.execute(
            select(runs.id, runs.outcome).where(runs.id > opened.last_run)
        ).all()
        content = files.as_bytes(laptop.whole_journal(connection))
    unfinished = sorted(run for run, outcome in own if outcome is None)
    results = sorted(run for run, outcome in own if outcome == "result")
    placeless = [run for run in results if not review_run(office, run).draft.place]
    return Returned(content, len(own) - len(unfinished), unfinished, placeless)


def close(config: Config, receipt: str) -> None:
    """Delete the laptop's store, once the laboratory has all its work."""
    with open_store(config) as store, store.reading() as connection:
        last = laptop.last_work(connection, _require_a_laptop(connection))
        if store.has_a_daemon():
            raise InputError("A daemon is using the store. Stop it first.")
        if last and receipt.strip().lower() != laptop.receipt_for(last):
            raise InputError(
                "That is not the code for all the work on this laptop. Nothing was deleted. Finish"
                " every run, write the return again, and merge it: the merge gives the code."
            )
    path = config.store_path
    name = glob.escape(path.name)
    try:
        # The note of its last entry goes first, or the store would be missed.
        for each in [
            *path.parent.glob(f"*-of-{name}.*"),
            path,
            *path.parent.glob(f"{name}-[ws][ah][lm]"),
        ]:
            each.unlink()
    except OSError as error:
        raise InputError(f"{error.filename} cannot be deleted: {error.strerror}.") from None
