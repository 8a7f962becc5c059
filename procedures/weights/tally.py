"""The running figures of a weights calibration or a set, with a constant cost for each cycle."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from counterpoise.language.message import Message, Words
from counterpoise.metrology import printed
from counterpoise.metrology.statistics import mean
from counterpoise.procedures.results import terms
from counterpoise.procedures.shared import cycles
from counterpoise.procedures.shared.steps import Block, Figures, Progress
from counterpoise.procedures.sheets.document import Slot
from counterpoise.procedures.weights.model import Comparison
from counterpoise.procedures.weights.sequence import running_figures
from counterpoise.procedures.weights.set_sheet import SetSheet
from counterpoise.procedures.weights.sheet import Readings, WeightsSheet


def _one_cycle(
    sheet: WeightsSheet, test: int, row: list[Decimal], air: Mapping[str, float]
) -> Comparison:
    is_series = sheet.cycle == cycles.SERIES
    sampled = {quantity: [value] for quantity, value in air.items()}
    alone = {
        "test": [sheet.test[test]],
        "readings": Readings.model_construct(
            indications=[[row[0], row[1 + test], row[-1]] if is_series else row]
        ),
        "air": sheet.air.model_copy(update=sampled | {"cycle": []}),
    }
    return Comparison.of(sheet.model_copy(update=alone), 0, (1.0, 0.0))


class WeightsTally:
    def __init__(self, sheet: WeightsSheet) -> None:
        self._sheet = sheet
        self._cycles: list[dict[int, Comparison]] = [{} for _ in sheet.test]  # by their numbers

    def _tests(self, block: Block) -> range:
        if not block.cycle:
            return range(0)
        if self._sheet.cycle == cycles.SERIES:
            return range(len(self._sheet.test))
        test = self._sheet.test.index(block.part)
        return range(test, test + 1)

    @property
    def is_complete(self) -> bool:
        return all(len(each) == self._sheet.cycles for each in self._cycles)

    def take(
        self, block: Block, readings: Mapping[Slot, Decimal], air: Mapping[str, float]
    ) -> None:
        row = [readings[slot] for slot in sorted(readings, key=lambda slot: int(slot[-1]))]
        for test in self._tests(block):
            self._cycles[test][block.cycle] = _one_cycle(self._sheet, test, row, air)

    def set_aside(self, block: Block) -> None:
        for test in self._tests(block):
            self._cycles[test].pop(block.cycle, None)

    def _so_far(self, test: int) -> Comparison:
        each = [cycle for _, cycle in sorted(self._cycles[test].items())]
        densities = [cycle.densities[0] for cycle in each]
        return replace(
            each[-1],
            air=each[-1].air._replace(value=mean(densities)),
            indicated=[cycle.indicated[0] for cycle in each],
            densities=densities,
            buoyancy=[cycle.buoyancy[0] for cycle in each],
        )

    def progress(self, block: Block) -> Progress:
        lines: list[Words] = []
        figures, unit = Figures(), self._sheet.unit
        for test in self._tests(block):
            figures = running_figures(self._so_far(test))
            line = Message(
                "mean_so_far",
                "{item}: mean {mean}",
                item=self._sheet.test[test],
                mean=printed.significant(figures["mean"], 4, unit),
            )
            if figures["s"] is not None:
                line = terms.with_s(line, printed.significant(figures["s"], 3, unit))
                if figures["s_limit"] is not None:
                    line = Message(
                        "with_limit",
                        "{found} (limit {limit})",
                        found=line,
                        limit=printed.significant(figures["s_limit"], 3),
                    )
            lines.append(line)
            if "advice" in figures:
                lines.append(figures["advice"])
        return Progress(lines, figures=figures)


class SetTally:
    def __init__(self, sheet: SetSheet) -> None:
        self._pieces = {own.test[0]: WeightsTally(own) for _, own in sheet.calibrations()}

    def take(
        self, block: Block, readings: Mapping[Slot, Decimal], air: Mapping[str, float]
    ) -> None:
        self._pieces[block.part].take(block, readings, air)

    def set_aside(self, block: Block) -> None:
        self._pieces[block.part].set_aside(block)

    def progress(self, block: Block) -> Progress:
        shown = self._pieces[block.part].progress(block)
        done = sum(piece.is_complete for piece in self._pieces.values())
        count = Message(
            "pieces_done", "{done} of {count} pieces are done.", done=done, count=len(self._pieces)
        )
        return replace(shown, lines=[*shown.lines, count])
