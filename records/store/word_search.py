"""Finding the rows of a list by any part of their words, without looking at each row.

The rows stand on shelves, and each shelf has all the different words of its rows. A shelf that
lacks a part is passed over whole. This needs no spaces between words, so it serves every script.
"""

import re
import unicodedata
from collections.abc import Iterable

from sqlalchemy import ColumnElement, Connection, Table, delete, func, insert, select

from counterpoise.metrology.errors import InputError
from counterpoise.records.store.tables import shelves

ON_A_SHELF = 128
MOST_WORDS, LONGEST = 40, 500  # of a search. The databases have limits for a condition
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


def folded(text: str) -> str:
    """The text as it is compared: in lower case, with plain digits, dashes and spaces."""
    plain = unicodedata.normalize("NFKC", text).casefold().translate(_DASHES)
    words = plain.split()
    return " ".join(w if w.isprintable() else "".join(filter(str.isprintable, w)) for w in words)


def shelf_of(place: int) -> int:
    return place // ON_A_SHELF


def words_on_a_shelf(texts: Iterable[str]) -> str:
    return " ".join(sorted(set(" ".join(texts).split())))


def renew_shelves(connection: Connection, table: Table, places: Iterable[int]) -> None:
    for shelf in set(map(shelf_of, places)):
        is_on_it = table.c.place.between(shelf * ON_A_SHELF, (shelf + 1) * ON_A_SHELF - 1)
        words = words_on_a_shelf(connection.scalars(select(table.c.words).where(is_on_it)))
        connection.execute(delete(shelves).filter_by(list=table.name, shelf=shelf))
        connection.execute(insert(shelves), {"list": table.name, "shelf": shelf, "words": words})


def has_part(connection: Connection, column: ColumnElement[str], part: str) -> ColumnElement[bool]:
    if connection.dialect.name != "sqlite":
        return func.strpos(column, part) > 0
    # GLOB is several times as fast as instr. In brackets, its signs stand for themselves.
    return column.bool_op("GLOB")("*" + re.sub(r"[*?\[]", r"[\g<0>]", part) + "*")


def parts_of(text: str) -> list[str]:
    parts = list(dict.fromkeys(folded(text).split()))
    if len(parts) > MOST_WORDS or len(text) > LONGEST:
        raise InputError(f"A search may have at most {MOST_WORDS} words, and {LONGEST} characters.")
    return parts


def having(connection: Connection, table: Table, text: str) -> list[ColumnElement[bool]]:
    """The conditions that a row has each word of this text, as any part of its own words."""
    parts = parts_of(text)
    if not parts:
        return []
    on_shelves = select(shelves.c.shelf).where(
        shelves.c.list == table.name, *(has_part(connection, shelves.c.words, p) for p in parts)
    )
    return [table.c.shelf.in_(on_shelves), *(has_part(connection, table.c.words, p) for p in parts)]


def newest_first(table: Table) -> tuple[ColumnElement[int], ...]:
    """The order in which the indexes have the rows."""
    return table.c.shelf.desc(), table.c.place.desc()
