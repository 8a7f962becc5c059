"""Between a typed record and its JSON."""

from typing import Annotated, Any, TypeVar

from pydantic import Field, TypeAdapter

from counterpoise.procedures.results.result import Json

T = TypeVar("T")
# While it is None, its key is left out of the JSON.
Omittable = Annotated[T | None, Field(exclude_if=lambda value: value is None)]


_adapters: dict[type, TypeAdapter[Any]] = {}


def _adapter(kind: type) -> TypeAdapter[Any]:
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


def from_json(kind: type[T], data: object) -> T:
    """Raises ValueError for data of another shape."""
    record: T = _adapter(kind).validator.validate_python(data)
    return record


def to_json(record: object, leaving_out: set[str] | None = None) -> Json:
    serializer = _adapter(type(record)).serializer
    data: Json = serializer.to_python(record, exclude=leaving_out, warnings=False)
    return data


def to_bytes(record: object) -> bytes:
    return _adapter(type(record)).serializer.to_json(record, warnings=False)
