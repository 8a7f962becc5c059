"""Runs that come from one weighing: carried on, computed again, or imported again."""

from sqlalchemy import Connection, select

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import Beginning, Imported, Issued, Role
from counterpoise.records.store.tables import run_items, runs


def run_named(run: int) -> Message:
    return Message("run_number", "run {run}", run=run)


def parent_of(started: Beginning) -> int | None:
    source = started.derived if isinstance(started, Imported) else started.carried
    return source.run if source else None


def ancestry(connection: Connection, run: int) -> list[Beginning]:
    """The starts of this run and of those that it comes from, back to the first."""
    line = [journal.first_event(connection, run)]
    while parent := parent_of(line[-1]):
        line.append(journal.first_event(connection, parent))
    return line


def first_run(connection: Connection, run: int) -> int:
    return ancestry(connection, run)[-1].run


def imports_of(connection: Connection, item: str) -> list[Imported]:
    """The imported runs whose subject has this id, oldest first."""
    of_item = select(run_items.c.run).where(run_items.c.item == item, run_items.c.role == "subject")
    found = (
        journal.first_event(connection, n) for n in sorted(connection.execute(of_item).scalars())
    )
    return [each for each in found if isinstance(each, Imported)]


def from_the_same_files(connection: Connection, run: int) -> list[Imported]:
    """The other imports of this run's very files, oldest first."""
    started = journal.first_event(connection, run)
    if not isinstance(started, Imported) or started.derived or not started.items.subject:
        return []
    others = imports_of(connection, started.items.subject[0])
    return [each for each in others if each.run != run and each.imported == started.imported]


def _children(connection: Connection, run: int, *roles: Role) -> list[int]:
    query = (
        select(runs.c.id)
        .join(run_items, run_items.c.run == runs.c.id)
        .where(run_items.c.item == f"run {run}", run_items.c.role.in_(roles))
        .order_by(runs.c.id)
    )
    return list(connection.execute(query).scalars())


def carried_on_in(connection: Connection, run: int) -> int | None:
    """A later run of this weighing that has a result or is in progress."""
    for later in reversed(_descendants(connection, first_run(connection, run))):
        outcome = connection.execute(select(runs.c.outcome).where(runs.c.id == later)).scalar()
        is_a_copy = not journal.first_event(connection, later).items.carried
        if (
            later > run
            and outcome in (None, "result")
            and not is_a_copy
            and not archive.is_set_aside(connection, later)
        ):
            return later
    return None


def has_result(connection: Connection, run: int) -> bool:
    if not journal.may_be_a_run(run):
        return False
    return connection.execute(select(runs.c.outcome).where(runs.c.id == run)).scalar() == "result"


def _descendants(connection: Connection, run: int) -> list[int]:
    found = [run]
    for member in found:
        found += _children(connection, member, "carried", "copied")
    return sorted(found[1:])


def relatives(connection: Connection, run: int) -> list[int]:
    """All the runs of this weighing, whatever became of them."""
    first = first_run(connection, run)
    return [first, *_descendants(connection, first)]


def family(connection: Connection, run: int) -> list[int]:
    """All the runs of this weighing that have a result and are not set aside, oldest first."""
    first = first_run(connection, run)
    later = [n for n in _descendants(connection, first) if not archive.is_set_aside(connection, n)]
    return [n for n in (first, *later) if has_result(connection, n)]


def in_force_of(connection: Connection, run: int) -> list[Issued]:
    """This run's own certificates that are neither replaced nor withdrawn."""
    issued = archive.issued_for(connection, run)
    return [each for each in issued if archive.is_in_force(connection, each)]


def in_force(connection: Connection, run: int) -> list[Issued]:
    """This weighing's certificates that are neither replaced nor withdrawn."""
    return [each for member in family(connection, run) for each in in_force_of(connection, member)]


def successor(connection: Connection, run: int) -> int | None:
    """The run that takes this one's place, if any does.

    It is the run whose certificate replaced this one's, or else the newest that corrects or carries
    on its weighing. A mere copy does neither.
    """
    issued = archive.issued_for(connection, run)
    if issued and not any(archive.is_in_force(connection, each) for each in issued):
        amendment = archive.amendment_of(connection, issued[-1].number)
        if amendment and amendment.of_run != run:
            return amendment.of_run
    later = [member for member in family(connection, run) if member > run]
    return next(
        (n for n in reversed(later) if journal.first_event(connection, n).items.carried), None
    )


def require_not_replaced(connection: Connection, run: int) -> None:
    if later := successor(connection, run):
        raise InputError(f"Run {run} has been replaced by run {later}. Use that one.")


def stands(connection: Connection, run: int) -> bool:
    """Whether this run gives its weighing's result. Of copies, the issued one does, or else the
    newest.
    """
    if successor(connection, run) or archive.is_set_aside(connection, run):
        return False
    issued = archive.issued_for(connection, run)
    if issued:
        return any(archive.is_in_force(connection, each) for each in issued)
    rivals = [n for n in family(connection, run) if n != run and not successor(connection, n)]
    holders = {each.of_run for each in in_force(connection, run)} if rivals else set()
    return not any(rival > run or rival in holders for rival in rivals)


def newest(connection: Connection, run: int) -> int:
    """The run that stands in place of this one, which may be itself."""
    while later := successor(connection, run):
        run = later
    if stands(connection, run):
        return run
    return next((n for n in family(connection, run) if stands(connection, n)), run)
