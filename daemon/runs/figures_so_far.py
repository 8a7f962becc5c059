"""A run's figures so far. They are advice, which must never stop a run."""

import contextlib
from collections.abc import Sequence

from counterpoise.metrology.air import QUANTITIES
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import convert_mass, parse_quantity
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.jobs import Job
from counterpoise.procedures.shared.steps import Progress
from counterpoise.records.events import Reading, StepDone
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet


class FiguresSoFar:
    def __init__(self, job: Job, state: RunState) -> None:
        self._job, self._state = job, state
        tally = job.worksheet.procedure.tally
        self._tally = tally(job.sheet) if tally else None
        for number, steps in state.completed.items():
            with contextlib.suppress(InputError):
                self._take(number, steps)

    def _air_of(self, number: int) -> dict[str, float]:
        """The block's own sample, or else the newest."""
        whole = (each for each in reversed(self._state.air) if len(each.values) == len(QUANTITIES))
        newest = next(whole, None)
        if newest and newest.block != number and number in self._state.completed:
            newest = next((each for each in whole if each.block == number), newest)
        values = newest.values if newest else {}
        return {
            quantity: float(parse_quantity(text, quantity)) for quantity, text in values.items()
        }

    def _take(self, number: int, steps: Sequence[Reading | StepDone]) -> None:
        if self._tally:
            unit = self._job.sheet.unit
            readings = {
                step.slot: convert_mass(step.amount.value, step.unit, unit)
                for step in steps
                if isinstance(step, Reading)
            }
            self._tally.take(self._job.plan.blocks[number], readings, self._air_of(number))

    def set_aside(self, number: int) -> None:
        if self._tally:
            self._tally.set_aside(self._job.plan.blocks[number])

    def after(self, number: int) -> Progress:
        """The block in progress, all of whose steps are done."""
        state, procedure = self._state, self._job.worksheet.procedure
        with contextlib.suppress(InputError):
            if self._tally:
                self._take(number, state.attempt)
                return self._tally.progress(self._job.plan.blocks[number])
            if procedure.progress:
                return procedure.progress(check_worksheet(worksheet(state, state.attempt)).sheet)
        return Progress()
