"""Certificate numbers, which are never given twice, not even after an older backup is restored.

Each number is also added to a list beside the store. That list outlives a store that is damaged.
If it is lost too, numbers bear a mark of the restoring until somebody says which were used.
"""

import contextlib
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, func, select

from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import NumbersUsed
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import computers, cursors, last_entry_note, tables
from counterpoise.records.store.computers import Computer
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import run_items

_RESTORED = "restored"  # its cursor holds the time of the restoring, in s
_DOUBLED = "doubled\x1f"  # and a number
# Lines of the list that are no numbers. The last of them holds.
INCOMPLETE = "# Numbers are missing above: the list was lost."
COMPLETE = "# The missing numbers have been stated."
_COUNTED = re.compile(r"(.*?)([0-9]{1,18})")


def list_beside(store: Path) -> Path:
    return store.with_name(f"numbers-of-{store.name}.txt")


def keep_beside(store: Store, numbers: Sequence[str]) -> None:
    ensure_list(store)
    _append(store.path, numbers)


def _append(store: Path, numbers: Sequence[str]) -> None:
    with contextlib.suppress(OSError), list_beside(store).open("a", encoding="utf-8") as file:
        file.writelines(f"{number}\n" for number in numbers)
        file.flush()
        os.fsync(file.fileno())


@dataclass(frozen=True)
class Kept:
    numbers: list[str]
    is_complete: bool


def kept_beside(store: Path) -> Kept:
    return _read(list_beside(store))


def _read(path: Path) -> Kept:
    try:
        lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return Kept([], is_complete=False)
    remarks = [line for line in lines if line in (INCOMPLETE, COMPLETE)]
    numbers = [line for line in lines if line not in remarks]
    return Kept(numbers, is_complete=remarks[-1:] != [INCOMPLETE])


def ensure_list(store: Store) -> None:
    """A list that is begun late starts with all that the store knows."""
    if list_beside(store.path).exists():
        return
    with store.reading() as connection:
        lines = _all_known(connection)
        if cursors.read_cursor(connection, _RESTORED):
            lines.append(INCOMPLETE)
    _append(store.path, lines)


def _lost(connection: Connection) -> list[str]:
    filed = journal.entries(connection, tables.journal.c.subject == NumbersUsed.event)
    return [number for event in filed if isinstance(event, NumbersUsed) for number in event.numbers]


def _all_known(connection: Connection) -> list[str]:
    given = select(run_items.c.item).where(run_items.c.role == "certificate")
    return [*connection.execute(given).scalars(), *_lost(connection)]


def is_taken(connection: Connection, number: str) -> bool:
    """A lost number stands for the lower ones of its series too."""
    if archive.find(connection, number):
        return True
    number = number.casefold()
    return any(
        lost == number or is_after(lost, number) for lost in map(str.casefold, _lost(connection))
    )


def mark(connection: Connection) -> str:
    """While numbers may have been given that the store does not know."""
    restored = cursors.read_cursor(connection, _RESTORED)
    if not restored and computers.absent(connection):
        restored = computers.last_restored(connection)
    return f"-R{datetime.fromtimestamp(restored, UTC):%m%d%H%M%S}" if restored else ""


def next_number(connection: Connection, prefix: str) -> str:
    given = select(func.count()).where(
        run_items.c.item.between(prefix, prefix + ":"), run_items.c.role == "certificate"
    )
    count = (connection.execute(given).scalar() or 0) + 1
    for lost in _lost(connection):
        if lost.startswith(prefix) and re.fullmatch("[0-9]{1,18}", lost[len(prefix) :]):
            count = max(count, int(lost[len(prefix) :]) + 1)
    ending = mark(connection)
    while is_taken(connection, f"{prefix}{count:04}{ending}"):
        count += 1
    return f"{prefix}{count:04}{ending}"


def _fresh_second() -> int:
    """So that no earlier restoring has it as its mark."""
    time.sleep(1 - time.time() % 1)
    return int(time.time())


def mark_as_unsure(connection: Connection) -> None:
    cursors.move_cursor(connection, _RESTORED, _fresh_second())


def await_other_computers(connection: Connection, ours: Computer) -> list[str]:
    """After restoring a shared store. Numbers bear a mark until these have told of theirs."""
    computers.begin(connection, _fresh_second())
    computers.answer(connection, ours)
    return list(computers.absent(connection))


def _file_as_used(connection: Connection, numbers: list[str], caller: Caller) -> None:
    used = NumbersUsed(numbers=numbers, operator=caller.name, known_by=caller.known_by)
    journal.append(connection, used)


def note_used(connection: Connection, numbers: Sequence[str], caller: Caller) -> list[str]:
    """Gives those that the store did not know. It is taken that there are no others."""
    unknown = [each for each in dict.fromkeys(numbers) if each and not is_taken(connection, each)]
    if unknown:
        _file_as_used(connection, unknown, caller)
    cursors.drop_cursor(connection, _RESTORED)
    return unknown


def _series(number: str) -> str:
    """A number with no count is a series of its own."""
    counted = _COUNTED.fullmatch(number)
    return counted[1] if counted else number


def is_of_a_known_series(connection: Connection, number: str, prefix: str) -> bool:
    """A slip in the series, such as 2062-0011, would keep no number from being given again."""
    known = {_series(each) for each in _all_known(connection)}
    return not known or _series(number) in {*known, _series(f"{prefix}1")}


def _last_of_each_series(numbers: Sequence[str]) -> list[str]:
    last: dict[str, str] = {}
    for number in numbers:
        series = _series(number)
        if series not in last or is_after(number, last[series]):
            last[series] = number
    return list(last.values())


def is_after(number: str, other: str) -> bool:
    """In the same series."""
    ours, theirs = _COUNTED.fullmatch(number), _COUNTED.fullmatch(other)
    return bool(ours and theirs and ours[1] == theirs[1] and int(ours[2]) > int(theirs[2]))


def _note_doubles(connection: Connection, ours: Sequence[str]) -> None:
    """For a computer that has issued nothing since the restoring."""
    restored = computers.last_restored(connection)
    since = journal.timestamp(datetime.fromtimestamp(restored, UTC))
    for number in ours:
        issued = archive.find(connection, number)
        if issued and issued.time >= since:
            cursors.move_cursor(connection, _DOUBLED + number, issued.seq)


def doubled(connection: Connection) -> list[str]:
    """Certificates in force whose numbers another computer had given before a restoring."""
    return [
        number
        for number in sorted(cursors.cursors_under(connection, _DOUBLED))
        if archive.is_in_force(connection, archive.require(connection, number))
    ]


def tell_shared_store(store: Store, caller: Caller) -> None:
    """Of numbers that this computer gave, from a file or before a restoring, and that it lacks."""
    if store.daemon is None:
        return
    lists = sorted(store.path.parent.glob(list_beside(Path("*")).name))
    numbers = [number for each in lists for number in _read(each).numbers]
    computer, listed = Computer.of(store), _last_of_each_series(numbers)

    def lacking(connection: Connection) -> list[str]:
        return [number for number in listed if number and not is_taken(connection, number)]

    with store.reading() as connection:
        if computers.has_answered(connection, computer) and not lacking(connection):
            return
    with store.writing() as connection:
        if unknown := lacking(connection):
            _file_as_used(connection, unknown, caller)
        if last_entry_note.has_missed_a_restoring(connection, store):
            _note_doubles(connection, numbers)
        computers.answer(connection, computer)
