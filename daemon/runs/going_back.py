"""How much of a block must be done again when its last reading is taken back."""

from counterpoise.procedures.shared.steps import Block, Weigh
from counterpoise.records.events import Fault, Paused, Reading, Resumed, StepDone
from counterpoise.records.runs.state import RunState


def first_step_to_repeat(state: RunState, block: Block, reading: Reading) -> int:
    """The step from which the block goes on. Those before it still count.

    A typed value is only typed again. A reading is taken again from the last step that needs
    nothing on the pan beforehand. But a cycle cancels drift only if it is weighed in one go, and
    a balance that was disturbed or zeroed since may have another zero.
    """
    if reading.typed:
        return reading.step
    later = (event for event in state.events if event.seq > reading.seq)
    is_disturbed = any(
        isinstance(event, Paused | Resumed | Fault)
        or (isinstance(event, StepDone) and event.block != reading.block)
        for event in later
    )
    if block.series or block.cycle or is_disturbed:
        return 0
    for index in range(reading.step, 0, -1):
        step = block.steps[index]
        if isinstance(step, Weigh) and (step.lift or not step.nominal or step.action == "tare"):
            return index
    return 0
