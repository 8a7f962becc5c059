"""`counterpoise validate`: the published examples that ship with the program, computed here."""

import json
import platform
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from counterpoise.metrology.units import grams_per
from counterpoise.office.sheet_loading import SheetFile, load_sheet
from counterpoise.procedures.results.result import Measurement
from counterpoise.records import json_codec
from counterpoise.records.journal import software, timestamp

PUBLISHED = Path(str(files("counterpoise"))) / "published"


@dataclass(frozen=True)
class PublishedResult:
    unit: str
    value: float | None = None
    u: float | None = None
    dof: float | None = None
    k: float | None = None
    U: float | None = None


@dataclass(frozen=True)
class PublishedExample:
    results: list[PublishedResult]
    tolerance: float
    printed: str = ""
    note: str = ""


# The fields of these three are the keys of `validate --json`.


@dataclass(frozen=True)
class Comparison:
    item: str
    figure: str
    unit: str
    expected: float
    found: float
    agrees: bool


@dataclass(frozen=True)
class Case:
    name: str
    source: str
    tolerance: float
    printed: str
    note: str
    figures: list[Comparison]
    agrees: bool


@dataclass(frozen=True)
class Validation:
    software: str
    time: str
    platform: str
    cases: list[Case]


def compare(found: Measurement, wanted: PublishedResult, tolerance: float) -> Iterator[Comparison]:
    """A value may be off by `tolerance` times U, and any other figure by that share of itself."""
    scale = 1.0 if found.unit == wanted.unit else grams_per(found.unit) / grams_per(wanted.unit)
    figures = (
        ("value", wanted.unit, wanted.value, found.value * scale),
        ("u", wanted.unit, wanted.u, found.u * scale),
        ("dof", "", wanted.dof, found.dof),
        ("k", "", wanted.k, found.k),
        ("U", wanted.unit, wanted.U, found.U * scale),
    )
    for name, unit, expected, figure in figures:
        if expected is not None:
            size = wanted.U if name == "value" else expected
            agrees = abs(figure - expected) <= tolerance * (size or 0.0)
            yield Comparison(found.label, name, unit, expected, figure, agrees)


def _case(name: str, example: PublishedExample) -> Case:
    path = PUBLISHED / f"{name}.toml"
    results = load_sheet(SheetFile.read(path)).worksheet.evaluate().results
    figures = [
        figure
        for found, wanted in zip(results, example.results, strict=True)
        for figure in compare(found, wanted, example.tolerance)
    ]
    heading = path.read_text(encoding="utf-8").split("\nprocedure")[0]
    source = " ".join(heading.replace("#", "").split())
    agrees = all(figure.agrees for figure in figures)
    return Case(name, source, example.tolerance, example.printed, example.note, figures, agrees)


def validate() -> Validation:
    examples = json.loads((PUBLISHED / "expected.json").read_text(encoding="utf-8"))
    cases = [
        _case(name, json_codec.from_json(PublishedExample, data)) for name, data in examples.items()
    ]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pydantic"))
    computer = f"Python {platform.python_version()}, {libraries}, {platform.platform()}"
    return Validation(software(), timestamp(), computer, cases)
