"""Forms that enter an item in the register. A customer's item goes on to its job."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from counterpoise.console.forms import jobs
from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Field, FieldError, Form, Values, listed
from counterpoise.metrology.classes import MATERIALS, WeightClass
from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.register import registering, work_list
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.weights.set_sheet import Box
from counterpoise.records.user_files import UserFile, read_text

_SOURCE = "console.toml"
_ID = Field("id", "Id", hint="Its name among its owner's items.", is_needed=True)
_NOMINAL = Field("nominal", "Nominal value", is_needed=True, kind="mass", unit="g")
_CLASS = Field("class", "Class", is_needed=True, choices=list(map(str, WeightClass)))
_MATERIAL = Field("material", "Material", hint="Or give the density.", choices=list(MATERIALS))
_DENSITY = (
    Field("density", "Density", kind="density", unit="kg/m3"),
    Field("density_U", "  its U, k = 2", kind="density", unit="kg/m3"),
    Field(
        "expansion",
        "Expansion",
        hint="Of its volume. Only a design needs it.",
        kind="coefficient",
        unit="ppm/K",
    ),
)
_SERIAL = Field("serial", "Serial number")
_MODEL = Field("model", "Model")
_MAX = Field("max", "Max", is_needed=True, kind="mass", unit="g")
_D = Field("d", "Scale interval d", is_needed=True, kind="mass", unit="mg")
_OF_A_CUSTOMER = {
    "weight": (_ID, _NOMINAL, _CLASS, _MATERIAL, Field("mark", "Mark"), _SERIAL, *_DENSITY),
    "set": (
        _ID,
        Field(
            "pieces",
            "Pieces",
            hint="Each with its unit, as in 1 g, 2 g, 2 g*, 5 g.",
            is_needed=True,
        ),
        _CLASS,
        replace(_MATERIAL, hint="", is_needed=True),
        _SERIAL,
    ),
    "instrument": (
        _ID,
        _MAX,
        _D,
        _MODEL,
        _SERIAL,
        Field("e", "Verification e", kind="mass", unit="mg"),
        Field(
            "temperature_coefficient",
            "Temp. coefficient",
            hint="JCSS needs it.",
            kind="coefficient",
            unit="ppm/K",
        ),
    ),
    "vessel": (
        _ID,
        Field("kind", "Kind", "flask", is_needed=True, choices=("flask", "cylinder", "other")),
        Field("nominal", "Nominal volume", is_needed=True, kind="volume", unit="mL"),
        Field("volume", "Marked for", is_needed=True, choices=("contained", "delivered")),
        Field("neck_diameter", "Neck diameter", is_needed=True, kind="length", unit="mm"),
        Field("reference_temperature", "Marked at", is_needed=True, kind="temperature", unit="°C"),
        Field(
            "expansion",
            "Expansion",
            hint="Of its volume: about 9.9 for borosilicate glass.",
            is_needed=True,
            kind="coefficient",
            unit="ppm/K",
        ),
        Field(
            "expansion_limit", "  its limit, ±", is_needed=True, kind="coefficient", unit="ppm/K"
        ),
        Field("tolerance", "Tolerance", kind="volume", unit="mL"),
        _SERIAL,
    ),
}
_OF_A_CUSTOMER["pipette"] = (
    _ID,
    Field("nominal", "Nominal volume", is_needed=True, kind="volume", unit="µL"),
    Field("channels", "Channels", "1", is_needed=True, kind="number"),
    Field("reference_temperature", "Marked at", is_needed=True, kind="temperature", unit="°C"),
    Field("expansion", "Expansion", is_needed=True, kind="coefficient", unit="ppm/K"),
    Field("expansion_limit", "  its limit, ±", is_needed=True, kind="coefficient", unit="ppm/K"),
    Field("tolerance", "Systematic limit", kind="volume", unit="µL"),
    Field("random_tolerance", "Random limit", kind="volume", unit="µL"),
    _SERIAL,
)
NAMES = {
    "weight": "weight",
    "set": "box of weights",
    "instrument": "balance",
    "vessel": "vessel",
    "pipette": "pipette",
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
        raise InputError("\n".join(f"{key}: A new customer needs this." for key in missing))
    return {
        "customer": [{"id": values["customer"], **{key: values[key] for key in _CUSTOMER_KEYS}}]
    }, own


def _as_box(values: Document) -> Document:
    described = {key: values[key] for key in ("id", "class", "material")}
    with naming("pieces"):
        pieces = validate(Box, described | {"pieces": listed(values["pieces"])}).tables()
        if len({piece["id"] for piece in pieces}) < len(pieces):
            raise InputError("Tell pieces of one value apart by a mark, as in 2 g and 2 g*.")
    box = {key: values[key] for key in ("id", "customer", "serial") if key in values}
    return {"set": [box], "weight": [piece | {"customer": values["customer"]} for piece in pieces]}


async def _enter(context: Context, tables: Document, *, only_new: bool) -> registering.ImportedRows:
    file = UserFile(_SOURCE, to_toml(tables).encode())
    trial = await context.client.call(registering.import_register, file, None, dry_run=True)
    for row in trial.rows if only_new else ():
        if row.outcome != "new":
            raise FieldError(
                "id",
                f"The register has {row.id} already. Find it on the home screen, or choose another"
                " id.",
            )
    return await context.client.call(registering.import_register, file, None)


def _told(done: registering.ImportedRows) -> str:
    rows = "; ".join(f"{row.id}: {row.outcome}" for row in done.rows[:5])
    more = f", and {len(done.rows) - 5} more" if done.rows[5:] else ""
    affected = [
        str(line) for each in done.affected for line in (each.heading, *each.why, each.next)
    ]
    return "\n".join([f"In the register. {rows}{more}.", *affected])


def of_customer(context: Context, kind: str, name: str = "", owner: str = "") -> Form:
    async def finish(values: Values) -> Form:
        tables, own = _with_customer(context, values)
        filed = "vessel" if kind == "pipette" else kind
        if kind == "pipette":
            own["kind"] = kind
        await _enter(
            context, tables | (_as_box(own) if kind == "set" else {filed: [own]}), only_new=True
        )
        found = await context.client.call(work_list.find_items, own["id"])
        item = next(
            i for i in found if (i.kind, i.id, i.owner) == (filed, own["id"], own["customer"])
        )
        return await jobs.proposed(await Context.of(context.client, context.asked_for), item)

    first, *rest = _OF_A_CUSTOMER[kind]
    fields = [*_customer_fields(context, owner), replace(first, default=name), *rest]
    return Form(f"A customer's {NAMES[kind]}", "Enter it", fields, finish)


def _of_ours(context: Context, title: str, kind: str, fields: Sequence[Field]) -> Form:
    async def finish(values: Values) -> str:
        return _told(await _enter(context, {kind: [dict(values)]}, only_new=False))

    return Form(title, "Enter it", fields, finish)


def of_reference(context: Context) -> Form:
    fields = [
        replace(_ID, hint="For a new certificate of one that is known, give its id again."),
        _NOMINAL,
        replace(_CLASS, is_needed=False),
        _MATERIAL,
        Field(
            "correction",
            "Correction",
            hint="Conventional mass minus nominal value.",
            is_needed=True,
            kind="mass",
            unit="mg",
        ),
        Field("U", "U", is_needed=True, kind="mass", unit="mg"),
        Field("k", "k", hint="From the certificate.", is_needed=True, kind="number"),
        Field("certificate", "Certificate", is_needed=True),
        Field("calibrated", "Calibrated on", hint="As in 2026-04-30.", is_needed=True, kind="date"),
        Field("due", "Due on", kind="date"),
        Field(
            "drift",
            "Drift, ±",
            hint="Blank takes it from its certificates.",
            kind="mass",
            unit="mg",
        ),
        Field("role", "Used as", "reference", is_needed=True, choices=("reference", "check")),
        *_DENSITY,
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
        _MAX,
        _D,
        Field(
            "repeatability",
            "Pooled s",
            hint="Of one ABBA cycle. Proposals need it, or a qualification.",
            kind="mass",
            unit="mg",
        ),
        Field("min", "Lightest load", kind="mass", unit="g"),
        _MODEL,
    ]
    return _of_ours(context, "One of our comparators", "instrument", fields)


def of_order(context: Context) -> Form:
    async def finish(values: Values) -> str:
        tables, own = _with_customer(context, values)
        return _told(await _enter(context, tables | {"order": [own]}, only_new=True))

    fields = [
        *_customer_fields(context, ""),
        Field("id", "Order number", is_needed=True),
        Field("items", "Items", hint="Their ids, with commas.", is_needed=True),
        Field("received", "Received on", date.today().isoformat(), is_needed=True, kind="date"),
        Field("reference", "Their reference"),
        Field("condition", "Condition"),
    ]
    return Form("An order", "Enter it", fields, finish)


def of_register_file(context: Context) -> Form:
    async def finish(values: Values) -> str:
        file = UserFile.read(Path(values["file"]).expanduser())
        return _told(await context.client.call(registering.import_register, file, None))

    field = Field("file", "File", hint="A CSV, XLSX or TOML file, or a DCC.", is_needed=True)
    return Form("Import into the register", "Import", [field], finish)


def of_job_file(context: Context) -> Form:
    async def finish(values: Values) -> Form:
        path = Path(values["file"]).expanduser()
        with naming("file"), naming(path):
            return jobs.of_text(context, f"Job {path.name}", read_text(path), "")

    return Form("A job from a file", "Open", [Field("file", "File", is_needed=True)], finish)


NEW: dict[str, Callable[[Context], Form]] = {
    **{
        f"New {name} of a customer": partial(of_customer, kind=kind) for kind, name in NAMES.items()
    },
    "New order": of_order,
    "New reference weight of ours": of_reference,
    "New comparator of ours": of_comparator,
    "Import into the register": of_register_file,
    "Job from a file": of_job_file,
}
