"""The job that is proposed for an item, as a form in which it can be changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Field, Form, Values, in_a_form, listed
from counterpoise.daemon.messages.requests import Start
from counterpoise.metrology.errors import InputError
from counterpoise.office.register.work_list import Item
from counterpoise.procedures.results.tables import capitalised
from counterpoise.procedures.sheets.document import (
    Document,
    Slot,
    fill,
    get,
    parse_toml,
    slot_text,
    to_toml,
)

MOST_FIELDS = 400
_LISTS = ("reference", "weights", "repeatability.reference", "repeatability.test")
_AIR = (
    Field("air.temperature_u", "u of temperature", kind="temperature difference", unit="K"),
    Field("air.pressure_u", "u of pressure", kind="pressure", unit="hPa"),
    Field("air.humidity_u", "u of humidity", kind="humidity", unit="%"),
)
_AIR_HINT = (
    "Blank takes the logger's certificate. With no logger, a value here has you type the air."
)
_CYCLE = Field("cycle", "Cycle", "ABBA", is_needed=True, choices=("ABBA", "ABA"))
_OF_A_VESSEL = (
    Field("uncertainty.mass", "u of a weighing", is_needed=True, kind="mass", unit="g"),
    Field(
        "uncertainty.water_temperature",
        "u of the water",
        is_needed=True,
        kind="temperature difference",
        unit="K",
    ),
    Field(
        "uncertainty.water_purity_limit",
        "Water's purity, ±",
        is_needed=True,
        kind="ratio",
        unit="ppm",
    ),
    Field(
        "uncertainty.air_density", "u of air density", is_needed=True, kind="density", unit="kg/m3"
    ),
    Field(
        "uncertainty.weight_density_limit",
        "Weights' density, ±",
        is_needed=True,
        kind="density",
        unit="kg/m3",
    ),
    Field("uncertainty.meniscus_limit", "Meniscus, ±", is_needed=True, kind="length", unit="mm"),
)
_WORDS = {"d": "scale interval d", "test": "test weight", "repeatability": "pooled s", "max": "Max"}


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


def _start(job: Document, values: Values) -> Start:
    stated = [
        (tuple(key.split(".")), listed(value) if key in _LISTS else value)
        for key, value in values.items()
        if key != "balance"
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
    trial = _start(_base("set", item) | {"test": item.id}, stated)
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
        Field(
            "reference",
            "Reference",
            reference,
            "Several are parted by commas. F3 enters a new one.",
            True,
            choices=references,
            is_open=True,
        ),
        _CYCLE,
        Field("cycles", "Cycles", cycles, is_needed=True, kind="number"),
        *air,
    ]
    job = _base("weights", item) | {"method": "oiml-r111", "test": item.id}
    return _form(_title("Weight", item), fields, lambda values: _start(job, values), advice)


async def of_set(context: Context, item: Item) -> Form:
    bench = context.bench_for()
    fields = [
        _bench(context, bench, is_needed=False),
        _CYCLE,
        Field(
            "fewest_cycles",
            "Fewest cycles",
            "1",
            "Each piece gets as many as its class needs.",
            kind="number",
        ),
        *_remembered(context, _AIR, bench, _AIR_HINT),
    ]
    job = _base("set", item) | {"test": item.id}
    return _form(_title("Set", item), fields, lambda values: _start(job, values))


async def of_design(context: Context, item: Item) -> Form:
    def of_role(role: str) -> list[str]:
        return [
            w.id
            for w in context.ours("weight", role)
            if w.nominal == item.nominal and w.id != item.id
        ]

    bench, references, checks = context.bench_for(), of_role("reference"), of_role("check")
    check = next(iter([*checks, *references[1:]]), "")
    columns = ", ".join(filter(None, (*references[:1], check, item.id)))
    fields = [
        _bench(context, bench),
        Field(
            "design",
            "Design",
            "3-1",
            is_needed=True,
            choices=("3-1", "4-1", "5-1", "5-3-2-1-1-1", "5-2-2-1-1-1"),
        ),
        Field(
            "weights",
            "Weights",
            columns,
            "In the design's order, with commas. Join those of one load with +.",
            True,
        ),
        Field(
            "restraint",
            "Restraint",
            "".join(references[:1]),
            "The known weights.",
            True,
            choices=references,
            is_open=True,
        ),
        Field("check", "Check standard", check, choices=[*checks, *references[1:]], is_open=True),
        Field("cycles", "Cycles of a line", "1", is_needed=True, kind="number"),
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
        return _start(
            _base("design", item) | {"series": [series]},
            {k: v for k, v in values.items() if k not in series},
        )

    return _form(_title("Design for", item), fields, start)


async def of_balance(context: Context, item: Item) -> Form:
    at_hand = ", ".join(weight.id for weight in context.ours("weight", "reference"))
    sets = [each.id for each in context.ours("set", "reference")]
    fields = [
        _bench(context, context.bench_for(item.id)),
        Field(
            "method",
            "Method",
            "euramet-cg18",
            is_needed=True,
            choices=("euramet-cg18", "jcss", "bsmi"),
        ),
        Field(
            "weights",
            "Weights at hand",
            ", ".join(sets) or at_hand,
            "Our sets or weights, with commas. F3 enters one.",
            True,
            choices=sets,
            is_open=True,
        ),
        Field(
            "adjust",
            "Adjust",
            hint="Blank calibrates it as it is.",
            choices=("internal", "external"),
        ),
        Field(
            "conformity.tolerance",
            "Tolerance",
            hint="Blank gives no verdict.",
            kind="mass",
            unit="mg",
        ),
        Field("place", "Place", hint="Where the balance stands."),
    ]
    job = _base("balance", item, "g") | {"instrument": {"id": item.id}}
    return _form(_title("Balance", item), fields, lambda values: _start(job, values))


async def of_comparator(context: Context, item: Item) -> Form:
    weights = context.ours("weight")
    pairs = [
        (a.id, b.id)
        for n, a in enumerate(weights)
        for b in weights[n + 1 :]
        if a.nominal == b.nominal
    ]
    (a, b), names = pairs[-1] if pairs else ("", ""), [weight.id for weight in weights]
    fields = [
        _bench(context, context.bench_for(item.id)),
        Field(
            "repeatability.reference",
            "Weight A",
            a,
            "Two weights of one nominal value.",
            True,
            choices=names,
            is_open=True,
        ),
        Field("repeatability.test", "Weight B", b, is_needed=True, choices=names, is_open=True),
        replace(_CYCLE, key="repeatability.cycle"),
        Field("repeatability.cycles", "Cycles", "10", is_needed=True, kind="number"),
        Field(
            "eccentricity.load",
            "Eccentricity with",
            hint="Blank leaves that test out.",
            choices=names,
            is_open=True,
        ),
    ]
    job = _base("comparator", item) | {"instrument": {"id": item.id}}
    return _form(f"Qualify {item.id}", fields, lambda values: _start(job, values))


def _of_pipette(context: Context, item: Item) -> Form:
    bench = context.bench_for()
    uncertainties = [field for field in _OF_A_VESSEL if "meniscus" not in field.key]
    fields = [
        _bench(context, bench),
        Field("marks", "Volumes", hint="Such as 20 µL, 100 µL. Blank is its nominal volume."),
        Field("fillings", "Deliveries", "10", is_needed=True, kind="number"),
        Field("adjusting", "Adjust it", "no", is_needed=True, choices=("no", "yes")),
        *_remembered(
            context, uncertainties, bench, "The next job at this bench starts with these."
        ),
    ]

    def start(values: Values) -> Start:
        own = dict(values)
        vessel = {"id": item.id, "marks": listed(own.pop("marks", ""))}
        job = {"method": "euramet-cg19", "vessel": vessel, "adjust": own.pop("adjusting") == "yes"}
        return _start(_base("volume", item, "mg") | job, own)

    return _form(_title("Pipette", item), fields, start)


async def of_vessel(context: Context, item: Item) -> Form:
    if item.is_pipette:
        return _of_pipette(context, item)
    bench = context.bench_for()
    fields = [
        _bench(context, bench),
        Field("method", "Method", "euramet-cg19", is_needed=True, choices=("euramet-cg19", "jcss")),
        Field("fillings", "Fillings", "5", is_needed=True, kind="number"),
        *_remembered(context, _OF_A_VESSEL, bench, "The next job at this bench starts with these."),
    ]
    job = _base("volume", item, "g") | {"vessel": {"id": item.id}}
    return _form(_title("Vessel", item), fields, lambda values: _start(job, values))


async def proposed(context: Context, item: Item) -> Form:
    if item.kind == "instrument":
        return await (of_balance if item.owner else of_comparator)(context, item)
    return await {"weight": of_weight, "set": of_set, "vessel": of_vessel}[item.kind](context, item)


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


def of_text(context: Context, title: str, text: str, bench: str) -> Form:
    """A job that went before, or a file: each of its values is a field."""
    job = parse_toml(text)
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
        label = " ".join([*words[:-1], _WORDS.get(words[-1], words[-1].replace("_", " "))])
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
