"""A field for each key of a procedure's job, and the job that the fields' values make."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from counterpoise.language.message import fixed_words
from counterpoise.office.forms.fields import NO, YES, Field, FieldError, Values
from counterpoise.procedures.catalogue import find_procedure, spelled
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.air import OF_SAMPLES
from counterpoise.procedures.sheets.document import Document, Slot, fill, slot_named, slot_text
from counterpoise.procedures.sheets.keys import Key, declared_keys
from counterpoise.procedures.sheets.usual import RECORDED

# What a run or the register writes.
_NOT_ASKED = {
    *("procedure", "sop", "run", "simulated", "balance"),
    *("report.cmc_ranges", "report.outside_scope", "comparator.qualified", "weight.from_run"),
    *(f"air.{key}" for key in (*OF_SAMPLES, "room", "sensors", "indicated", "history")),
} - {"air.density"}


def path_of(key: str) -> str:
    """A field's key without the numbers of its rows."""
    return ".".join(part for part in slot_named(key) if isinstance(part, str))


def _in_rows(table: type[BaseModel], node: Document) -> Document:
    """The document with each table in its full form: no lone row, and no id in place of a table."""
    node = dict(node)
    for key in filter(None, map(declared_keys(table).get, node)):
        if key.table is None or key.name in _NOT_ASKED:
            continue
        tables = [
            each if isinstance(each, dict) else {"id": each} for each in f.listed(node[key.name])
        ]
        tables = [_in_rows(key.table, each) for each in tables]
        node[key.name] = tables if key.depth or len(tables) != 1 else tables[0]
    return node


def in_full(job: Document) -> Document:
    return _in_rows(find_procedure(job)[1].sheet, spelled(job))


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, bool):
        return YES if value else NO
    return "" if value is None else str(value)


def _rows(
    key: Key, stated: Any, slot: Slot, wanted: Collection[Slot]
) -> Iterator[tuple[Slot, str, Any]]:
    """Each table under a key, with its slot and its label. A list has one more row than is used."""
    if not key.depth:
        yield slot, fixed_words(key.label), stated
        return
    tables = stated or []
    named = [each[len(slot)] for each in wanted if each[: len(slot)] == slot and each != slot]
    used = max([len(tables), *(row + 1 for row in named if isinstance(row, int))])
    for row in range(used + 1):
        table = tables[row] if row < len(tables) else {}
        yield (*slot, row), str(table.get("id") or f"{fixed_words(key.label)} {row + 1}"), table


def _fields(
    table: type[BaseModel], node: Any, slot: Slot, label: str, wanted: Collection[Slot]
) -> Iterator[Field]:
    for key in declared_keys(table).values():
        own, value = (*slot, key.name), node.get(key.name) if isinstance(node, dict) else None
        if path_of(slot_text(own)) in _NOT_ASKED or key.usual is RECORDED:
            continue
        if key.table:
            for row, name, stated in _rows(key, value, own, wanted):
                yield from _fields(key.table, stated, row, f"{label}{name}: ", wanted)
        elif key.fits_a_field and key.holds != "reading":
            field = Field.of(table, key.name, key=slot_text(own), default=_shown(value))
            # A table that is left out needs nothing, and the register gives much of the others.
            yield replace(
                field, label=label + fixed_words(key.label), is_needed=key.is_needed and not slot
            )


def all_fields(job: Document, keys: Collection[str] = ()) -> list[Field]:
    """A field for each key that this job can state, with its value. `keys` may name more rows."""
    sheet = find_procedure(job)[1].sheet
    return list(_fields(sheet, in_full(job), (), "", [slot_named(key) for key in keys]))


def first_fields(job: Document, *, apart_from: Collection[str] = ()) -> list[Field]:
    """The fields that a form begins with: the usual ones that the job leaves open, then its own."""
    usual = find_procedure(job)[1].usual_keys.split()
    fields = [each for each in all_fields(job) if path_of(each.key) not in apart_from]

    def is_open(field: Field) -> bool:
        first, *rest = slot_named(field.key)
        if rest and isinstance(rest[0], int) and (rest[0] or first in job):
            return False  # a row is offered only where there is none
        return not field.default and (field.is_needed or path_of(field.key) in usual)

    return [*filter(is_open, fields), *(each for each in fields if each.default)]


def with_its_row(job: Document, key: str, shown: Collection[str]) -> list[str]:
    """A key that is added to a form, and if it opens a new row, that row's usual keys."""
    row = key.rpartition(".")[0]
    if not row.endswith("]") or any(each.startswith(f"{row}.") for each in shown):
        return [key]
    usual = find_procedure(job)[1].usual_keys.split()
    of_row = (each.key for each in all_fields(job, [key]) if each.key.startswith(f"{row}."))
    return [each for each in of_row if each == key or path_of(each) in usual]


def changes_in(fields: Sequence[Field], values: Values) -> list[tuple[Slot, Any]]:
    """Each value that differs from its field's. One that was emptied is None."""
    return [
        (slot_named(each.key), each.for_a_file(values[each.key]) if each.key in values else None)
        for each in fields
        if values.get(each.key, "") != each.default
    ]


def with_values(job: Document, values: Values, shown: Collection[str]) -> Document:
    """The job as a form leaves it. `shown` are the keys of the form's fields."""
    fields = [each for each in all_fields(job, values) if each.key in shown or each.key in values]
    return fill(in_full(job), changes_in(fields, values))


def under_sop(name: str, common: Document, values: Values, shown: Collection[str]) -> Document:
    """A job that names its SOP, and has only those tables in which the form differs from that."""
    for each in all_fields(common):
        if each.default and each.key in shown and each.key not in values:
            raise FieldError(each.key, f"The SOP says {each.default}. Keep that, or give another.")
    before, after = in_full(common), with_values(common, values, shown)
    changed = {key: value for key, value in after.items() if value != before.get(key)}
    return {"sop": name, "procedure": common["procedure"]} | changed
