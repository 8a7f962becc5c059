"""Counterpoise's Python API. It is these names and no others; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from counterpoise.api import air_density, evaluate, load, water_density
    from counterpoise.metrology.errors import InputError
    from counterpoise.procedures.catalogue import Worksheet
    from counterpoise.procedures.results.checks import Check
    from counterpoise.procedures.results.result import Line, Measurement, Result

__all__ = [
    "Check", "InputError", "Line", "Measurement", "Result", "Worksheet", "air_density",
    "evaluate", "load", "water_density",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    # Loaded on first use, since every command imports this package.
    if name not in __all__:
        raise AttributeError(f"module 'counterpoise' has no attribute {name!r}")
    return getattr(import_module("counterpoise.api"), name)
