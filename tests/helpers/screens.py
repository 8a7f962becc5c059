"""Driving the real console by its keys, and reading its screen."""

import os
import re
from pathlib import Path

import pytest

from helpers.simulated_lab import until


def lines(console):
    return [strip.text for strip in console.screen._compositor.render_strips()]


def words_on(console):
    return " ".join(" ".join(lines(console)).split())


async def showing(console, words):
    try:
        await until(lambda: words in words_on(console), 40)
    except TimeoutError:
        pytest.fail(f"{words!r} is not on the screen:\n" + "\n".join(lines(console)))
    if folder := os.environ.get("PICTURES"):  # for looking at every screen
        name = f"{console.size.width}-{re.sub('[^a-zA-Zぁ-鿿]', '', words)[:20]}"
        Path(folder, f"{name}.svg").write_text(console.export_screenshot(), encoding="utf-8")


def broken_numbers(shown, whole):
    """The numbers on a screen that are only a part of one that the text has at full width."""
    number = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?![\w.]*\d)")
    return set(number.findall(shown)) - set(number.findall(whole))
