"""Between a typed record and its JSON."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import Field, GetPydanticSchema, TypeAdapter
from pydantic_core import core_schema

from counterpoise.language.json_form import with_english, with_messages
from counterpoise.procedures.results.parsing import result_from_json
from counterpoise.procedures.results.result import Json, Result

T = TypeVar("T")
# While it is None, its key is left out of the JSON.
Omittable = Annotated[T | None, Field(exclude_if=lambda value: value is None)]


def coded(read: Callable[[Json], T], write: Callable[[T], Json]) -> GetPydanticSchema:
    """The schema of a type that has a JSON of its own, which users' programs read."""
    writing = core_schema.plain_serializer_function_ser_schema(write)
    schema = core_schema.no_info_plain_validator_function(read, serialization=writing)
    return GetPydanticSchema(lambda _type, _handler: schema.copy())


CodedResult = Annotated[Result, coded(result_from_json, Result.to_json)]

_adapters: dict[type, TypeAdapter[Any]] = {}


def _adapter(kind: type) -> TypeAdapter[Any]:
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


def from_json(kind: type[T], data: object) -> T:
    """The record that this JSON holds. Raises ValueError for data of another shape."""
    if isinstance(data, dict):
        data = with_messages(data)
    record: T = _adapter(kind).validator.validate_python(data)
    return record


def to_json(record: object, leaving_out: set[str] | None = None) -> Json:
    serializer = _adapter(type(record)).serializer
    data: Json = serializer.to_python(record, exclude=leaving_out, warnings=False)
    return with_english(data)


def to_bytes(record: object) -> bytes:
    return _adapter(type(record)).serializer.to_json(record, warnings=False)
