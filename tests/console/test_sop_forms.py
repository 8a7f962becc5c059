"""Entering an SOP in the console, adding a key to a form, and typing ahead."""

import asyncio

from helpers.laboratories import LISTS, on
from helpers.simulated_lab import until
from helpers.technician import at_work

from counterpoise.console.screens.form_screen import Entry


async def adds(technician, words, value):
    screen = technician.console.screen
    count = len(screen.query(Entry))
    await technician.pilot.press("f6")
    await technician.sees("Add a key")
    await technician.types(words)
    await until(lambda: screen.is_current and len(screen.query(Entry)) > count)
    await technician.pilot.pause()
    await technician.types(value)


async def test_an_sop_from_blank_a_departure_and_an_sop_from_that_job(tmp_path):
    async with at_work(tmp_path, size=(100, 50)) as ann:
        await asyncio.to_thread(
            ann.office, "register", "add", "instrument", "S1", "max=250 g", "e=1 g"
        )
        await ann.opens("new sop: scale", "New SOP: scale")
        await adds(ann, "point 1 class", "M1")
        point = {
            "Indication": "250",
            "Weights": "200 g, 50 g",
            "Pooled s": "80",
            "Tolerance": "1.5",
        }
        fields = {"Id": "WI-1", "Method": "jjg17", "Unit": "g"}
        await ann.fills_in(fields | {f"Point 1: {key}": value for key, value in point.items()})
        await ann.sees("WI-1: new")
        await ann.opens("S1", "by WI-1 revision 1")
        await ann.fills_in({"Point 1: Tolerance": "1 g"})
        await until(lambda: ann.console.state)
        await ann.answers_until_typed("249.5")
        await ann.sees("Departure from the SOP: point[1].tolerance is 1 g, where it says 1.5 g.")
        await ann.pilot.press("n")
        await ann.opens("new sop from the job", "New SOP from Scale S1")
        await ann.fills_in({"Id": "WI-2"})
        await ann.sees("WI-2: new")
        await ann.types("S1")
        await ann.sees("Several items or SOPs")
    job = ann.office.json("register", "show", "WI-2")["entries"][0]["details"]["job"]
    assert (job["point"][0]["tolerance"], "instrument" in job) == ("1 g", False)


async def test_values_that_were_typed_ahead_do_not_answer_a_question(tmp_path):
    with on(2026, 12, 14):
        async with at_work(tmp_path) as ann:
            for name in ("standard-weights.csv", "sops.toml"):
                await asyncio.to_thread(ann.office, "register", "import", LISTS / "beijing" / name)

            ann.console.open_run(None)
            await ann.sees("Batch by JJG17")
            await ann.opens("batch by", "Batch by JJG17")
            await ann.fills("20", "40")
            await ann.sees("item 1")
            await ann.fills_in({"Customer": "Clinic", "Serial number": "007"})
            await until(lambda: ann.console.state and ann.console.state.prompt)
            await until(lambda: ann.console.screen.query_one("#entry").has_focus)
            ann.hammers("0.1\n20\n0.3\n0.")
            await ann.sees("'0.3 0.' was typed ahead, and was not taken.")
            ann.hammers("4\n0.2\n0.9\n")  # the 4 ends the value that was dropped
            await ann.sees("Point 4 of 5")
            await ann.pilot.press("up")
            ann.hammers("0.3\n0.7\b4\n0.5\n123\n")
            await ann.sees("'123' was typed ahead")
            ann.hammers("\n")
            await ann.sees("Run 1, Scale 007: passed.")
            values = [each.value for each in ann.console.state.ended.result.results]
    assert values == [0.1, 0.2, 0.3, 0.4, 0.5]
