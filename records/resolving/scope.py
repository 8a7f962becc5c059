"""The laboratory's whole CMC: the rows of its configuration, and the register's tables."""

from datetime import date

from sqlalchemy import Connection

from counterpoise.procedures.laboratory import Laboratory
from counterpoise.records.register import lookup
from counterpoise.records.register.kinds import RegisteredScope


def with_scope(connection: Connection, laboratory: Laboratory) -> Laboratory:
    rows = list(laboratory.cmc)
    for entry in lookup.entries(connection, "cmc"):
        if entry.is_in_use(date.today()):
            assert isinstance(entry.item, RegisteredScope)
            rows += entry.item.rows
    return laboratory.model_copy(update={"cmc": rows})
