"""A sitting of many like items by one SOP. Each needs only its serial number."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from counterpoise.console.forms import items, job_form
from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form
from counterpoise.console.words import said
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.language.message import capitalised
from counterpoise.metrology.air import AIR_NAMES, QUANTITIES, Quantity
from counterpoise.metrology.errors import quoted
from counterpoise.office.forms import job_fields
from counterpoise.office.forms.fields import Field, FieldError, Values
from counterpoise.office.register import work_list
from counterpoise.office.register.sops import Sop
from counterpoise.office.register.work_list import Item
from counterpoise.office.runs import batch_import
from counterpoise.procedures.catalogue import find_procedure, titled
from counterpoise.procedures.scale.sheet import FAILED, PASSED
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, fill, get, to_toml
from counterpoise.records.events import Finished
from counterpoise.records.runs.state import RunState

_AIR_UNITS = {"temperature": "°C", "pressure": "hPa", "humidity": "%"}


def _outcome(state: RunState) -> tuple[str, bool]:
    """How a run ended, and whether that needs attention."""
    name = said("Run {id}, {title}", id=state.id, title=titled(state.started.title))
    if not isinstance(state.ended, Finished):
        return said("{name}: no result.", name=name), True
    result = state.ended.result
    failed = [str(each.title) for each in result.results if each.conforms is False]
    failed += [str(each.title) for each in result.failed_checks if each.is_verdict]
    verdict = {True: said("passed"), False: said("FAILED"), None: said("done")}[result.conforms]
    where = said(" at {failed}", failed=", ".join(failed)) if failed else ""
    words = " ".join([f"{name}: {verdict}{where}.", *map(str, result.reserved)])
    return words, result.conforms is False or bool(result.reservations)


@dataclass
class Sitting:
    context: Context
    sop: Sop
    job: Document  # what all its jobs have in common
    bench: str | None
    air: dict[Quantity, str]
    customer: str = ""  # of the last item
    count: int = 0
    to_look_at: list[str] = field(default_factory=list)  # items that failed, or have a reservation
    asked_about: list[tuple[str, str]] = field(default_factory=list)  # a serial number, a customer

    def _require_second_enter(self, serial: str, customer: str, question: str) -> None:
        if self.asked_about != [(serial, customer)]:
            self.asked_about = [(serial, customer)]
            raise FieldError("serial", question)

    async def _known(self, serial: str) -> list[Item]:
        found = await self.context.client.call(work_list.find_items, serial)
        return [each for each in found if each.is_exact]

    async def _entered(self, serial: str, customer: str) -> Item:
        """A new item, whose Max and e are those of the SOP."""
        marked: Document = {
            key: self.sop.table[key] for key in ("max", "e") if key in self.sop.table
        }
        if len(marked) < 2 or find_procedure(self.job)[1].reads_a_balance:
            raise FieldError(
                "serial",
                said("The register has no {serial}. Enter it under New.", serial=quoted(serial)),
            )
        if not customer:
            raise FieldError("customer", said("{serial} is new. Say whose it is.", serial=serial))
        customers = (await self.context.client.call(work_list.choices)).customers
        whose = (
            customer
            if customer in customers
            else said("{customer}, a NEW customer", customer=customer)
        )
        self._require_second_enter(
            serial, customer, said("It is new. Enter again enters it for {whose}.", whose=whose)
        )
        tables: Document = {
            "instrument": [{"id": serial, "serial": serial, "customer": customer, **marked}]
        }
        if customer not in customers:
            tables["customer"] = [{"id": customer, "name": customer}]
        await items.enter_tables(self.context, tables, only_new=True)
        return next(each for each in await self._known(serial) if each.owner == customer)

    async def _item(self, serial: str, customer: str) -> Item:
        known = await self._known(serial)
        found = [each for each in known if (each.owner or "") == customer] or known
        if not found:
            return await self._entered(serial, customer)
        if len(found) > 1:
            owners = ", ".join(
                said("{id} of {owner}", id=each.id, owner=each.owner or said("ours"))
                for each in found
            )
            raise FieldError("customer", said("Say which is meant: {owners}.", owners=owners))
        (item,) = found
        if self.sop.id not in item.sops:
            raise FieldError(
                "serial",
                said(
                    "SOP {sop} is not for {item}: {words}.",
                    sop=self.sop.id,
                    item=item.id,
                    words=item.words,
                ),
            )
        if customer and item.owner != customer:
            question = said(
                "It belongs to {owner}. Enter again takes it. Another with that number is entered"
                " under New.",
                owner=item.owner or said("this laboratory"),
            )
            self._require_second_enter(serial, customer, question)
        return item

    async def _start(self, values: Values) -> Start:
        item = await self._item(values["serial"], values.get("customer", ""))
        self.customer, self.asked_about = item.owner or "", []
        stated: list[tuple[Slot, str]] = []
        if "inspection" in values:
            stated.append((("verification", "inspection"), values["inspection"]))
        if item.location and "place" not in self.sop.job | self.job:
            stated.append((("place",), item.location))
        job = fill(job_form.naming_item(self.job, item), stated)
        return Start(job=to_toml(job), balance=self.bench, air=self.air)

    def next_item(self, last: RunState | None = None) -> Form:
        hint = "Only for an item that is new. A new customer's name serves as the id."
        customers = self.context.choices.customers
        fields = [
            Field("customer", "Customer", self.customer, hint, choices=customers, is_open=True)
        ]
        if "verification" in self.sop.job:
            hint = "Of its looks and markings."
            fields.append(Field("inspection", "Inspection", PASSED, hint, choices=(PASSED, FAILED)))
        fields.append(
            Field(
                "serial", "Serial number", hint="Or its id. Esc ends the sitting.", is_needed=True
            )
        )
        advice, is_warning = _outcome(last) if last else ("", False)
        if self.to_look_at:  # whoever types ahead has not seen their verdicts
            earlier = ", ".join(self.to_look_at[-10:])
            advice += "\n" + said("Earlier, failed or in doubt: {items}.", items=earlier)
        if last and is_warning:
            self.to_look_at += last.started.items.subject[:1]
        self.count += bool(last and isinstance(last.ended, Finished))
        return Form(
            said("Batch by {id}: item {count}", id=self.sop.id, count=self.count + 1),
            "Start",
            fields,
            self._start,
            advice=advice,
            is_warning=is_warning,
            ends_with_enter=True,
            after_run=self.next_item,
        )


def _air_fields(job: Document) -> Sequence[Field]:
    """The air of a sitting with no instrument. What the SOP has limits for is needed."""
    if find_procedure(job)[1].reads_a_balance or "logger" in job:
        return []
    return [
        Field(
            f"noted {quantity}",
            str(capitalised(AIR_NAMES[quantity])),
            hint="Of the room, once for the whole sitting.",
            is_needed=get(job, ("room", quantity)) is not None,
            kind=quantity,
            unit=_AIR_UNITS[quantity],
        )
        for quantity in QUANTITIES
        if quantity != "pressure" or get(job, ("room", quantity))
    ]


def of_sitting(context: Context, name: str) -> Form:
    sop = context.sop(name)
    first = job_fields.first_fields(sop.job, apart_from=job_form.OF_THE_ITEM)
    left_open = [each for each in first if not each.default]

    async def finish(values: Values) -> Form:
        job = job_fields.under_sop(sop.id, sop.job, values, [each.key for each in left_open])
        air = {q: values[f"noted {q}"] for q in QUANTITIES if f"noted {q}" in values}
        return Sitting(context, sop, job, values.get(job_form.BENCH), air).next_item()

    fields = [*job_form.bench_fields(context, sop.job), *_air_fields(sop.job), *left_open]
    title = said("Batch by {id} revision {revision}", id=sop.id, revision=sop.revision)
    return Form(title, "Begin", fields or [Field("title", "Title")], finish, job=sop.job)


def of_day_table(context: Context, name: str) -> Form:
    async def finish(values: Values) -> str:
        file, columns = items.table_in(values)
        done = await context.client.call(
            batch_import.import_batch,
            name,
            file,
            columns=columns,
            years=values.get("years", ""),
            day=f.parse_date(values["day"]) if "day" in values else None,
            weighed_by=values.get("weighed_by"),
        )
        return done.summary

    hint = "Unless the table has a column for it."
    fields = [
        Field("file", "File", hint="A CSV or XLSX file with a row for each item.", is_needed=True),
        Field("weighed_by", "Verified by", context.client.operator, hint),
        Field("day", "Date", hint=hint, kind="date"),
        *items.FIELDS_OF_A_TABLE,
    ]
    return Form(said("Import a day's table by {name}", name=name), "Import", fields, finish)
