"""A function of the office on the wire. Its annotations say how to write and read each value."""

import inspect
import json
from collections.abc import Callable
from functools import cache
from typing import Any, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.results.result import Json

_WIRE = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="constants")


class Signature:
    def __init__(self, action: Callable[..., Any]) -> None:
        self._signature = inspect.signature(action)
        self._hints = get_type_hints(action, include_extras=True)
        self._adapters: dict[str, TypeAdapter[Any]] = {}

    def _adapter(self, name: str) -> TypeAdapter[Any]:
        if name not in self._adapters:
            # Only inside a container does a dataclass take this configuration.
            listed: Any = list.__class_getitem__(self._hints[name])
            self._adapters[name] = TypeAdapter(listed, config=_WIRE)
        return self._adapters[name]

    def _write(self, name: str, value: object) -> Any:
        return self._adapter(name).dump_python([value], mode="json", warnings=False)[0]

    def _read(self, name: str, written: object) -> Any:
        return self._adapter(name).validate_json(json.dumps([written]))[0]

    def write_arguments(self, *arguments: object, **options: object) -> Json:
        """All but the first, which is the office."""
        _, *given = self._signature.bind(None, *arguments, **options).arguments.items()
        try:
            return {name: self._write(name, value) for name, value in given}
        except (UnicodeError, ValueError):
            raise InputError("Some of the text is not valid Unicode. Type it again.") from None

    def read_arguments(self, written: Json) -> dict[str, Any]:
        try:
            self._signature.bind(None, **written)
            return {name: self._read(name, value) for name, value in written.items()}
        except (TypeError, ValidationError):
            raise InputError(
                "The request does not fit this daemon, which may be of another release. Start it"
                " again."
            ) from None

    def write_result(self, result: object) -> Any:
        return self._write("return", result)

    def read_result(self, written: object) -> Any:
        return self._read("return", written)


@cache
def signature_of(action: Callable[..., Any]) -> Signature:
    return Signature(action)
