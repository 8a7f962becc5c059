"""What `doctor` asks of the store and the signing key. Only their keeper can look at them."""

import hashlib
import os
import re
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.office.config import Config
from counterpoise.office.office import Office
from counterpoise.procedures.results.checks import Check
from counterpoise.records.certificates import numbering
from counterpoise.records.store import (
    computers,
    instrument_ids,
    last_entry_note,
    postgresql_schema,
)
from counterpoise.records.store.sqlite import Store

LEAST_FREE = 100 * 2**20
STORE = Message("store", "store")
_KEY = Message("signing_key", "signing key")
_NUMBERS = Message("numbers", "numbers")


def of_instrument(name: str) -> Message:
    """The title of an instrument's check."""
    return Message("instrument_named", "{name}", name=name)


MOUNTS = Path("/proc/self/mounts")
_OVER_A_NETWORK = ("nfs", "nfs4", "cifs", "smb3", "smbfs", "fuse.sshfs", "ceph", "glusterfs", "afs")


def _file_system_of(folder: Path) -> str:
    """Its kind, as Linux names it."""
    try:
        mounts = [line.split() for line in MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return ""
    kinds = {Path(place.replace("\\040", " ")): kind for _, place, kind, *_ in mounts}
    real = folder.resolve()
    return next((kinds[each] for each in (real, *real.parents) if each in kinds), "")


def check_folder(config: Config) -> Check | None:
    """What is wrong with the store's folder, if anything is."""
    folder = config.store_path.parent
    if not os.access(folder, os.W_OK):
        advice = "Make it, for the daemon's user."
        return Check(
            STORE, False, f"The folder {folder} is missing or may not be written. {advice}"
        )
    if (kind := _file_system_of(folder)) in _OVER_A_NETWORK and not config.store.url:
        return Check(
            STORE,
            False,
            f"{folder} is on a network share ({kind}), where SQLite can be damaged. Keep the store"
            " on this computer's own disk. To share it, see docs/several-computers.md.",
        )
    if (free := shutil.disk_usage(folder).free) < LEAST_FREE:
        return Check(STORE, False, f"Only {free // 2**20} MiB is free in {folder}. Make room.")
    if config.control.service and folder.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        return Check(STORE, False, f"Others can remove the store. As root: chmod 700 {folder}")
    return None


def check_key(config: Config) -> list[Check]:
    laboratory = config.laboratory
    if not (laboratory.signing_key or laboratory.signing_password_file):
        return []
    from counterpoise.reports import signing  # which is slow to load

    try:
        key = signing.load_key(laboratory)
    except InputError as error:
        return [Check(_KEY, False, str(error))]
    assert key is not None and laboratory.signing_key is not None
    path = Path(laboratory.signing_key)
    others_read = path.stat().st_mode & (stat.S_IRGRP | stat.S_IROTH)
    others_enter = path.parent.stat().st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    if config.control.service and others_read and others_enter:
        advice = "Keep it in the folder `private`, beside the configuration."
        return [Check(_KEY, False, f"Others can read {path}. {advice}")]
    return [Check(_KEY, True, f"valid until {key.chain[0].not_valid_after_utc:%Y-%m-%d}")]


def _check_server(office: Office) -> Iterator[Check]:
    with office.store.reading() as connection:
        may_rewrite = postgresql_schema.may_rewrite(connection)
        is_durable = connection.exec_driver_sql("SHOW fsync").scalar() == "on"
        others = instrument_ids.elsewhere(connection, office.store.daemon or "")
        awaited = computers.absent(connection)
    answers = f"{office.store} answers. This computer is {office.store.daemon}"
    yield check_folder(office.config) or Check(STORE, True, answers)
    if not is_durable:
        yield Check(
            Message("server", "server"), False, "Its fsync is off, so a power cut loses readings."
        )
    for name in office.config.instrument_ids:
        for other in others.get(name, ()):
            advice = "Give each its own `id`, or the register cannot tell them apart."
            yield Check(of_instrument(name), None, f"{other} has a {name} too. {advice}")
    if awaited:
        advice = "Start its daemon. Until then, new numbers carry a mark."
        yield Check(
            _NUMBERS, None, f"Not heard since the restoring: {', '.join(awaited)}. {advice}"
        )
    if not office.config.laboratory.signing_key:
        yield Check(_KEY, None, "This computer has none, and issues certificates unsigned.")
    if may_rewrite:
        why = Message(
            "role_owns_tables",
            "It could give itself the right to change the journal. Have another role own the"
            " tables.",
        )
        yield Check(Message("role", "role"), None, why)


def check_numbers(store: Store) -> list[Check]:
    with store.reading() as connection:
        doubled = numbering.doubled(connection)
    return [
        Check(
            _NUMBERS,
            False,
            Message(
                "number_doubled",
                "{number} was given twice, before the restoring and after it. Replace the later"
                " certificate: approve its run again, and issue it as an amendment.",
                number=number,
            ),
        )
        for number in doubled
    ]


def check_records(office: Office) -> list[Check]:
    last_entry_note.require_the_same(office.store)
    if office.store.is_shared:
        return [*_check_server(office), *check_numbers(office.store), *check_key(office.config)]
    path = office.store.path
    with office.store.reading() as connection:
        state = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()
    if state != "ok":
        store = Check(STORE, False, f"{path} is damaged ({state}). Restore a backup.")
        return [store, *check_key(office.config)]
    store = check_folder(office.config) or Check(STORE, True, f"{path} is sound")
    # A file that was restored from a shared store's backup brings its doubled numbers along.
    return [store, *check_numbers(office.store), *check_key(office.config)]


def digest_of(config: Config) -> str:
    """A hash of the settings, apart from secrets and from the folders in their paths."""
    return hashlib.sha256(re.sub(r"'/[^']*/", "'", repr(config)).encode()).hexdigest()


def settings_in_use(office: Office) -> str:
    return digest_of(office.config)
