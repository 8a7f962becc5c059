"""A program that reads the JSON of release f8a47f5 finds all of it still there."""

import json

import pytest
from helpers.json_events import json_lines
from helpers.processes import cli
from helpers.sheets import EXAMPLES, case, data, evaluated

RELEASED = data("f8a47f5/results")
# What a later edition of the calculation has put right.
ALL_DIGITS = (*(f".results[{n}].reported_indication" for n in (2, 3, 5)), ".tables[3]", ".warnings")
CORRECTED = {
    # Tests after the adjustment are not given as found, and nothing is stated beyond 200 g.
    "demo-balance-job": (".checks[0]", ".checks[1]", ".figures.curves[1].in_use", ".tables[6]"),
    "demo-pipette-job": (".warnings",),  # one more says that U has no term for handling
    "evaluate-balance-bsmi-5100g": ALL_DIGITS,
    "evaluate-balance-bsmi-5100g-room": ALL_DIGITS,
}


def differences(old, new, path=""):
    """What is missing or changed. Keys may have been added."""
    if path.endswith(".inputs"):
        # A product that should be zero is listed if it rounds to 1e-20, which varies by processor.
        old, new = ([x for x in each if abs(x["contribution"]) > 1e-15] for each in (old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new.get(key, "missing"), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif new != (pytest.approx(old, rel=1e-7, abs=1e-12) if isinstance(old, float) else old):
        yield path, old, new


@pytest.mark.parametrize("name", RELEASED)
def test_the_same_json(name):
    command, _, sheet = name.partition("-")
    if command == "evaluate":
        now = json.loads(json.dumps(evaluated(case(sheet)).to_json()))
    else:
        job = [EXAMPLES / f"{sheet}.toml"] if sheet else []
        now = json_lines(cli("demo", *job, "--auto", "--json").stdout)[-1]
    corrected = (".edition", *CORRECTED.get(name, ()))
    changed = [
        each for each in differences(RELEASED[name], now) if not each[0].startswith(corrected)
    ]
    assert changed == []
    assert all("code" in each for each in (*now["checks"], *now["tables"], *now["findings"]))
