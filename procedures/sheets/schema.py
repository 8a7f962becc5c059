"""Tables that forgive spelling, refuse unknown keys and say exactly where a fault is."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.sheets.document import Document, get, slot_text

MOST_FAULTS_SHOWN = 8


class _UnknownKeyError(InputError):
    """A key that its table does not have."""


class Table(BaseModel):
    """A TOML table with a fixed set of keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            for key in data:
                if key not in keys_of(cls):
                    raise _UnknownKeyError(
                        f"Unknown key {quoted(key)}. {nearest(key, keys_of(cls))}"
                    )
        return data


T = TypeVar("T", bound=Table)


@cache
def keys_of(table: type[BaseModel]) -> Mapping[str, type[BaseModel] | None]:
    """Each key as a file spells it, with the table that it holds, if any."""
    return {
        info.alias or name: _table_in(info.annotation) for name, info in table.model_fields.items()
    }


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)


@lru_cache(maxsize=1024)
def fold_key(key: str) -> str:
    """One spelling for `Density-U`, `density U` and `density_U`. A final u or U keeps its case,
    as the standard and the expanded uncertainty differ by a factor of two."""
    *words, last = re.split(r"[-_ ]+", key.strip())
    return "_".join([*map(str.casefold, words), last if last in "uU" else last.casefold()])


def respell(table: type[BaseModel], data: Any) -> Any:
    """A copy of the data with each key spelled as the table spells it."""
    if isinstance(data, list):
        return [respell(table, item) for item in data]
    if not isinstance(data, dict):
        return data
    known = keys_of(table)
    spellings = {fold_key(key): key for key in known}
    result: Document = {}
    for written, value in data.items():
        key: str = written if written in known else spellings.get(fold_key(written), str(written))
        if key in result:
            raise InputError(f"The key '{key}' is given twice, in different spellings. Keep one.")
        inner = known.get(key)
        result[key] = respell(inner, value) if inner else value
    return result


def validate(table: type[T], document: Document) -> T:
    """The document as a checked table. The error lists each fault under its key."""
    try:
        return table.model_validate(document)
    except ValidationError as error:
        raise explained(error, document) from None


def validate_partly(table: type[BaseModel], document: Document) -> None:
    """Check the keys that a document has. It may lack any, since another will complete it."""
    try:
        table.model_validate(document)
    except ValidationError as error:
        faults = [
            _describe(fault, document)
            for fault in error.errors()[:100]
            if isinstance(fault.get("ctx", {}).get("error"), _UnknownKeyError)
            or not isinstance(fault["input"], dict)
        ]
        if faults:
            raise InputError("\n".join(faults[:MOST_FAULTS_SHOWN])) from None


def explained(error: ValidationError, document: Document) -> InputError:
    faults = list(dict.fromkeys(_describe(fault, document) for fault in error.errors()[:100]))
    more = ["… and more."] if len(faults) > MOST_FAULTS_SHOWN else []
    return InputError("\n".join(faults[:MOST_FAULTS_SHOWN] + more))


def _describe(fault: ErrorDetails, document: Document) -> str:
    kind, context, slot = fault["type"], fault.get("ctx", {}), fault["loc"]
    if kind == "value_error":
        message = str(context["error"])
    elif kind == "missing":
        message = "This key is needed. Add it."
    elif kind in ("model_type", "dict_type"):
        message = f"Expected a table of keys, found {quoted(fault['input'])}."
    elif kind in ("list_type", "tuple_type"):
        message = f"Expected a list in [brackets], found {quoted(fault['input'])}."
    elif kind in ("too_short", "too_long"):
        bound = context.get("min_length", context.get("max_length"))
        message = f"Give at {'least' if kind == 'too_short' else 'most'} {bound} values."
    else:
        message = f"{fault['msg'].replace('Input', 'This', 1)}; found {quoted(fault['input'])}."
    owner = get(document, (*slot[:2], "id")) or get(document, (*slot[:2], "name"))
    named = f" ({quoted(owner)})" if len(slot) > 1 and isinstance(slot[1], int) and owner else ""
    return f"{slot_text(slot)}{named}: {message}" if slot else message
