"""Makes console.svg: the real console, in the fourth cycle of a run on the simulators.

Usage: PYTHONPATH=tests python docs/screenshot.py
"""

import asyncio
import re
import tempfile
from pathlib import Path

from helpers.sheets import demo_job
from helpers.simulated_lab import laboratory, once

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


with tempfile.TemporaryDirectory() as scratch:
    asyncio.run(main(Path(scratch)))
