"""Steps in which the operator types a value that no instrument sends."""

from dataclasses import replace
from decimal import Decimal

from counterpoise.daemon.steps.dialogue import Dialogue
from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.units import Amount, find_unit, typed_amount
from counterpoise.procedures.shared.questions import kept_after
from counterpoise.procedures.shared.steps import Ask, Block
from counterpoise.records.events import Evidence, Place, Questioned, Reading, ValuePrompt


def _doubt(step: Ask, amount: Amount) -> Message | None:
    if step.usual[0] <= amount.in_base_unit(step.kind) <= step.usual[1]:
        return None
    unit = find_unit(step.unit, step.kind)
    low, high = (float(unit.from_base(Decimal(repr(end)))) for end in step.usual)
    return Message(
        "outside_expected",
        "{value} is outside the expected {low} to {high}. A slip?",
        value=printed.number(amount.value, "f", amount.unit),
        low=printed.number(low),
        high=printed.number(high, "g", step.unit),
    )


async def conduct(dialogue: Dialogue, block: Block, step: Ask, place: Place) -> None:
    def parse(text: str) -> Amount:
        amount = typed_amount(text, step.kind, step.unit)
        step.require_possible(float(amount.in_base_unit(step.kind)))
        return amount

    prompt = ValuePrompt(
        text=step.text, headline=step.headline, typed=step.unit, slot=step.slot, **place
    )
    reading: Reading | None = None
    while True:
        response = await dialogue.ask(prompt, parse)
        if response.value is None:
            assert reading is not None  # only a value in question can be kept
            kept = kept_after(block.title, response.text, prompt.question or "", part=block.part)
            reading = replace(reading, note=kept)
            break
        reading = Reading(
            value=f"{response.value.value:f}",
            unit=response.value.unit,
            raw=response.text,
            typed=True,
            load=(),
            slot=step.slot,
            with_unit=not step.bare,
            evidence=Evidence(response.by, "not watched"),
            **place,
        )
        question = _doubt(step, response.value)
        if question is None:
            break
        await dialogue.record(Questioned.about(reading, "typed value", question))
        prompt = replace(prompt, question=question)
    await dialogue.record(reading)
