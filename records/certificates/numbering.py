"""Certificate numbers. None is given twice, wherever a process is killed.

The rule is this. A number is put on this computer's list before its certificate is committed,
and it is free only if neither the store nor the list has it. After a restoring with no complete
list, each number bears a mark of that restoring, until somebody states the last one that was sent.
"""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, func, select

from counterpoise.records import journal
from counterpoise.records.certificates import archive, number_list
from counterpoise.records.events import NumbersUsed
from counterpoise.records.people.persons import Caller
from counterpoise.records.store import computers, cursors, last_entry_note, tables
from counterpoise.records.store.computers import Computer
from counterpoise.records.store.sqlite import Store
from counterpoise.records.store.tables import run_items

_UNSURE_SINCE = "restored"  # its cursor holds the time of the restoring, in s
_DOUBLED = "doubled\x1f"  # and a number
_COUNTED = re.compile(r"(.*?)([0-9]{1,18})")


def _series(number: str) -> str:
    """A number without its count. One with no count is a series of its own."""
    counted = _COUNTED.fullmatch(number)
    return counted[1] if counted else number


def is_after(number: str, other: str) -> bool:
    """Whether it is a later number of the same series."""
    ours, theirs = _COUNTED.fullmatch(number), _COUNTED.fullmatch(other)
    return bool(ours and theirs and ours[1] == theirs[1] and int(ours[2]) > int(theirs[2]))


def _lost(connection: Connection) -> list[str]:
    """The numbers that were used, although the store has no certificate of theirs."""
    filed = journal.entries(connection, tables.journal.c.subject == NumbersUsed.event)
    return [number for event in filed if isinstance(event, NumbersUsed) for number in event.numbers]


def _given(connection: Connection) -> list[str]:
    query = select(run_items.c.item).where(run_items.c.role == "certificate")
    return list(connection.execute(query).scalars())


def _all_known(connection: Connection) -> list[str]:
    return [*_given(connection), *_lost(connection)]


def is_taken(connection: Connection, number: str) -> bool:
    """Whether it was used. A lost number stands for the lower ones of its series too."""
    if archive.find(connection, number):
        return True
    number = number.casefold()
    return any(
        lost == number or is_after(lost, number) for lost in map(str.casefold, _lost(connection))
    )


def is_of_a_known_series(connection: Connection, number: str, prefix: str) -> bool:
    """Whether its series is in use. A slip such as 2062-0011 would protect no number."""
    known = {_series(each) for each in _all_known(connection)}
    return not known or _series(number) in {*known, _series(f"{prefix}1")}


def mark(connection: Connection) -> str:
    """The ending of new numbers. It is empty, unless some may be in use that nobody has told of."""
    restored = cursors.read_cursor(connection, _UNSURE_SINCE)
    if not restored and computers.absent(connection):
        restored = computers.last_restored(connection)
    return f"-R{datetime.fromtimestamp(restored, UTC):%m%d%H%M%S}" if restored else ""


def begin_marking(connection: Connection) -> None:
    """Have new numbers bear the mark of the last restoring."""
    cursors.move_cursor(connection, _UNSURE_SINCE, computers.last_restored(connection))


def mark_as_backup(copy: Connection) -> None:
    """Have a backup give only marked numbers, in case it is used without being restored."""
    cursors.move_cursor(copy, _UNSURE_SINCE, int(time.time()))


def later_number(connection: Connection, number: str) -> str | None:
    """A number of the same series that the store knows to be later."""
    return next((each for each in _all_known(connection) if is_after(each, number)), None)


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


def has_complete_list(connection: Connection, store: Path) -> bool:
    """Whether the list is complete, and is this store's: it has each of its certificates."""
    path = number_list.path_beside(store)
    listed = set(number_list.numbers_in(path))
    return number_list.is_complete(path) and listed.issuperset(_given(connection))


def begin_list(connection: Connection, store: Path) -> None:
    """Make the list, if there is none and the store knows every number."""
    path = number_list.path_beside(store)
    if not path.exists() and not cursors.read_cursor(connection, _UNSURE_SINCE):
        number_list.write(path, _all_known(connection))


def put_on_list(connection: Connection, store: Path, number: str) -> None:
    """List a number, as the last step before its certificate is committed."""
    begin_list(connection, store)
    path = number_list.path_beside(store)
    if path.exists() and number not in number_list.numbers_in(path):  # or it bears a mark
        number_list.add(path, number)


def _unknown(connection: Connection, numbers: Sequence[str]) -> list[str]:
    known = set(_all_known(connection))
    others = [number for number in dict.fromkeys(numbers) if number not in known]
    return [number for number in others if not is_taken(connection, number)]


def note_used(connection: Connection, numbers: Sequence[str], caller: Caller) -> list[str]:
    """Journal those of these numbers that the store does not know, and give them."""
    unknown = _unknown(connection, numbers)
    if unknown:
        used = NumbersUsed(numbers=unknown, operator=caller.name, known_by=caller.known_by)
        journal.append(connection, used)
    return unknown


def end_marking(connection: Connection, store: Path) -> None:
    """Take it that the store now knows every number, and make the list complete."""
    cursors.drop_cursor(connection, _UNSURE_SINCE)
    path = number_list.path_beside(store)
    number_list.write(path, [*number_list.numbers_in(path), *_all_known(connection)])


def take_in_list(store: Store, caller: Caller) -> None:
    """Tell the store of each number that this computer has listed, and that it lacks."""
    paths = [number_list.path_beside(store.path)]
    computer = Computer.of(store) if store.is_shared else None
    if computer:  # which may have given numbers from a file before
        paths = number_list.all_in_folder(store.path)

    def listed() -> list[str]:
        return [number for path in paths for number in number_list.numbers_in(path)]

    with store.reading() as connection:
        has_answered = computer is None or computers.has_answered(connection, computer)
        if has_answered and not _unknown(connection, listed()):
            return
    # A number may be on its way into the store. That cannot be while this holds the lock.
    with store.writing() as connection:
        note_used(connection, listed(), caller)
        if computer:
            if last_entry_note.has_missed_a_restoring(connection, store):
                _note_doubles(connection, listed())
            computers.answer(connection, computer)


def _note_doubles(connection: Connection, ours: Sequence[str]) -> None:
    """Note our numbers that were given again, while this computer knew nothing of a restoring."""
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
