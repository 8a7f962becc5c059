"""A key of a table: its label, meaning, unit and example, which stand once, on its field.

docs/keys.md, the columns of a spreadsheet and the forms are made from these.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, cast, get_args, get_origin

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

from counterpoise.metrology.units import Kind
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.schema import keys_of
from counterpoise.procedures.sheets.usual import NoRange, Usual

# What a key holds. A kind of quantity means a number with a unit of that kind.
Holds = Kind | Literal["text", "number", "reading", "date", "flag", "table"]


Ranges = Usual | tuple[Usual, ...] | NoRange


def declare(
    label: str, meaning: str, example: object, *, usual: Ranges | None = None, **options: Any
) -> Any:
    """Declare a key as a field of a table. One with no `default` is needed.

    The unit of the example is also the unit of a bare number that is typed in a form. A quantity
    needs its `usual` range, or the reason why it has none.
    """
    extra: Any = {"usual": usual}
    return Field(
        title=label, description=meaning, examples=[example], json_schema_extra=extra, **options
    )


@dataclass(frozen=True)
class Key:
    """All that is declared about one key."""

    name: str  # as a file spells it
    label: str
    meaning: str  # in Markdown
    example: object
    default: object  # None, if there is none
    is_needed: bool
    holds: Holds
    unit: str
    choices: Sequence[str]
    depth: int  # 0 for one value, 1 for a list, and 2 for rows
    table: type[BaseModel] | None
    attribute: str  # its name in Python
    usual: Ranges | None

    @property
    def ranges(self) -> tuple[Usual, ...]:
        if isinstance(self.usual, Usual):
            return (self.usual,)
        return self.usual if isinstance(self.usual, tuple) else ()

    @property
    def is_a_quantity(self) -> bool:
        return self.holds in get_args(Kind)

    @property
    def kind(self) -> Kind | None:
        return cast(Kind, self.holds) if self.is_a_quantity else None

    @property
    def fits_a_field(self) -> bool:
        """Whether its value can be typed on one line."""
        return self.holds != "table" and self.depth < 2 and not isinstance(self.example, dict)

    @property
    def hint(self) -> str:
        """The meaning as a plain sentence."""
        without_links = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", self.meaning)
        return f"{without_links.replace('`', '')}." if self.meaning else ""


@cache
def declared_keys(table: type[BaseModel]) -> Mapping[str, Key]:
    """A table's keys, by their names."""
    keys = [_key(table, name, info) for name, info in table.model_fields.items()]
    return {each.name: each for each in keys}


def key_at(table: type[BaseModel], path: str) -> Key:
    """The key at a path such as `instrument.d`."""
    first, _, rest = path.partition(".")
    found = declared_keys(table)[first]
    return key_at(found.table, rest) if rest and found.table else found


def _key(table: type[BaseModel], attribute: str, info: FieldInfo) -> Key:
    name = info.alias or attribute
    extra: Any = info.json_schema_extra or {}
    inner = keys_of(table)[name]
    example = info.examples[0] if info.examples else None
    value, depth = example, 0
    while isinstance(value, list):
        value, depth = value[0], depth + 1
    parts = list(_parts([info.annotation, *info.metadata]))
    parsers = [getattr(part, "func", None) for part in parts]
    holds = "table" if inner else _holds(parsers, value)
    return Key(
        name=name,
        label=info.title or name.replace("_", " ").capitalize(),
        meaning=info.description or "",
        example=example,
        default=None if info.is_required() or info.default_factory else info.default,
        is_needed=info.is_required(),
        holds=holds,
        unit=str(value).partition(" ")[2] if holds in get_args(Kind) else "",
        choices=next((each.options for each in parsers if isinstance(each, f.Choice)), ()),
        depth=int(any(get_origin(part) is list for part in parts)) if inner else depth,
        table=inner,
        attribute=attribute,
        usual=extra.get("usual"),
    )


def _parts(types: Sequence[Any]) -> Iterator[Any]:
    """These types, and all the types and validators inside them."""
    for each in types:
        yield each
        yield from _parts(get_args(each))


def _holds(parsers: Sequence[object], example: object) -> Holds:
    kinds = {parser.kind for parser in parsers if isinstance(parser, f.Quantity)}
    if len(kinds) == 1:
        return kinds.pop()
    if f.parse_date in parsers:
        return "date"
    if f.number in parsers:
        return "reading"
    if isinstance(example, bool):
        return "flag"
    return "number" if isinstance(example, int | float) else "text"
