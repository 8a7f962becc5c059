"""No number or heading is broken on a small terminal."""

import io

import pytest
from helpers.screens import broken_numbers
from helpers.sheets import CASES
from rich.console import Console

import counterpoise
from counterpoise.reports.terminal import render_result


def printed(result, width):
    console = Console(file=io.StringIO(), width=width)
    console.print(render_result(result))
    return console.file.getvalue()


@pytest.mark.parametrize("width", [76, 80, 156])
@pytest.mark.parametrize("path", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_published_result(path, width):
    result = counterpoise.evaluate(path)
    narrow, whole = printed(result, width), printed(result, 2000)
    words = [{word for word in text.split() if "─" not in word} for text in (narrow, whole)]
    assert words[0] == words[1]
    assert not broken_numbers(narrow, whole)
    assert all(f"{m.reported_U:f} {m.unit}".strip() in narrow for m in result.results)


def test_the_check_finds_a_broken_mass():
    assert broken_numbers("1000.000 │\n04 g", "1000.00004 g") == {"1000.000", "04"}
