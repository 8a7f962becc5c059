"""Makes the manual's pictures: the console in a simulated run, and the made-up laboratory's pages.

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

from helpers.sheets import demo_job
from helpers.simulated_lab import laboratory, once
from playwright.sync_api import sync_playwright

from counterpoise.console.screens.app import Console


async def main(folder):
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
    # Without its web fonts, the picture asks nothing of the network.
    Path(__file__).with_name("console.svg").write_text(
        re.sub(r"@font-face \{.*?\}\s*", "", pictures[0], flags=re.S), encoding="utf-8"
    )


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
            page.get_by_role("heading", name="Reservations").wait_for()
            page.screenshot(path=Path(__file__).with_name("review.png"))
        finally:
            server.send_signal(signal.SIGINT)


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(main(Path(scratch)))
review()
