import json
from itertools import cycle
from types import SimpleNamespace

import pytest
from helpers.json_events import json_lines
from helpers.processes import cli
from helpers.sheets import CASES, case, evaluated

from counterpoise.office.audit.published_examples import PublishedResult, compare
from counterpoise.procedures.results.parsing import result_from_json

EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
GUIDED = [name for name in EXPECTED if not name.startswith(("budget", "study", "design-nist-4-1"))]


def assert_as_published(result, name):
    for found, wanted in zip(result.results, EXPECTED[name]["results"], strict=True):
        figures = compare(found, PublishedResult(**wanted), EXPECTED[name]["tolerance"])
        assert [figure for figure in figures if not figure.agrees] == []


def test_a_figure_that_is_off_does_not_agree():
    found = SimpleNamespace(label="", unit="g", value=0.0011, u=0.001, dof=9, U=0.002, k=2.01)
    wanted = PublishedResult(unit="mg", value=1.0, U=2.0, k=2.0)
    assert {f.figure: f.agrees for f in compare(found, wanted, 0.002)} == {
        "value": False,
        "k": False,
        "U": True,
    }


def test_validate_reports_every_example():
    done = cli("validate")
    assert (
        done.returncode,
        f"{len(EXPECTED)} of {len(EXPECTED)} examples agree" in done.stdout,
    ) == (0, True)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_published_case(name):
    assert_as_published(evaluated(case(name)), name)


@pytest.mark.parametrize(("name", "protocol"), list(zip(GUIDED, cycle(["mt-sics", "sbi"]))))
def test_the_demo_replays_it_through_a_port_to_the_very_same_result(name, protocol, tmp_path):
    done = cli(
        "demo",
        CASES / f"{name}.toml",
        "--auto",
        "--json",
        "--protocol",
        protocol,
        "--keep",
        tmp_path,
    )
    events = json_lines(done.stdout)
    assert [event["seq"] for event in events] == sorted({event["seq"] for event in events})
    assert events[-1]["event"] == "result"
    assert all(event["simulated"] for event in events)
    assert events[-1]["results"] == evaluated(case(name)).to_json()["results"]
    assert_as_published(result_from_json(events[-1]), name)
