"""A copy of the register in memory, on which a large import is worked out.

The store is then held only for as long as it takes to add the entries, since runs wait for it.
"""

import contextlib
from collections.abc import Collection, Iterator

from sqlalchemy import Connection, create_engine, insert, select

from counterpoise.records import journal
from counterpoise.records.events import Registered
from counterpoise.records.register.kinds import KINDS
from counterpoise.records.store import tables
from counterpoise.records.store.sqlite import Store

_rows = tables.journal.c


class RegisterCopy:
    def __init__(self, real: Connection, copy: Connection) -> None:
        self.connection = copy
        self._version = journal.version(real)
        tables.metadata.create_all(copy)
        copy.exec_driver_sql("CREATE INDEX journal_by_subject ON journal (subject)")
        for kind in KINDS:
            filed = select(tables.journal).where(_rows.subject.between(f"{kind}:", f"{kind};"))
            if rows := real.execute(filed).mappings().all():
                copy.execute(insert(tables.journal), [dict(row) for row in rows])
        # Of the runs, entering needs only to know which there are.
        if numbers := real.execute(select(tables.runs.c.id)).scalars().all():
            copy.execute(insert(tables.runs), [{"id": number} for number in numbers])
        self._end = journal.version(copy)

    def written(self) -> list[tuple[str, str, str]]:
        added = select(_rows.event, _rows.subject, _rows.body).where(_rows.seq > self._end)
        return [tuple(row) for row in self.connection.execute(added.order_by(_rows.seq))]

    def still_holds(self, real: Connection, ids: Collection[str]) -> bool:
        """Whether nothing that an import of these ids could depend on has changed since the copy.

        A certificate that is issued meanwhile changes only its own items.
        """
        since = journal.entries(real, _rows.seq > self._version, _rows.event == Registered.event)
        return not any(
            event.kind not in ("weight", "instrument", "vessel")
            or event.values["id"] in ids
            or event.key.partition(journal.NAMESAKE)[0] in ids
            or "from_run" not in event.values
            for event in since
            if isinstance(event, Registered)
        )


@contextlib.contextmanager
def rehearsing(store: Store) -> Iterator[RegisterCopy]:
    engine = create_engine("sqlite://")
    try:
        with engine.connect() as copy:
            with store.reading() as real:
                rehearsal = RegisterCopy(real, copy)
            yield rehearsal
    finally:
        engine.dispose()
