"""The published worksheets and figures, the examples, and ways to look into a result."""

import json
from datetime import date
from pathlib import Path

from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import fill, parse_toml

ROOT = Path(__file__).parent.parent.parent
DATA = ROOT / "tests" / "data"
CASES = ROOT / "counterpoise" / "published"
EXAMPLES = ROOT / "examples"


def data(name):
    return json.loads((DATA / f"{name}.json").read_text(encoding="utf-8"))


def case(name):
    """A fresh copy of a published worksheet or an example, to be changed at will."""
    path = CASES / f"{name}.toml"
    if not path.exists():
        path = EXAMPLES / path.name
    return parse_toml(path.read_text(encoding="utf-8"))


def demo_job(**changes):
    path = ROOT / "counterpoise" / "demo" / "demo-job.toml"
    return parse_toml(path.read_text(encoding="utf-8")) | changes


def evaluated(document):
    return check_worksheet(document).evaluate()


def check(result, name):
    (found,) = [c for c in result.checks if c.name.startswith(name)]
    return found


def component(measurement, name):
    (found,) = [line for line in measurement.components if line.name == name]
    return found.u


def kilogram_job(**changes):
    """With the readings of `CYCLES` it gives 1.62 mg, and in air of 750.6 hPa, 0.85 mg."""
    steel = {"nominal": "1 kg", "density_U": "2 kg/m3"}
    certified = {"correction": "0.10 mg", "U": "0.5 mg", "k": 2, "drift": "0.1 mg"}
    return {
        "procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "cycles": 3, "unit": "mg",
        "reference": "STD-1kg", "test": "X1",
        "instrument": {"d": "0.01 mg", "repeatability": "0.02 mg"},
        "air": {"temperature_u": "0.1 K", "pressure_u": "0.5 hPa", "humidity_u": "2 %"},
        "run": {"operator": "Operator", "date": date(2026, 6, 1)},
        "weight": [
            {"id": "STD-1kg", "density": "8010 kg/m3", **steel, **certified},
            {"id": "X1", "class": "F1", "density": "7850 kg/m3", **steel},
        ],
    } | changes  # fmt: skip


CYCLES = [(0.00, 1.52, 1.55, 0.02), (0.03, 1.54, 1.57, 0.05), (0.04, 1.59, 1.58, 0.06)]


def reserved(result):
    """The codes of a result's reservations. A failed check gives its own."""
    return [m.values["check"].code if m.code == "check_failed" else m.code for m in result.reserved]


def changed(document, **changes):
    """A copy with other values. A key such as `weight__0__U` is a path."""
    paths = ([int(p) if p.isdecimal() else p for p in key.split("__")] for key in changes)
    return fill(document, zip(map(tuple, paths), changes.values(), strict=True))
