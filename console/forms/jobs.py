"""The job that is proposed for an item, as a form in which it can be changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import BaseModel

from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import NO, Field, Form, Values, fields_of, in_a_form, listed
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.metrology.errors import InputError
from counterpoise.office.register.work_list import Item
from counterpoise.procedures.catalogue import PROCEDURES, find_procedure, procedure_named
from counterpoise.procedures.results.tables import capitalised
from counterpoise.procedures.sheets.base import Sheet, WeighingSheet
from counterpoise.procedures.sheets.document import (
    Document,
    Slot,
    fill,
    get,
    parse_toml,
    slot_named,
    slot_text,
    to_toml,
)
from counterpoise.procedures.sheets.keys import declared_keys, key_at

MOST_FIELDS = 400
_KEPT_HINT = "The next job at this bench starts with these."
_AIR = fields_of(WeighingSheet, "air.temperature_u air.pressure_u air.humidity_u")
_AIR_HINT = (
    "Blank takes the logger's certificate. With no logger, a value here has you type the air."
)


def _field(procedure: str, path: str, default: str = "", **changes: Any) -> Field:
    """The field for a key of a procedure's job. One that is proposed a value needs one."""
    changes = {"default": default, "is_needed": bool(default)} | changes
    return Field.of(procedure_named(procedure).sheet, path, **changes)


def _uncertainties_of_a_volume() -> list[Field]:
    def needed(name: str, **changes: Any) -> Field:
        return _field("volume", f"uncertainty.{name}", is_needed=True, **changes)

    return [
        needed("mass", unit="g"),
        needed("water_temperature"),
        needed("water_purity_limit", kind="ratio", unit="ppm"),
        needed("air_density"),
        needed("weight_density_limit"),
        needed("meniscus_limit", kind="length", unit="mm"),
    ]


def _bench(context: Context, default: str, *, is_needed: bool = True) -> Field:
    hint = "" if is_needed else "Blank lets the program choose for each piece."
    return Field("balance", "Bench", default, hint, is_needed, choices=context.bench_names)


def _remembered(
    context: Context, fields: Sequence[Field], bench: str, hint: str = ""
) -> list[Field]:
    return [replace(f, default=context.last_used(f.key, bench), hint=hint) for f in fields]


def _base(procedure: str, item: Item, unit: str = "mg") -> Document:
    job: Document = {"procedure": procedure, "unit": unit}
    if item.owner:
        job["customer"] = {"id": item.owner}
    return job | ({"order": {"id": item.order}} if item.order else {})


def _start(job: Document, fields: Sequence[Field], values: Values) -> Start:
    """The request to start that job, with each field's value under its key."""
    stated = [
        (slot_named(each.key), each.for_a_file(values[each.key]))
        for each in fields
        if each.key in values and each.key != "balance"
    ]
    return Start(job=to_toml(fill(job, stated)), balance=values.get("balance"))


def _form(
    title: str, fields: Sequence[Field], start: Callable[[Values], Start], advice: str = ""
) -> Form:
    async def finish(values: Values) -> Start:
        return start(values)

    aliases = {"instrument": "balance", "comparator": "balance", "instrument.d": "balance"}
    return Form(title, "Start", fields, finish, is_a_job=True, advice=advice, aliases=aliases)


def _title(what: str, item: Item) -> str:
    return f"{what} {item.id}, of {item.owner or 'this laboratory'}"


async def of_weight(context: Context, item: Item) -> Form:
    """The program pairs it with a reference and a bench, as it would a piece of a set."""
    bench = context.bench_for()
    air = _remembered(context, _AIR, bench, _AIR_HINT)
    references = [
        w.id
        for w in context.ours("weight", "reference")
        if w.nominal == item.nominal and (w.id, w.owner) != (item.id, item.owner)
    ]
    reference, cycles, advice = next(iter(references), ""), "", ""
    stated = {each.key: each.default for each in air if each.default} | (
        {"balance": bench} if bench else {}
    )
    trial = _start(_base("set", item) | {"test": item.id}, air, stated)
    try:
        (pairing,) = (await context.client.plan(replace(trial, text="proposal"))).pairings
        reference, bench, cycles = (
            ", ".join(pairing.reference),
            pairing.comparator,
            str(pairing.cycles),
        )
    except InputError as error:
        advice = f"Nothing could be proposed. {in_a_form(error)}"
    fields = [
        _bench(context, bench),
        _field(
            "weights",
            "reference",
            reference,
            hint="Several are parted by commas. F3 enters a new one.",
            is_needed=True,
            choices=references,
        ),
        _field("weights", "cycle", "ABBA", hint="", choices=("ABBA", "ABA")),
        _field("weights", "cycles", cycles, is_needed=True),
        *air,
    ]
    job = _base("weights", item) | {"method": "oiml-r111", "test": item.id}
    return _form(_title("Weight", item), fields, partial(_start, job, fields), advice)


async def of_set(context: Context, item: Item) -> Form:
    bench = context.bench_for()
    fields = [
        _bench(context, bench, is_needed=False),
        _field("set", "cycle", "ABBA"),
        _field(
            "set",
            "fewest_cycles",
            "1",
            hint="Each piece gets as many as its class needs.",
            is_needed=False,
        ),
        *_remembered(context, _AIR, bench, _AIR_HINT),
    ]
    job = _base("set", item) | {"test": item.id}
    return _form(_title("Set", item), fields, partial(_start, job, fields))


async def of_design(context: Context, item: Item) -> Form:
    def of_role(role: str) -> list[str]:
        return [
            w.id
            for w in context.ours("weight", role)
            if w.nominal == item.nominal and w.id != item.id
        ]

    def of_series(name: str, default: str, **changes: Any) -> Field:
        return _field("design", f"series.{name}", default, key=name, **changes)

    bench, references, checks = context.bench_for(), of_role("reference"), of_role("check")
    check = next(iter([*checks, *references[1:]]), "")
    columns = ", ".join(filter(None, (*references[:1], check, item.id)))
    order = "In the design's order, with commas. Join those of one load with +."
    fields = [
        _bench(context, bench),
        of_series("design", "3-1", hint=""),
        of_series("weights", columns, hint=order),
        of_series("restraint", "".join(references[:1]), is_needed=True, choices=references),
        of_series("check", check, is_needed=False, choices=[*checks, *references[1:]]),
        of_series("cycles", "1"),
        *_remembered(context, _AIR, bench, _AIR_HINT),
    ]

    def start(values: Values) -> Start:
        series = {
            "design": values["design"],
            "weights": [
                [name.strip() for name in column.split("+")] for column in listed(values["weights"])
            ],
            "restraint": listed(values["restraint"]),
            "check": listed(values.get("check", "")) or None,
            "cycles": values["cycles"],
        }
        return _start(_base("design", item) | {"series": [series]}, _AIR, values)

    return _form(_title("Design for", item), fields, start)


async def of_balance(context: Context, item: Item) -> Form:
    at_hand = ", ".join(weight.id for weight in context.ours("weight", "reference"))
    sets = [each.id for each in context.ours("set", "reference")]
    fields = [
        _bench(context, context.bench_for(item.id)),
        _field("balance", "method", "euramet-cg18", hint="", is_open=False),
        _field(
            "balance",
            "weights",
            ", ".join(sets) or at_hand,
            hint="Our sets or weights, with commas. F3 enters one.",
            is_needed=True,
            choices=sets,
        ),
        _field("balance", "adjust", hint="Blank calibrates it as it is."),
        _field("balance", "conformity.tolerance", hint="Blank gives no verdict."),
        _field("balance", "place"),
    ]
    job = _base("balance", item, "g") | {"instrument": {"id": item.id}}
    return _form(_title("Balance", item), fields, partial(_start, job, fields))


async def of_comparator(context: Context, item: Item) -> Form:
    weights = context.ours("weight")
    pairs = [
        (a.id, b.id)
        for n, a in enumerate(weights)
        for b in weights[n + 1 :]
        if a.nominal == b.nominal
    ]
    (a, b), names = pairs[-1] if pairs else ("", ""), [weight.id for weight in weights]
    weight = partial(_field, "comparator", choices=names, is_needed=True, hint="")
    fields = [
        _bench(context, context.bench_for(item.id)),
        weight(
            "repeatability.reference", a, label="Weight A", hint="Two weights of one nominal value."
        ),
        weight("repeatability.test", b, label="Weight B"),
        _field("comparator", "repeatability.cycle", "ABBA"),
        _field("comparator", "repeatability.cycles", "10"),
        weight(
            "eccentricity.load",
            label="Eccentricity with",
            hint="Blank leaves that test out.",
            is_needed=False,
        ),
    ]
    job = _base("comparator", item) | {"instrument": {"id": item.id}}
    return _form(f"Qualify {item.id}", fields, partial(_start, job, fields))


def _of_pipette(context: Context, item: Item) -> Form:
    bench = context.bench_for()
    uncertainties = [each for each in _uncertainties_of_a_volume() if each.kind != "length"]
    fields = [
        _bench(context, bench),
        _field(
            "volume", "vessel.marks", hint="Such as 20 µL, 100 µL. Blank is its nominal volume."
        ),
        _field("volume", "fillings", "10", label="Deliveries"),
        _field("volume", "adjust", NO),
        *_remembered(context, uncertainties, bench, _KEPT_HINT),
    ]
    job = _base("volume", item, "mg") | {"method": "euramet-cg19", "vessel": {"id": item.id}}
    return _form(_title("Pipette", item), fields, partial(_start, job, fields))


async def of_vessel(context: Context, item: Item) -> Form:
    if item.is_pipette:
        return _of_pipette(context, item)
    bench = context.bench_for()
    fields = [
        _bench(context, bench),
        _field("volume", "method", "euramet-cg19", hint=""),
        _field("volume", "fillings", "5"),
        *_remembered(context, _uncertainties_of_a_volume(), bench, _KEPT_HINT),
    ]
    job = _base("volume", item, "g") | {"vessel": {"id": item.id}}
    return _form(_title("Vessel", item), fields, partial(_start, job, fields))


async def proposed(context: Context, item: Item) -> Form:
    if item.kind == "instrument":
        return await (of_balance if item.owner else of_comparator)(context, item)
    return await {"weight": of_weight, "set": of_set, "vessel": of_vessel}[item.kind](context, item)


def _own_fields(table: type[BaseModel], prefix: str = "") -> Iterator[Field]:
    """A field for each key that a job can state. A list of tables gets one row."""
    for key in declared_keys(table).values():
        if not prefix and key.name in declared_keys(WeighingSheet):
            continue
        if key.table:
            row = "[1]" if key.depth else ""
            for each in _own_fields(key.table, f"{prefix}{key.name}{row}."):
                label = f"{key.label}: {each.label}"
                yield replace(each, label=label, is_needed=each.is_needed and key.is_needed)
        elif key.fits_a_field and key.holds != "reading":
            yield Field.of(table, key.name, key=f"{prefix}{key.name}")


def of_procedure(context: Context, name: str) -> Form:
    """A job of any procedure. Its fields are made from the procedure's own sheet."""
    procedure = procedure_named(name)
    item = "" if procedure.calibrates else "item.id item.description"
    unit = "unit" if issubclass(procedure.sheet, WeighingSheet) else ""
    fields = [
        *([_bench(context, context.bench_for())] if procedure.reads_a_balance else []),
        Field.of(Sheet, "customer.id", label="Customer", choices=context.choices.customers),
        *fields_of(procedure.sheet, f"{item} {unit}"),
        *_own_fields(procedure.sheet),
    ]
    return _form(f"New job: {name}", fields, partial(_start, {"procedure": name}, fields))


def for_each_procedure() -> dict[str, Callable[[Context], Form]]:
    """The form of each procedure that can be run, by its line on the home screen."""
    return {
        f"New job: {name}": partial(of_procedure, name=name)
        for name in PROCEDURES
        if procedure_named(name).plan
    }


def _leaves(node: Any, slot: Slot = ()) -> Iterator[tuple[Slot, Any]]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _leaves(value, (*slot, key))
    elif isinstance(node, list) and any(isinstance(each, dict | list) for each in node):
        for index, value in enumerate(node):
            yield from _leaves(value, (*slot, index))
    else:
        yield slot, node


def _shown(value: object) -> str:
    return ", ".join(map(_shown, value)) if isinstance(value, list) else str(value)


def _label_of(sheet: type[BaseModel], slot: Slot) -> str:
    """The label of the key that ends a slot. Empty, if the sheet has no such key."""
    path = ".".join(part for part in slot if isinstance(part, str))
    try:
        label = key_at(sheet, path).label if isinstance(slot[-1], str) else ""
    except KeyError:
        return ""
    is_a_word = label[1:2].islower() and label != "Max"
    return label[0].lower() + label[1:] if is_a_word else label


def of_text(context: Context, title: str, text: str, bench: str) -> Form:
    """A job that went before, or a file: each of its values is a field."""
    job = parse_toml(text)
    sheet = find_procedure(job)[1].sheet
    leaves = {
        slot_text(slot): (slot, value)
        for slot, value in _leaves(job)
        if slot[0] not in ("procedure", "readings")
    }
    leaves = dict(list(leaves.items())[:MOST_FIELDS])
    leaves.pop("balance", None)
    bench = context.asked_for or ("" if "comparator" in job else bench)
    fields = [_bench(context, bench, is_needed=False)]
    for key, (slot, value) in leaves.items():
        owner = get(job, (*slot[:2], "id")) if len(slot) > 2 else None
        words = (
            [str(owner), *map(str, slot[2:])]
            if owner
            else [str(part + 1 if isinstance(part, int) else part) for part in slot]
        )
        label = " ".join([*words[:-1], _label_of(sheet, slot) or words[-1]])
        fields.append(Field(key, label if owner else capitalised(label), _shown(value)))

    def start(values: Values) -> Start:
        changes: list[tuple[Slot, Any]] = []
        for key, (slot, value) in leaves.items():
            if (typed := values.get(key)) != _shown(value).strip():
                changes.append(
                    (slot, listed(typed) if typed and isinstance(value, list) else typed)
                )
        return Start(
            job=to_toml(fill(job, changes)) if changes else text, balance=values.get("balance")
        )

    return replace(_form(title, fields, start), aliases={})
