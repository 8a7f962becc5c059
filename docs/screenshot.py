"""Makes the manual's pictures: the first day, the console in a simulated run, and a review page.

Usage: PYTHONPATH=tests python docs/screenshot.py
"""

import asyncio
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from helpers.screens import showing
from helpers.sheets import demo_job
from helpers.simulated_lab import laboratory, once
from playwright.sync_api import sync_playwright

from counterpoise.console.screens.app import Console
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.process import running
from counterpoise.office.config import load_config
from counterpoise.office.identity import Claim

DOCS = Path(__file__).parent


def save(name, picture):
    """Without its web fonts, the picture asks nothing of the network."""
    (DOCS / name).write_text(re.sub(r"@font-face \{.*?\}\s*", "", picture, flags=re.S), "utf-8")


async def first_day(folder):
    """The page's own commands make the laboratory and the certificate."""
    page = (DOCS / "first-day.md").read_text(encoding="utf-8")
    before, after = (
        "".join(re.findall(r"^```sh\n(.*?)^```", half, re.S | re.M))
        for half in page.split("## 4. Weigh")
    )
    subprocess.run(["bash", "-ec", before], cwd=folder, check=True, stdin=subprocess.DEVNULL)
    config = load_config(folder / "config.toml")
    async with running(config):
        console = Console(Client(config.socket_path, Claim("Ann Lee")), None, hands_free=False)
        async with console.run_test(size=(80, 24)) as pilot:
            await showing(console, "New box of weights")
            save("home.svg", console.export_screenshot())
            await pilot.press("T", "1", "enter")
            await showing(console, "ABBA against R1")
            save("proposal.svg", console.export_screenshot())
    subprocess.run(["bash", "-ec", after], cwd=folder, check=True, stdin=subprocess.DEVNULL)
    top_of_page_1 = ["-singlefile", "-r", "110", "-H", "760"]
    subprocess.run(
        ["pdftoppm", "-png", *top_of_page_1, folder / "certificate.pdf", DOCS / "certificate"],
        check=True,
    )


async def run_screen(folder):
    async with laboratory(
        folder, demo_job(cycles=5, settle="2 s"), real_time=True, speed=3, seed=2
    ) as lab:
        console = Console(lab.client, run := await lab.start(hands_free=True))
        pictures = []

        async def look():
            await asyncio.sleep(0.3)
            pictures.append(console.export_screenshot())

        async with console.run_test(size=(132, 36)):
            await lab.operate(run, once(3, 1, look), confirm=False, timeout=200)
    save("console.svg", pictures[0])


def review():
    command = [sys.executable, "-m", "counterpoise", "web", "--demo", "--port", "0"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            _, address, *_, password = server.stdout.readline().split()
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1200, "height": 900})
            page.goto(f"{address}runs/4")
            page.get_by_label("Name").fill("Approver")
            page.get_by_label("Password").fill(password)
            page.keyboard.press("Enter")
            page.get_by_role("link", name="Draft PDF").wait_for()
            page.screenshot(path=DOCS / "review.png")
        finally:
            server.send_signal(signal.SIGINT)


for scene in (first_day, run_screen):
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(scene(Path(scratch)))
review()
