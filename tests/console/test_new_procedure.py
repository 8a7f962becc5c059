"""A new procedure is one folder, and one line in the catalogue."""

import ast

from helpers.certificate_files import pdf_text
from helpers.sheets import ROOT
from helpers.technician import at_work

from counterpoise.procedures.catalogue import PROCEDURES


async def test_it_gets_a_form_a_run_and_a_certificate_that_names_its_item(tmp_path, monkeypatch):
    monkeypatch.setitem(PROCEDURES, "drum", "helpers.drum_procedure")
    async with at_work(tmp_path) as ann:
        await ann.opens("new job: drum", "Balance's error, ±")
        await ann.fills_in(
            {
                "Item: Id": "D-17",
                "Item: Description": "Steel drum",
                "Unit": "g",
                "Expected mass": "500",
                "Balance's error, ±": "3",
            }
        )
        await ann.sees("Put the drum on")
        for reading in ("500.120", "500.124"):
            await ann.answers_until_typed(reading)
        await ann.sees("Tare 500.1220 g 0.0035 g")  # 2 × 3 mg / √3
    office = ann.office
    details = "customer.name=Acme", "customer.address=Here", "conditions=20 °C", "traceability=SI"
    office("details", 1, *details)
    office.certify(1)
    printed = pdf_text(office.report(1, "certificate.pdf"))
    assert "DRAFT" not in printed
    assert all(
        words in printed for words in ("Steel drum", "D-17", "500.1220 g", "direct weighing")
    )


def imports_in(folder):
    files = folder.rglob("*.py") if folder.is_dir() else [folder.with_suffix(".py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    return {
        f"{node.module}.{name.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }


def test_the_procedures_stand_apart_and_above_what_they_share():
    own = {module.split(".")[2] for module in PROCEDURES.values()}
    crossing = [
        (place, module)
        for place in (*own, "shared", "results", "sheets")
        for module in imports_in(ROOT / "procedures" / place)
        if module.startswith("counterpoise.procedures.")
        and module.split(".")[2] in {*own, "catalogue", "jobs", "laboratory"} - {place}
    ]
    assert crossing == []
