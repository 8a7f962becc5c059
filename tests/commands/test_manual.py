"""The manual's commands run, its links lead somewhere, and it names every key."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from helpers.sheets import CASES, EXAMPLES, ROOT

from counterpoise import cli

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
MANUAL = "\n".join(PAGES.values())


def blocks(text, language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.S | re.M))


PRACTICE = re.search(r"```sh\n(.*?)```", PAGES[ROOT / "docs" / "how-to.md"], re.S)[1]


@pytest.mark.parametrize(
    "page", [p for p, text in PAGES.items() if blocks(text, "(?:sh|python)")], ids=lambda p: p.stem
)
def test_the_commands_of_a_page_run(page, tmp_path):
    if "\nopenssl " in PAGES[page] and not shutil.which("openssl"):
        pytest.skip("needs openssl")
    if "\ncounterpoise examples\n" not in PAGES[page] and page.stem != "first-day":
        shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copytree(CASES, tmp_path / "counterpoise" / "published")
    practice = PRACTICE if "how-to.md#a-laboratory-to-practise-on" in PAGES[page] else ""
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    environment |= {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for command in (
        ["bash", "-exc", practice + blocks(PAGES[page], "sh")],
        [sys.executable, "-Pc", blocks(PAGES[page], "python")],
    ):
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
        )
        assert done.returncode == 0, done.stderr + done.stdout[-2000:]


@pytest.mark.parametrize("line", re.findall(r"^counterpoise (.*)", blocks(MANUAL, "text"), re.M))
def test_a_command_that_needs_hardware_or_a_daemon_has_those_options(line):
    words, command = shlex.split(line), typer.main.get_command(cli.commands())
    while words and hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    options = {option for parameter in command.params for option in parameter.opts}
    assert {word for word in words if word.startswith("--")} <= options


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_links():
    links = [
        ((page.parent / target).resolve() if target else page, anchor)
        for page, text in PAGES.items()
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text)
    ]
    assert links
    assert [link for link, _ in links if not link.exists()] == []
    assert [(link.name, to) for link, to in links if to and to not in anchors(link)] == []


def test_the_page_of_keys_is_that_of_the_models():
    made = runpy.run_path(ROOT / "docs" / "keys.py")["page"]()
    assert made == PAGES[ROOT / "docs" / "keys.md"], "Run: python docs/keys.py"
