"""What the rows of all lists share: their place, their words, and how they are read and written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    bindparam,
    delete,
    func,
    insert,
    select,
)

from counterpoise.records.store import word_search

_APART = "\n"  # between the values of a cell that has several. No id or number has one


def joined(values: Iterable[str]) -> str:
    return _APART.join(values)


def parted(cell: str) -> list[str]:
    return cell.split(_APART) if cell else []


@dataclass(frozen=True, kw_only=True)
class ListRow:
    """A row of a list. Its fields are the table's columns."""

    table: ClassVar[Table]
    place: int  # counts from 1, in the order in which the journal first tells of each
    words: str  # by which it is found

    @property
    def cells(self) -> dict[str, Any]:
        return vars(self) | {"shelf": word_search.shelf_of(self.place)}

    @classmethod
    def read(cls, connection: Connection, query: Select[Any]) -> list[Self]:
        found = map(dict, connection.execute(query).mappings())
        return [cls(**{k: cell for k, cell in cells.items() if k != "shelf"}) for cells in found]

    @classmethod
    def where(cls, connection: Connection, *conditions: ColumnElement[bool]) -> list[Self]:
        """The rows that meet these conditions, oldest first."""
        found = cls.read(connection, select(cls.table).where(*conditions))
        return sorted(found, key=lambda row: row.place)

    @classmethod
    def find(
        cls,
        connection: Connection,
        text: str,
        *conditions: ColumnElement[bool],
        most: int,
        skip: int = 0,
    ) -> list[Self]:
        """The newest rows that have these words and meet these conditions."""
        having = word_search.having(connection, cls.table, text)
        query = select(cls.table).where(*conditions, *having)
        query = query.order_by(*word_search.newest_first(cls.table))
        return cls.read(connection, query.offset(skip).limit(most))

    @classmethod
    def count(cls, connection: Connection, *conditions: ColumnElement[bool]) -> int:
        counted = select(func.count()).select_from(cls.table).where(*conditions)
        return connection.scalar(counted) or 0

    @classmethod
    def last_place(cls, connection: Connection) -> int:
        return connection.scalar(select(func.max(cls.table.c.place))) or 0

    @classmethod
    def write(cls, connection: Connection, rows: Sequence[Self]) -> None:
        """Put each row in its place, instead of any that is there."""
        if not rows:
            return
        old = delete(cls.table).where(cls.table.c.place == bindparam("old"))
        connection.execute(old, [{"old": row.place} for row in rows])
        connection.execute(insert(cls.table), [row.cells for row in rows])
        word_search.renew_shelves(connection, cls.table, (row.place for row in rows))
