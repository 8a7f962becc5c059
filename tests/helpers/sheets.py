"""The published worksheets and figures, the examples, and ways to look into a result."""

import json
from pathlib import Path

from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import parse_toml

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
