"""Steps in which the operator types a value that no instrument sends."""

from decimal import Decimal

from counterpoise.daemon.dialogue import Dialogue, Typed, typed_value
from counterpoise.metrology.units import find_unit
from counterpoise.procedures.shared.steps import Ask
from counterpoise.records.run import Event


async def conduct(dialogue: Dialogue, step: Ask, place: Event) -> None:
    def parse(text: str) -> Typed:
        typed = typed_value(text, step.kind, step.unit)
        step.require_possible(float(find_unit(typed[1], step.kind).to_base(typed[0])))
        return typed

    question: str | None = None
    body: Event = {}
    while True:
        answer = await dialogue.ask(
            parse, text=step.text, headline=step.headline, load=(), typed=step.unit,
            slot=step.slot, question=question, **place,
        )  # fmt: skip
        if answer.value is None:
            body["note"] = f"Kept after a question ({answer.text or 'no reason given'}). {question}"
            break
        value, unit = answer.value
        body = {"value": f"{value:f}", "unit": unit, "raw": answer.text, "typed": True}
        own = find_unit(step.unit, step.kind)
        if step.usual[0] <= find_unit(unit, step.kind).to_base(value) <= step.usual[1]:
            break
        low, high = (f"{float(own.from_base(Decimal(repr(end)))):g}" for end in step.usual)
        question = f"{value:f} {unit} is outside the expected {low} to {high} {step.unit}. A slip?"
        await dialogue.record("questioned", kind="typed value", text=question, **body, **place)
    await dialogue.record(
        "reading", **body, load=(), slot=step.slot, with_unit=not step.bare, **place
    )
