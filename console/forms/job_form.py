"""What every job's form is made with, whether an SOP, a proposal or an earlier job fills it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form
from counterpoise.console.words import said
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.office.control.routine_checks import CheckLine
from counterpoise.office.forms import job_fields
from counterpoise.office.forms.fields import Field, Values
from counterpoise.office.register.sops import Sop
from counterpoise.office.register.work_list import Item
from counterpoise.procedures.catalogue import find_procedure, procedure_named
from counterpoise.procedures.sheets.document import Document, fill, parse_toml, to_toml

BENCH = "balance"  # the key of the field that names it
# The keys that the item gives.
OF_THE_ITEM = ("test", "instrument.id", "vessel.id", "customer.id", "order.id")


def bench_field(context: Context, default: str, *, is_needed: bool = True) -> Field:
    hint = "" if is_needed else "Blank lets the program choose for each piece."
    return Field(BENCH, "Bench", default, hint, is_needed, choices=context.bench_names)


def bench_fields(context: Context, job: Document, item: str | None = None) -> list[Field]:
    """The field for a job's bench, unless it needs none or names its comparators itself."""
    procedure = find_procedure(job)[1]
    if not procedure.reads_a_balance or "comparator" in job:
        return []
    default = context.asked_for or str(job.get(BENCH, "")) or context.bench_for(item)
    return [bench_field(context, default, is_needed="comparator" not in procedure.keys)]


def naming_item(job: Document, item: Item) -> Document:
    """The job with its item, and that item's customer and order."""
    key = ("test",) if item.kind in ("weight", "set") else (item.kind, "id")
    stated = {key: item.id, ("customer", "id"): item.owner, ("order", "id"): item.order}
    return fill(job, [(slot, value) for slot, value in stated.items() if value])


def title_of(what: str, item: Item) -> str:
    return said(
        "{what} {id}, of {owner}",
        what=said(what),
        id=item.id,
        owner=item.owner or item.keeper or said("this laboratory"),
    )


def job_form(
    title: str,
    job: Document,
    fields: Sequence[Field],
    make: Callable[[Values], Document] | None = None,
    advice: str = "",
) -> Form:
    """A form that starts a job.

    `make` gives that job, unless it is `job` with the fields' values.
    """
    shown = [each.key for each in fields]

    async def finish(values: Values) -> Start:
        made = make(values) if make else job_fields.with_values(job, values, shown)
        return Start(job=to_toml(made), balance=values.get(BENCH))

    aliases = {"instrument": BENCH, "comparator": BENCH, "instrument.d": BENCH}
    aliases = {key: field for key, field in aliases.items() if field in shown}
    return Form(
        title, "Start", fields, finish, is_a_job=True, advice=advice, aliases=aliases, job=job
    )


def by_sop(context: Context, item: Item, sop: Sop) -> Form:
    """An item's job by an SOP. A value of the SOP that is changed here is a departure."""
    fields = job_fields.first_fields(sop.job, apart_from=OF_THE_ITEM)
    hint = "From the SOP. The certificate states a change as a departure."
    fields = [replace(each, hint=hint) if each.default else each for each in fields]
    fields = [
        replace(f, default=f.default or item.location) if f.key == "place" else f for f in fields
    ]
    shown = [each.key for each in fields]

    def make(values: Values) -> Document:
        return naming_item(job_fields.under_sop(sop.id, sop.job, values, shown), item)

    title = said(
        "{title}, by {id} revision {revision}",
        title=title_of(item.kind.capitalize(), item),
        id=sop.id,
        revision=sop.revision,
    )
    return job_form(title, sop.job, [*bench_fields(context, sop.job, item.id), *fields], make)


def of_check(context: Context, check: CheckLine) -> Form:
    """A routine check by its SOP. It starts at once, unless the SOP leaves something open."""
    item = Item(check.kind, check.item, None, "")
    form = by_sop(context, item, context.sop(str(check.sop)))
    bench = context.bench_for(check.instrument or check.item)
    fields = [replace(f, default=bench or f.default) if f.key == BENCH else f for f in form.fields]
    is_whole = all(each.default or not each.is_needed for each in fields)
    return replace(form, fields=fields, starts_at_once=is_whole)


def of_procedure(context: Context, name: str, item: Item | None = None) -> Form:
    """A job of any procedure, with no SOP and no proposal."""
    job: Document = {"procedure": name}
    calibrates = procedure_named(name).calibrates
    keys = [
        "customer.id",
        *([f"{calibrates}.id"] if calibrates else ["item.id", "item.description"]),
    ]
    named = [each for each in job_fields.all_fields(job) if each.key in keys and not item]
    named = [
        replace(f, choices=context.choices.customers) if f.key == keys[0] else f for f in named
    ]
    own = job_fields.first_fields(job, apart_from=OF_THE_ITEM if item else ())
    title = title_of(name.capitalize(), item) if item else said("New job: {name}", name=said(name))
    fields = [*bench_fields(context, job), *named, *own]
    return job_form(title, naming_item(job, item) if item else job, fields)


def with_procedure(context: Context, job: Document) -> Document:
    """A job with its procedure, which it may have left to its SOP."""
    if "procedure" in job or not isinstance(job.get("sop"), str):
        return job
    return job | {"procedure": context.sop(job["sop"]).job["procedure"]}


def of_text(context: Context, title: str, text: str, bench: str) -> Form:
    """A job that went before, or a file: each of its values is a field."""
    job = with_procedure(context, parse_toml(text))
    bench = context.asked_for or ("" if "comparator" in job else bench)
    fields = [replace(each, is_needed=False) for each in job_fields.all_fields(job) if each.default]
    if find_procedure(job)[1].reads_a_balance:
        fields.insert(0, bench_field(context, bench, is_needed=False))
    return job_form(title, job, fields)
