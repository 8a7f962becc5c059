"""Between a typed record and its JSON."""

from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import Field, TypeAdapter

from counterpoise.procedures.results.result import Json

T = TypeVar("T")
# While it is None, its key is left out of the JSON.
Omittable = Annotated[T | None, Field(exclude_if=lambda value: value is None)]


@cache
def adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def from_json(kind: type[T], data: object) -> T:
    """Raises ValueError for data of another shape."""
    record: T = adapter(kind).validate_python(data)  # type: ignore[arg-type]
    return record


def to_json(record: object) -> Json:
    data: Json = adapter(type(record)).dump_python(record, warnings=False)  # type: ignore[arg-type]
    return data
