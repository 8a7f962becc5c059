"""Forms for a run that has ended: its draft, handing it on, and weighing more."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from counterpoise.console.forms.form import Form
from counterpoise.console.output import write_file
from counterpoise.console.words import said
from counterpoise.daemon.control.client import Client
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.language.message import phrase
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import approving, changing_details, reporting
from counterpoise.office.forms.fields import Field, FieldError, Values
from counterpoise.procedures.sheets import fields as f
from counterpoise.records.runs.state import RunState

_LABELS = {
    "customer.name": "Customer's name",
    "customer.address": "Customer's address",
    "item.serial": "Serial number",
    "place": "Place",
    "conditions": "Conditions",
    "traceability": "Traceability",
}
_HINTS = {"conditions": "In words, since no air was measured: 20 °C ± 1 K, say."}
_ALL, _LACKING = "all of it", "what it lacks"


def _details(lacking: Sequence[str], *, are_needed: bool) -> list[Field]:
    keys = [key for key in lacking if not key.startswith(("laboratory.", "run."))]
    return [
        Field(
            key,
            _LABELS.get(key, said("Certificate of {weight}", weight=key[7:-12])),
            hint=_HINTS.get(key, ""),
            is_needed=are_needed,
        )
        for key in keys
    ]


def _advice(lacking: Sequence[str]) -> str:
    keys = [key.removeprefix("laboratory.") for key in lacking if key.startswith("laboratory.")]
    return (
        said("The configuration lacks {keys} under [laboratory].", keys=", ".join(keys))
        if keys
        else ""
    )


async def _record(client: Client, run: int, values: Values, lacking: Sequence[str]) -> None:
    still = await client.call(approving.what_it_lacks, run)
    if changes := {key: value for key, value in values.items() if key in lacking and key in still}:
        await client.call(changing_details.change_details, run, changes)


def drafting(client: Client, run: int, lacking: Sequence[str]) -> Form:
    async def finish(values: Values) -> str:
        path = Path(values["file"]).expanduser().absolute()
        if path.suffix.lower() != ".pdf":
            raise FieldError("file", "It must end in .pdf.")
        await _record(client, run, values, lacking)
        made = await client.call(reporting.report_run, run, ".pdf")
        try:
            path.write_bytes(made.content)
        except OSError as error:
            raise FieldError(
                "file", said("It cannot be written: {cause}.", cause=error.strerror)
            ) from None
        if isinstance(made, reporting.Reprint):
            return said(
                "Wrote {path}: certificate {number}, as issued.", path=path, number=made.number
            )
        if made.is_preliminary:
            labels = path.with_name(f"{path.stem}-label.pdf")
            with contextlib.suppress(InputError):  # a notice of failure gets none
                write_file(labels, await client.call(reporting.labels, str(run)))
                return said("Wrote {path} and {labels}, as preliminary.", path=path, labels=labels)
        return said(
            "Wrote {path}, as a draft. Missing: {missing}.", path=path, missing=phrase(made.missing)
        )

    fields = [
        *_details(lacking, are_needed=False),
        Field("file", "File", f"run-{run}.pdf", is_needed=True),
    ]
    return Form(
        said("Draft certificate of run {run}", run=run),
        "Write it",
        fields,
        finish,
        advice=_advice(lacking),
    )


def handing_over(client: Client, run: int, lacking: Sequence[str]) -> Form:
    async def finish(values: Values) -> str:
        await _record(client, run, values, lacking)
        await client.call(approving.hand_over, run, values.get("note", ""))
        return said("Run {run} now awaits approval.", run=run)

    fields = [
        *_details(lacking, are_needed=True),
        Field("note", "Note", hint="For the approver. It is not printed."),
    ]
    return Form(
        said("Send run {run} to the approver", run=run),
        "Send",
        fields,
        finish,
        advice=_advice(lacking),
    )


def weighing_more(state: RunState) -> Form:
    cycles = {
        f"#{n} {block.title}": f"#{n}"
        for n, block in enumerate(state.started.blocks, 1)
        if block.cycle
    }
    is_unfinished = bool(state.skipped) or state.next_block is not None

    async def finish(values: Values) -> Start:
        what, more = values["what"], int(f.number(values.get("add_cycles", "0")))
        if what == _ALL and not more:
            parts = state.parts
        else:
            parts = [] if what in (_ALL, _LACKING) else [cycles.get(what, what)]
        if (parts or more) and "text" not in values:
            raise FieldError("text", "Say why. The record shows that this was decided afterwards.")
        return Start(run=state.id, parts=parts, add_cycles=more, text=values.get("text", ""))

    choices = [*([_LACKING] if is_unfinished else []), _ALL, *state.parts, *cycles]
    fields = [
        Field("what", "Weigh again", choices[0], is_needed=True, choices=choices),
        Field(
            "add_cycles",
            "Or add cycles",
            hint="So many more of that piece, or of all.",
            kind="number",
        ),
        Field("text", "Reason"),
    ]
    return Form(said("Weigh more for run {id}", id=state.id), "Start", fields, finish)
