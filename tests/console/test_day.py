"""A technician's day, from an empty register, with keys alone."""

import os

import pytest
from helpers.office_commands import Office
from helpers.screens import words_on
from helpers.simulated_lab import until
from helpers.technician import at_work

SIZE = tuple(map(int, os.environ.get("SCREEN", "80x24").split("x")))


async def test_a_box_with_a_missing_piece_and_an_urgent_job_between(tmp_path):
    async with at_work(tmp_path, SIZE) as ann:
        await ann.sees("New box of weights")
        for nominal in (100, 200, 500):
            await ann.enters_reference(nominal)
        await ann.opens("new box", "A customer's box")
        await ann.fills("acme", "", "", "B5", "100, 200 g", "F9")
        await ann.sees("'F9' is not one of")
        assert "This is needed" in words_on(ann.console)
        await ann.pilot.press("escape")
        await ann.opens("new box", "What you typed before is back")
        await ann.pilot.press("f5")
        await ann.fills(
            "acme", "Acme Ltd", "1 Road", "B5", "100 g, 100 g*, 200 g, 200 g*, 500 g", "F2", "brass"
        )
        await ann.sees("F4 enters it")
        await ann.pilot.press("f4")
        await ann.sees("Scale interval d")
        await ann.fills("1100", "0.01", "0.03")
        await ann.sees("1 × ABBA against R500")
        await ann.pilot.press("f2")
        await ann.sees("Plan of run 1")
        await ann.pilot.press("down", "down", "down", "down", "w")
        await ann.sees("Load A: R500")
        await ann.types("5oo")
        await ann.sees("is not a")
        assert "5oo" not in ann.console.screen.query_one("#entry").value
        await ann.weighs("B5-200g")
        await ann.pilot.press("f9")
        await ann.sees("Skip B5-200g: why?")
        await ann.types("1")
        await until(lambda: ann.console.state.skipped)
        await ann.types("note the lid is cracked")
        await ann.pilot.press("f7")
        await ann.sees("500.00020 g B5-500g")
        await ann.pilot.press("escape")
        await ann.types("park")

        await ann.sees("Run 1 Set B5 parked")
        await ann.opens("new weight", "A customer's weight")
        await ann.fills("acme", "", "", "U1", "200", "F1", "brass")
        await ann.sees("1 × ABBA against R200")
        await ann.pilot.press("enter")
        await until(lambda: ann.console.state.id == 2)
        await ann.weighs()
        await ann.sees("200.00021")
        await ann.pilot.press("n")

        await ann.sees("Run 1 Set B5 parked")
        await ann.pilot.press("enter")
        await ann.sees("take the run up again")
        await ann.pilot.press("p")
        await ann.weighs()
        draft = await ann.drafts("20 °C ± 1 K")
        await ann.pilot.press("s")
        await ann.sees("Send run 1 to the approver")
        await ann.types("One piece was missing.")
        await ann.sees("now awaits approval")
        await ann.pilot.press("f1")
        await ann.sees("Write the draft certificate")
        await ann.pilot.press("escape", "g")
        await ann.sees("what it lacks")
    assert "B5-200g was not calibrated: missing." in draft
    assert "Ann noted: the lid is cracked" in draft
    results = {m.label: m.value for m in ann.console.state.ended.result.results}
    assert results == pytest.approx(
        dict.fromkeys(("B5-100g", "B5-100g*", "B5-200g*", "B5-500g"), 0.21)
    )
    assert ann.office.json("verify")["results"] == 2


async def test_a_balance(tmp_path):
    async with at_work(tmp_path, SIZE) as ann:
        for nominal in (20, 50, 100, 200):
            await ann.enters_reference(nominal)
        await ann.opens("new balance", "A customer's balance")
        await ann.fills("acme", "Acme Ltd", "1 Road", "P1", "220", "1", "Model 7", "0042")
        await ann.sees("Weights at hand R")
        await ann.sees("Repeatability at")
        await ann.pilot.press("f2")
        await until(lambda: ann.console.state)
        await ann.weighs(digits=0)
        draft = await ann.drafts("Acme's weighing room", "20 °C ± 1 K")
    assert "serial number 0042" in draft


async def test_a_known_weight_starts_in_two_keys_and_a_scan_finds_it(tmp_path):
    office = Office(tmp_path).stock()
    office(
        "register", "add", "instrument", "bench", "max=1.1 kg", "d=0.01 mg", "repeatability=0.02 mg"
    )
    office(
        "register",
        "add",
        "order",
        "O-1",
        "customer=example",
        "received=2026-06-01",
        "items=B17-1kg",
    )
    office("register", "add", "vessel", "F1", "customer=example", "kind=flask", "nominal=100 mL")
    async with at_work(tmp_path, SIZE) as ann:
        for scanned, title in (
            ("170342", "Set B17, of example"),
            ("F1", "Vessel F1"),
            ("bench", "Qualify bench"),
        ):
            await ann.opens(scanned, title)
            await ann.pilot.press("escape")
        await ann.sees("O-1 B17-1kg example")
        await ann.pilot.press("enter")
        await ann.sees("against E2-1kg")
        await ann.pilot.press("enter")
        await ann.sees("Load A: E2-1kg")
        await ann.types("abort wrong job")
        await ann.sees("aborted: wrong job")
        await ann.pilot.press("n")
        await ann.opens("B17-1kg on bench", "Weights B17-1kg, as on")
        assert "Cycles" in words_on(ann.console)
        assert ann.office.json("history")["runs"][0]["id"] == 1
