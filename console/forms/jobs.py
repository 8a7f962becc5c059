"""The job that is proposed for an item with no SOP, as a form in which it can be changed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form, in_a_form
from counterpoise.console.forms.job_form import (
    bench_field,
    by_sop,
    job_form,
    naming_item,
    of_procedure,
    title_of,
)
from counterpoise.console.words import said
from counterpoise.daemon.messages.bench_requests import Start
from counterpoise.metrology.errors import InputError
from counterpoise.office.forms.fields import NO, Field, Values, fields_of, listed
from counterpoise.office.forms.job_fields import with_values
from counterpoise.office.register.work_list import Item
from counterpoise.procedures.catalogue import procedure_named
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import (
    Document,
    fill,
    to_toml,
)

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


def _remembered(
    context: Context, fields: Sequence[Field], bench: str, hint: str = ""
) -> list[Field]:
    return [replace(f, default=context.last_used(f.key, bench), hint=hint) for f in fields]


def _base(procedure: str, item: Item, unit: str = "mg") -> Document:
    return naming_item({"procedure": procedure, "unit": unit}, item)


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
    stated = {each.key: each.default for each in air if each.default}
    trial = Start(job=to_toml(with_values(_base("set", item), stated, ())), balance=bench or None)
    try:
        (pairing,) = (await context.client.plan(replace(trial, text="proposal"))).pairings
        reference, bench, cycles = (
            ", ".join(pairing.reference),
            pairing.comparator,
            str(pairing.cycles),
        )
    except InputError as error:
        advice = said("Nothing could be proposed. {cause}", cause=in_a_form(error))
    fields = [
        bench_field(context, bench),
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
        _field("weights", "method", "oiml-r111", hint=""),
    ]
    return job_form(title_of("Weight", item), _base("weights", item), fields, advice=advice)


async def of_set(context: Context, item: Item) -> Form:
    bench = context.bench_for()
    fields = [
        bench_field(context, bench, is_needed=False),
        _field("set", "cycle", "ABBA"),
        _field(
            "set",
            "fewest_cycles",
            "1",
            hint="Each piece gets as many as its class needs.",
            is_needed=False,
        ),
        *_remembered(context, _AIR, bench, _AIR_HINT),
        _field("set", "method", "oiml-r111", hint=""),
    ]
    job = _base("set", item)
    return job_form(title_of("Set", item), job, fields)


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
        bench_field(context, bench),
        of_series("design", "3-1", hint=""),
        of_series("weights", columns, hint=order),
        of_series("restraint", "".join(references[:1]), is_needed=True, choices=references),
        of_series("check", check, is_needed=False, choices=[*checks, *references[1:]]),
        of_series("cycles", "1"),
        *_remembered(context, _AIR, bench, _AIR_HINT),
    ]

    job = {key: value for key, value in _base("design", item).items() if key != "test"}

    def make(values: Values) -> Document:
        series = {
            "design": values["design"],
            "weights": [
                [name.strip() for name in column.split("+")] for column in listed(values["weights"])
            ],
            "restraint": listed(values["restraint"]),
            "check": listed(values.get("check", "")) or None,
            "cycles": values["cycles"],
        }
        return with_values(fill(job | {"series": [series]}, ()), values, ())

    return job_form(title_of("Design for", item), job, fields, make)


async def _roughest_set(context: Context, job: Document, bench: str, sets: list[str]) -> str:
    """The set with the most uncertain weights that adds under a tenth to U. Or else all of them."""

    async def largest_U(names: list[str]) -> float:
        trial = to_toml(job | {"method": "euramet-cg18", "weights": names})
        try:
            plan = await context.client.plan(Start(job=trial, balance=bench or None))
        except InputError:
            return math.inf
        return max((each.U for each in plan.expected), default=math.inf)

    best = await largest_U(sets) if len(sets) > 1 else math.inf
    if math.isinf(best):
        return ", ".join(sets)
    alone = {name: await largest_U([name]) for name in sets}
    able = [name for name in sets if alone[name] <= 1.1 * best]
    return max(able, key=alone.__getitem__, default=", ".join(sets))


async def of_balance(context: Context, item: Item) -> Form:
    at_hand = ", ".join(weight.id for weight in context.ours("weight", "reference"))
    sets = [each.id for each in context.ours("set", "reference")]
    job, bench = _base("balance", item, "g"), context.bench_for(item.id)
    fields = [
        bench_field(context, bench),
        _field("balance", "method", "euramet-cg18", hint="", is_open=False),
        _field(
            "balance",
            "weights",
            await _roughest_set(context, job, bench, sets) or at_hand,
            hint="Our sets or weights, with commas. F3 enters one.",
            is_needed=True,
            choices=sets,
        ),
        _field("balance", "adjust", hint="Blank calibrates it as it is."),
        _field("balance", "conformity.tolerance", hint="Blank gives no verdict."),
        _field("balance", "place", item.location, is_needed=False),
    ]

    return job_form(title_of("Balance", item), job, fields)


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
        bench_field(context, context.bench_for(item.id)),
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
    job = _base("comparator", item)
    return job_form(said("Qualify {id}", id=item.id), job, fields)


def _of_pipette(context: Context, item: Item) -> Form:
    bench = context.bench_for()
    uncertainties = [each for each in _uncertainties_of_a_volume() if each.kind != "length"]
    fields = [
        bench_field(context, bench),
        _field(
            "volume", "vessel.marks", hint="Such as 20 µL, 100 µL. Blank is its nominal volume."
        ),
        _field("volume", "fillings", "10", label="Deliveries"),
        _field("volume", "adjust", NO),
        *_remembered(context, uncertainties, bench, _KEPT_HINT),
    ]
    job = _base("volume", item, "mg") | {"method": "euramet-cg19"}
    return job_form(title_of("Pipette", item), job, fields)


async def of_vessel(context: Context, item: Item) -> Form:
    if item.is_pipette:
        return _of_pipette(context, item)
    bench = context.bench_for()
    fields = [
        bench_field(context, bench),
        _field("volume", "method", "euramet-cg19", hint=""),
        _field("volume", "fillings", "5"),
        *_remembered(context, _uncertainties_of_a_volume(), bench, _KEPT_HINT),
    ]
    job = _base("volume", item, "g")
    return job_form(title_of("Vessel", item), job, fields)


async def without_sop(context: Context, item: Item) -> Form:
    if item.is_a_scale:
        return of_procedure(context, "scale", item)
    if item.kind == "instrument":
        return await (of_balance if item.owner or item.keeper else of_comparator)(context, item)
    return await {"weight": of_weight, "set": of_set, "vessel": of_vessel}[item.kind](context, item)


async def proposed(context: Context, item: Item) -> Form:
    """An item's job: by its SOP, if just one is for it."""
    if len(item.sops) > 1:
        raise InputError(
            said(
                "{sops} are all for {id}. Find it on the home screen, and choose.",
                sops=said(" and ").join(item.sops),
                id=item.id,
            )
        )
    if item.sops:
        return by_sop(context, item, context.sop(item.sops[0]))
    return await without_sop(context, item)
