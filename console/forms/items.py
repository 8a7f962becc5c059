"""Forms that enter an item in the register. A customer's item goes on to its job."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from counterpoise.console.forms import job_form, jobs
from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form
from counterpoise.console.words import said
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.forms.fields import NO, YES, Field, FieldError, Values, fields_of, listed
from counterpoise.office.register import registering, work_list
from counterpoise.procedures.sheets.base import Party
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.procedures.sheets.fields import ERAS
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.weights.set_sheet import Box
from counterpoise.records.register.kinds import (
    RegisteredInstrument,
    RegisteredOrder,
    RegisteredVessel,
    RegisteredWeight,
)
from counterpoise.records.register.markings import MARKED_KEYS
from counterpoise.records.user_files import UserFile, read_text

_SOURCE = "console.toml"
_DENSITY = "density density_U expansion"
_EXPANSION = "reference_temperature expansion expansion_limit"


def _of_a_weight(paths: str, needed: str) -> list[Field]:
    """The fields of a weight. The class is one of R 111 here; a file can give another
    standard's.
    """
    classes = tuple(map(str, WeightClass))
    fields = fields_of(RegisteredWeight, paths, needed=needed)
    return [replace(f, choices=classes, hint="") if f.key == "class" else f for f in fields]


def _of_a_balance() -> list[Field]:
    paths = "id max d model serial e temperature_coefficient location"
    hint = "With several intervals or ranges, part them by /, as in 1 g/2 g."
    fields = [
        replace(each, hint=hint, has_parts=True) if each.key in MARKED_KEYS else each
        for each in fields_of(RegisteredInstrument, paths, needed="id max d")
    ]
    hint = "Yes, if the user selects the range. No, if it changes with the load."
    return [*fields, Field("ranges", "Ranges by hand", hint=hint, choices=(NO, YES))]


def _of_a_pipette() -> list[Field]:
    paths = f"id nominal channels {_EXPANSION} tolerance random_tolerance serial"
    fields = fields_of(RegisteredVessel, paths, needed=f"id nominal channels {_EXPANSION}")
    fields = [replace(f, unit="µL") if f.kind == "volume" else f for f in fields]
    return [replace(f, default="1") if f.key == "channels" else f for f in fields]


_OF_A_CUSTOMER = {
    "weight": _of_a_weight(f"id nominal class material mark serial {_DENSITY}", needed="class"),
    "set": [
        *fields_of(Box, "id pieces"),
        *_of_a_weight("class material serial", needed="class material"),
    ],
    "instrument": _of_a_balance(),
    "scale": fields_of(RegisteredInstrument, "id max e serial description", needed="id max e"),
    "vessel": [
        Field.of(RegisteredVessel, "id", is_needed=True),
        Field.of(
            RegisteredVessel,
            "kind",
            default="flask",
            hint="",
            is_needed=True,
            choices=("flask", "cylinder", "other"),
        ),
        *fields_of(
            RegisteredVessel,
            f"nominal volume neck_diameter {_EXPANSION} tolerance serial",
            needed=f"nominal volume neck_diameter {_EXPANSION}",
        ),
    ],
    "pipette": _of_a_pipette(),
}
NAMES = {
    "weight": "weight",
    "set": "box of weights",
    "instrument": "balance",
    "vessel": "vessel",
    "pipette": "pipette",
    "scale": "scale that is read by eye",
}
_CUSTOMER_KEYS = ("name", "address")


def _customer_fields(context: Context, default: str) -> list[Field]:
    hint = "Only for a customer who is new."
    return [
        Field(
            "customer",
            "Customer",
            default,
            "Choose one, or type a short id for a new one.",
            True,
            choices=context.choices.customers,
            is_open=True,
        ),
        Field("name", "  name", hint=hint),
        Field("address", "  address", hint=hint),
    ]


def _with_customer(context: Context, values: Values) -> tuple[Document, Document]:
    """The tables of a new customer, and the item's own values."""
    own = {key: value for key, value in values.items() if key not in _CUSTOMER_KEYS}
    if values["customer"] in context.choices.customers:
        if values.keys() & set(_CUSTOMER_KEYS):
            raise FieldError(
                "customer", "The register has this id. Clear the name and address, or type another."
            )
        return {}, own
    if missing := [key for key in _CUSTOMER_KEYS if key not in values]:
        raise InputError(
            "\n".join(said("{key}: A new customer needs this.", key=key) for key in missing)
        )
    return {
        "customer": [{"id": values["customer"], **{key: values[key] for key in _CUSTOMER_KEYS}}]
    }, own


def _as_box(values: Document) -> Document:
    described = {key: values[key] for key in ("id", "class", "material")}
    with naming("pieces"):
        stated = validate(Box, described | {"pieces": listed(values["pieces"])})
        stated.require_one_in_each_piece()
        pieces = stated.tables()
        if len({piece["id"] for piece in pieces}) < len(pieces):
            raise InputError(said("Tell pieces of one value apart by a mark, as in 2 g and 2 g*."))
    box = {key: values[key] for key in ("id", "customer", "serial") if key in values}
    return {"set": [box], "weight": [piece | {"customer": values["customer"]} for piece in pieces]}


async def enter_tables(
    context: Context, tables: Document, *, only_new: bool
) -> registering.ImportedRows:
    file = UserFile(_SOURCE, to_toml(tables).encode())
    trial = await context.client.call(registering.import_register, file, None, dry_run=True)
    for row in trial.rows if only_new else ():
        if row.outcome != "new":
            raise FieldError(
                "id",
                said(
                    "The register has {id} already. Find it on the home screen, or choose another"
                    " id.",
                    id=row.id,
                ),
            )
    return await context.client.call(registering.import_register, file, None)


def told(done: registering.ImportedRows) -> str:
    rows = "; ".join(f"{row.id}: {said(row.outcome)}" for row in done.rows[:5])
    more = said(", and {count} more", count=len(done.rows) - 5) if done.rows[5:] else ""
    affected = [
        str(line) for each in done.affected for line in (each.heading, *each.why, each.next)
    ]
    remarks = [*map(str, done.doubts), *done.remarks[:5], *affected]
    return "\n".join([said("In the register. {rows}{more}.", rows=rows, more=more), *remarks])


def of_customer(context: Context, kind: str, name: str = "", owner: str = "") -> Form:
    async def finish(values: Values) -> Form:
        tables, own = _with_customer(context, values)
        filed = {"pipette": "vessel", "scale": "instrument"}.get(kind, kind)
        if kind == "pipette":
            own["kind"] = kind
        await enter_tables(
            context, tables | (_as_box(own) if kind == "set" else {filed: [own]}), only_new=True
        )
        found = await context.client.call(work_list.find_items, own["id"])
        item = next(
            i for i in found if (i.kind, i.id, i.owner) == (filed, own["id"], own["customer"])
        )
        return await jobs.proposed(await Context.of(context.client, context.asked_for), item)

    first, *rest = _OF_A_CUSTOMER[kind]
    fields = [*_customer_fields(context, owner), replace(first, default=name), *rest]
    return Form(said("A customer's {kind}", kind=said(NAMES[kind])), "Enter it", fields, finish)


def _of_ours(context: Context, title: str, kind: str, fields: Sequence[Field]) -> Form:
    async def finish(values: Values) -> str:
        return told(await enter_tables(context, {kind: [dict(values)]}, only_new=False))

    return Form(title, "Enter it", fields, finish)


def of_reference(context: Context) -> Form:
    certificate = "correction U k certificate issuer calibrated"
    fields = [
        Field.of(
            RegisteredWeight,
            "id",
            hint="For a new certificate of one that is known, give its id again.",
        ),
        *_of_a_weight(
            f"nominal class material {certificate} due drift",
            needed="correction U k certificate calibrated",
        ),
        Field.of(
            RegisteredWeight,
            "role",
            default="reference",
            hint="",
            is_needed=True,
            choices=("reference", "check"),
        ),
        *fields_of(RegisteredWeight, _DENSITY),
    ]
    return _of_ours(context, "One of our reference weights", "weight", fields)


def of_comparator(context: Context) -> Form:
    ids = {bench.name: bench.id for bench in context.benches}
    fields = [
        Field(
            "id",
            "Bench",
            ids.get(context.bench_for(), ""),
            is_needed=True,
            choices=list(ids.values()),
        ),
        *fields_of(RegisteredInstrument, "max d repeatability min model", needed="max d"),
    ]
    return _of_ours(context, "One of our comparators", "instrument", fields)


def of_our_balance(context: Context) -> Form:
    first, *rest = _of_a_balance()
    fields = [first, Field.of(RegisteredInstrument, "keeper", is_needed=True), *rest]
    return _of_ours(context, "One of our own balances", "instrument", fields)


def of_party(context: Context) -> Form:
    hint = "Choose one to correct, or type a short id for a new one. A blank field stays as it is."
    name = Field("id", "Customer", "", hint, True, choices=context.choices.customers, is_open=True)
    fields = [name, *fields_of(Party, "name address country language")]
    return _of_ours(context, "A customer", "customer", fields)


def of_order(context: Context) -> Form:
    async def finish(values: Values) -> str:
        tables, own = _with_customer(context, values)
        return told(await enter_tables(context, tables | {"order": [own]}, only_new=True))

    fields = [
        *_customer_fields(context, ""),
        Field.of(RegisteredOrder, "id", label="Order number", hint=""),
        Field.of(RegisteredOrder, "items"),
        Field.of(RegisteredOrder, "received", default=date.today().isoformat()),
        *fields_of(RegisteredOrder, "reference condition"),
    ]
    return Form("An order", "Enter it", fields, finish)


FIELDS_OF_A_TABLE = [
    Field("years", "Years", hint="What years of two digits count from.", choices=list(ERAS)),
    Field("columns", "Columns", hint="Only if asked for: HEADING=MEANING, parted by semicolons."),
    Field("encoding", "Encoding", hint="Only if asked for, such as big5."),
]


def table_in(values: Values) -> tuple[UserFile, dict[str, str]]:
    """The file that a form names, and what it says of the columns."""
    pairs = [each.rpartition("=") for each in values.get("columns", "").split(";") if each.strip()]
    if not all(heading.strip() and meaning.strip() for heading, _, meaning in pairs):
        raise FieldError("columns", "Write each as HEADING=MEANING.")
    file = UserFile.read(Path(values["file"]).expanduser(), encoding=values.get("encoding"))
    return file, {heading.strip(): meaning.strip() for heading, _, meaning in pairs}


def of_register_file(context: Context) -> Form:
    async def finish(values: Values) -> str:
        file, columns = table_in(values)
        done = await context.client.call(
            registering.import_register,
            file,
            None,
            columns=columns,
            stated={"unit": values["unit"]} if "unit" in values else {},
            years=values.get("years", ""),
            our_role=values.get("role", ""),
        )
        return told(done)

    hint = "For our certified weights, where the file does not say. A job chooses among references."
    fields = [
        Field("file", "File", hint="A CSV, XLSX or TOML file, or a DCC.", is_needed=True),
        Field("role", "Our weights are", hint=hint, choices=("reference", "check")),
        *FIELDS_OF_A_TABLE,
        Field("unit", "Unit", hint="Only for a table of the CMC whose figures have none."),
    ]
    return Form("Import into the register", "Import", fields, finish)


def of_job_file(context: Context) -> Form:
    async def finish(values: Values) -> Form:
        path = Path(values["file"]).expanduser()
        with naming("file"), naming(path):
            return job_form.of_text(
                context, said("Job {name}", name=path.name), read_text(path), ""
            )

    return Form("A job from a file", "Open", [Field("file", "File", is_needed=True)], finish)


NEW: dict[str, Callable[[Context], Form]] = {
    "New weight of a customer": partial(of_customer, kind="weight"),
    "New box of weights of a customer": partial(of_customer, kind="set"),
    "New balance of a customer": partial(of_customer, kind="instrument"),
    "New vessel of a customer": partial(of_customer, kind="vessel"),
    "New pipette of a customer": partial(of_customer, kind="pipette"),
    "New scale that is read by eye of a customer": partial(of_customer, kind="scale"),
    "New order": of_order,
    "Import into the register": of_register_file,
    "Job from a file": of_job_file,
    "New reference weight of ours": of_reference,
    "New comparator of ours": of_comparator,
    "New balance of ours": of_our_balance,
    "New customer, or a customer's address": of_party,
}
