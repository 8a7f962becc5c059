"""A set of weights as one job, with one result for each piece."""

from collections.abc import Sequence
from dataclasses import replace

from counterpoise.language.message import Message
from counterpoise.metrology.errors import InputError
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.screening.readings import doubts_of_readings
from counterpoise.procedures.shared import ambient, conformity
from counterpoise.procedures.shared.procedure import Procedure, RegisterUse
from counterpoise.procedures.shared.steps import Plan
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.fields import listed
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.weights import evaluation, sequence
from counterpoise.procedures.weights.certificate import contents
from counterpoise.procedures.weights.pairing import pair
from counterpoise.procedures.weights.selecting import of_set
from counterpoise.procedures.weights.set_sheet import Box, SetSheet, unpacked
from counterpoise.procedures.weights.tally import SetTally

MOST_PLOTS = 5  # of single pieces' cycles


def prepare(sheet: SetSheet, document: Document) -> None:
    for box in listed(document.get("box", [])):
        validate(Box, box).require_one_in_each_piece()
    pieces = [pair(sheet, weight) for weight in sheet.load(sheet.test, "test").pieces]
    benches = list(dict.fromkeys(piece.comparator for piece in pieces))
    stated = {piece.test: n for n, piece in enumerate(sheet.piece)}
    # In the job's own order, and then one bench after another.
    pieces.sort(
        key=lambda piece: (stated.get(piece.test, len(stated)), benches.index(piece.comparator))
    )
    document.update(unpacked(document))
    document.pop("box", None)
    document["piece"] = [
        piece.model_dump(exclude={"indications", "sensitivity"}) for piece in pieces
    ]


def plan(sheet: SetSheet) -> Plan:
    blocks, needs_air = [], set()
    for index, (piece, (before, own)) in enumerate(
        zip(sheet.piece, sheet.calibrations(), strict=True)
    ):
        alone = sequence.plan(own, ("piece", index))
        needs_air |= set(alone.needs_air)
        bench = sheet.bench(piece.comparator, "piece").balance
        for block in alone.blocks:
            block = replace(block, balance=bench, part=piece.test)
            if block.cycle:
                block = replace(
                    block,
                    title=sequence.cycle_title(piece.test, block.cycle, own.cycles),
                    series=piece.test,
                    cycle=before + block.cycle,
                    needs_air=block.cycle == own.cycles,
                )
            else:
                title = Message("sensitivity_at", "{item}, sensitivity", item=piece.test)
                block = replace(block, title=title)
            blocks.append(block)
    return Plan(blocks, tuple(sorted(needs_air)))


def evaluate(sheet: SetSheet) -> Result:
    calibrations = {own.test[0]: own for _, own in sheet.calibrations()}
    result = Result(sheet.method, terms.CORRECTION, [])
    rows = []
    for name in sheet.test:
        own = calibrations.get(name)
        if own is None or len(own.readings.indications) != own.cycles:
            raise InputError(
                f"piece: '{name}' lacks readings. It needs a [[piece]] table with a row of"
                " `indications` for each cycle."
            )
        evaluation.add_weights(result, own)
        piece = next(piece for piece in sheet.piece if piece.test == name)
        bench = sheet.bench(piece.comparator, "piece")
        result.doubts += bench.notes_at(own.test_weights[0].nominal)
        measurement = result.results[-1]
        assert measurement.substitution is not None
        comparator = bench.id or bench.name
        measurement.substitution = replace(measurement.substitution, comparator=comparator)
        rows.append((name, " + ".join(own.reference), bench.name, f"{own.cycles} × {own.cycle}"))
    title = Message("pairings", "How each piece was weighed")
    columns = (
        Message("piece", "Piece"),
        Message("reference", "Reference"),
        Message("comparator", "Comparator"),
        terms.CYCLES,
    )
    result.tables.insert(0, Tabulation(title, columns, rows))
    judged = [(m, m.mpe) for m in result.results if m.mpe is not None]
    if len(result.plots) > MOST_PLOTS:
        result.plots = []
    if judged:
        points = [(float(n), m.value / mpe, m.U / mpe) for n, (m, mpe) in enumerate(judged, 1)]
        result.plots.insert(
            0,
            Plot(
                Message("against_mpe", "Corrections and U against the MPE"),
                Message("piece_in_order", "Piece, in the order of the results"),
                Message("correction_per_mpe", "Correction / MPE"),
                points,
                levels=[("MPE", 1.0), ("−MPE", -1.0)],
            ),
        )
    result.checks += ambient.checks(sheet, sheet.load(sheet.test, "test").pieces)
    result.rule = conformity.decision_rule(sheet.load(sheet.test, "test").pieces)
    result.doubts += ambient.air_doubts(sheet.room, sheet.air)
    return result


def add_cycles(document: Document, count: int, parts: Sequence[str]) -> None:
    for piece in document["piece"]:
        if piece["test"] in parts or not parts:
            piece["cycles"] += count


PROCEDURE = Procedure(
    sheet=SetSheet,
    evaluate=evaluate,
    screen=lambda sheet, _: doubts_of_readings(sheet, plan(sheet)),
    calibrates="weight",
    test_weights=lambda sheet: sheet.test,
    reduce=of_set,
    register=RegisterUse(weight_keys=("test", "reference", "weight"), pool="references"),
    usual_keys="method unit cycle cycles references",
    contents=contents,
    has_dcc=True,
    cmc_kind="mass",
    cmc_otherwise="weights",
    plan=plan,
    prepare=prepare,
    tally=SetTally,
    add_cycles=add_cycles,
    has_free_order=True,
)
