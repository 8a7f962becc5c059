"""`counterpoise validate`: the published examples that ship with the program, computed here."""

import json
import platform
from collections.abc import Iterator
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from counterpoise import api
from counterpoise.metrology.units import grams_per
from counterpoise.procedures.results.result import Json
from counterpoise.records.journal import software, timestamp

PUBLISHED = Path(str(files("counterpoise"))) / "published"


def compare(found: Json, wanted: Json, tolerance: float) -> Iterator[Json]:
    """A value may be off by `tolerance` times U, and any other figure by that share of itself."""
    scale = (
        1
        if found["unit"] == wanted["unit"]
        else grams_per(found["unit"]) / grams_per(wanted["unit"])
    )
    for key in ("value", "u", "dof", "k", "U"):
        if key in wanted:
            scaled = key not in ("dof", "k")
            figure, allowed = (
                found[key] * (scale if scaled else 1),
                tolerance * wanted["U" if key == "value" else key],
            )
            yield {
                "item": found["label"],
                "figure": key,
                "unit": wanted["unit"] * scaled,
                "expected": wanted[key],
                "found": figure,
                "agrees": abs(figure - wanted[key]) <= allowed,
            }


def validate() -> Json:
    cases = []
    for name, case in json.loads((PUBLISHED / "expected.json").read_text(encoding="utf-8")).items():
        path = PUBLISHED / f"{name}.toml"
        results = api.evaluate(path).to_json()["results"]
        figures = [
            figure
            for pair in zip(results, case["results"], strict=True)
            for figure in compare(*pair, case["tolerance"])
        ]
        heading = path.read_text(encoding="utf-8").split("\nprocedure")[0]
        cases.append(
            {
                "name": name,
                "source": " ".join(heading.replace("#", "").split()),
                "tolerance": case["tolerance"],
                "printed": case.get("printed", ""),
                "note": case.get("note", ""),
                "figures": figures,
                "agrees": all(figure["agrees"] for figure in figures),
            }
        )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pydantic"))
    return {
        "software": software(),
        "time": timestamp(),
        "platform": f"Python {platform.python_version()}, {libraries}, {platform.platform()}",
        "cases": cases,
    }
