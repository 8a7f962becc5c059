"""The form in which an approver reviews the runs that wait, and signs and issues them in one go."""

from dataclasses import replace
from pathlib import Path

from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form
from counterpoise.console.output import write_documents
from counterpoise.console.words import said
from counterpoise.daemon.control.client import Client
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.administration import staff
from counterpoise.office.certificates import changing_details, together
from counterpoise.office.certificates.together import Reviewed, Standing
from counterpoise.office.forms.fields import Field, FieldError, Values
from counterpoise.office.register import registering

_ADDRESS = "customer.address"


def _addresses(client: Client, lines: list[Reviewed], owners: dict[str, str]) -> Form:
    """Asks once for each address that several certificates lack."""

    async def finish(values: Values) -> Form:
        for customer, address in values.items():
            await client.call(registering.enter_item, "customer", customer, {"address": address})
            for line in lines:
                if line.customer == customer and _ADDRESS in line.lacks:
                    await client.call(
                        changing_details.change_details, line.run, {_ADDRESS: address}
                    )
        return await _signing(client, await client.call(together.review_together))

    hint = "The certificates need it. Blank holds this customer's back."
    fields = [Field(customer, name, hint=hint) for customer, name in owners.items()]
    return Form("Addresses that are missing", "Go on", fields, finish)


def _with_password(client: Client, password: str | None) -> Client:
    return replace(client, claim=replace(client.claim, password=password))


async def _signing(client: Client, lines: list[Reviewed]) -> Form:
    by_run = {line.run: line for line in lines}
    signed: set[int] = set()  # in this form

    async def finish(values: Values) -> str:
        with naming("runs"):
            runs = together.runs_in(values["runs"])
        for run in runs:
            if run not in by_run or by_run[run].standing is Standing.HELD:
                raise FieldError(
                    "runs", said("Run {run} is not ready in this list. Leave it out.", run=run)
                )
        if approved := {
            n: by_run[n].version
            for n in runs
            if by_run[n].standing is Standing.APPROVED and n not in signed
        }:
            together.require_as_seen(
                await client.call(together.review_together, list(approved)), approved
            )
        if seen := {n: by_run[n].version for n in runs if by_run[n].standing is Standing.READY}:
            if unchecked := {n: seen[n] for n in seen if by_run[n].needs_a_check}:
                checker = _with_password(client, values.get("checkers_password"))
                seen |= await checker.call(together.countersign, unchecked, values["checker"])
                for n in unchecked:
                    by_run[n] = replace(by_run[n], version=seen[n], needs_a_check=False)
            signer = _with_password(client, values.get("password"))
            await signer.call(together.approve_together, seen, values["approver"])
            by_run.update({n: replace(by_run[n], standing=Standing.APPROVED) for n in seen})
            signed.update(seen)
        done = await client.call(together.issue_together, runs)
        folder = Path(values["folder"]).expanduser().absolute()
        with naming("folder"):
            write_documents(folder, await client.call(together.documents_of, runs))
        numbers = [line.number for line in done if line.number]
        held = [
            said("Run {run}: {why}", run=line.run, why=line.why) for line in done if not line.number
        ]
        return "\n".join(
            [
                said(
                    "Issued {count} documents. They are in {folder}.",
                    count=len(numbers),
                    folder=folder,
                ),
                *held,
            ]
        )

    able = [line.run for line in lines if line.standing is not Standing.HELD]
    fields = [
        Field("runs", "Runs", together.as_ranges(able), "Such as 1-12,15.", is_needed=True),
        Field("folder", "Folder", "certificates", "It gets a folder for each owner.", True),
    ]
    has_people = await client.call(staff.has_people)
    if any(line.needs_a_check and line.standing is Standing.READY for line in lines):
        fields.append(Field("checker", "Checked by", is_needed=True))
        if has_people:
            fields.append(Field("checkers_password", "Password", is_needed=True, is_secret=True))
    fields.append(Field("approver", "Approved by", is_needed=True))
    if has_people:
        fields.append(Field("password", "Password", is_needed=True, is_secret=True))
    advice = (
        "A run that is held is approved alone, with an answer." if len(able) < len(lines) else ""
    )
    title = said("Review runs {runs}", runs=together.as_ranges(list(by_run)))
    return Form(
        title, "Approve and issue", fields, finish, advice=advice, table=together.as_table(lines)
    )


async def of_waiting_runs(context: Context) -> Form:
    lines = await context.client.call(together.review_together)
    if not lines:
        raise InputError(said("No run waits for its certificate."))
    lacking = {
        line.customer: line.owner
        for line in lines
        if line.customer in context.choices.customers and line.customer and _ADDRESS in line.lacks
    }
    if lacking:
        return _addresses(context.client, lines, lacking)
    return await _signing(context.client, lines)
