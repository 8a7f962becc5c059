"""The register and the orders: finding, adding and correcting."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from starlette.responses import Response

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.lists import listings
from counterpoise.office.register import registering
from counterpoise.office.register.wording import what_changed
from counterpoise.office.runs import queries
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.procedures.sheets.weight import MASS_KEYS
from counterpoise.records.provenance.affected_runs import Affected
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import (
    KINDS,
    OF_CERTIFICATE,
    OF_DENSITY,
    USUAL_KEYS,
    keys_to_enter,
)
from counterpoise.records.register.lookup import OURS
from counterpoise.reports import charts
from counterpoise.web.visit import Visit, link

_POINTS = {"corrections", "errors", "polynomial"}


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    example: str
    value: str
    is_usual: bool


def _fields(kind: str, known: Mapping[str, object]) -> list[Field]:
    """A field for each key of a kind. A table of points has none, and comes from a file."""
    usual = {"id", *USUAL_KEYS[kind].split(), *known}
    if known.keys() & set(MASS_KEYS):
        usual -= set(MASS_KEYS) - known.keys()
    fields = []
    for key in keys_to_enter(kind):
        example = ", ".join(key.choices[:5]) or _one_line(key.example)
        value = _one_line(known.get(key.name, ""))
        fields.append(Field(key.name, key.label, example, value, key.name in usual))
    return fields


def _one_line(value: object) -> str:
    return ", ".join(map(str, f.listed(value)))


async def _listing(visit: Visit, kind: str | None) -> Response:
    found = await visit.client.call(listings.find_entries, visit.asked("q"), kind, visit.skip)
    return visit.page(
        "register.html",
        found=found,
        kind=kind,
        kinds=list(KINDS),
        q=visit.asked("q"),
        skip=visit.skip,
        size=listings.PAGE,
    )


async def search(visit: Visit) -> Response:
    return await _listing(visit, visit.asked("kind") or None)


async def orders(visit: Visit) -> Response:
    return await _listing(visit, "order")


def _address(entry: Entry, path: str = "/register/item") -> str:
    return link(path, kind=entry.kind, id=entry.id, owner=entry.owner)


async def _meant(visit: Visit) -> registering.Found:
    found = await visit.client.call(
        registering.look_up, visit.asked("id"), visit.asked("owner") or OURS
    )
    of_kind = [each for each in found if each.entry.kind == visit.asked("kind")]
    if not of_kind:
        raise InputError(f"The register has no such {quoted(visit.asked('kind'))}.")
    return max(
        reversed(of_kind), key=lambda each: not (each.entry.retired or each.entry.is_withdrawn)
    )


async def item(visit: Visit) -> Response:
    found = await _meant(visit)
    entry, chart = found.entry, None
    if entry.kind in ("weight", "instrument"):
        with suppress(InputError):
            chart = await visit.client.call(
                queries.control_chart,
                entry.id,
                owner=entry.owner or OURS,
                newest=queries.RUNS_ON_A_PAGES_CHART,
            )
    newest = entry.certificates[-1].written if entry.certificates else {}
    fields = _fields(entry.kind, entry.details.written | newest)[1:]  # all but its id
    blank = _fields(entry.kind, {})
    return visit.page(
        "item.html",
        entry=entry,
        pieces=found.pieces,
        fields=fields,
        of_certificate=[each for each in blank if each.key in OF_CERTIFICATE],
        story=[(event, what_changed(event)) for event in reversed(entry.story)],
        chart=chart and charts.chart_plot(chart),
        state=chart.points[-1].state if chart else "",
        address=partial(_address, entry),
    )


async def new(visit: Visit) -> Response:
    kind = one_of(visit.asked("kind"), KINDS)
    return visit.page("new.html", kind=kind, fields=_fields(kind, {}))


async def add(visit: Visit) -> Response:
    values = visit.changes()
    owner = None if values.get("customer") or values.get("set") else OURS
    done = await visit.client.call(
        registering.enter_item,
        visit.asked("kind"),
        values.pop("id", ""),
        values,
        owner=owner,
        only_new=True,
    )
    return visit.go_to(_address(done.entry), "Added.", *done.doubts, *done.affected)


async def _enter(visit: Visit, entry: Entry, values: dict[str, Any]) -> registering.Changed:
    return await visit.client.call(
        registering.enter_item,
        entry.kind,
        entry.id,
        values,
        reason=visit.sent("reason"),
        owner=entry.owner or OURS,
    )


async def correct(visit: Visit) -> Response:
    entry, values = (await _meant(visit)).entry, visit.changes()
    affected: list[Affected] = []
    if not values:
        raise InputError("Nothing was changed.")
    if visit.sent("is_new_certificate"):
        if entry.certificate(values.get("certificate", "")):
            raise InputError("certificate: It has one of that number. Correct that one instead.")
        if not values.keys() >= {"certificate", "calibrated"}:
            raise InputError("A new certificate needs its number and its date.")
        if any(each.written.keys() & _POINTS for each in entry.certificates):
            raise InputError(
                "This sensor's certificates have corrections, for which this form has no place."
                " Upload the new one as a table, under Import."
            )
    elif values.keys() & OF_CERTIFICATE:
        # A density that came with a certificate would hold only from its date on.
        if density := {key: values.pop(key) for key in OF_DENSITY if key in values}:
            affected = (await _enter(visit, entry, density)).affected
        # A certificate is put right under its number. Another number takes that one's place.
        old = visit.sent("old certificate")
        if old and "certificate" in values:
            held = entry.certificate(old)
            values = dict(held.written if held else {}) | values | {"replaces": old}
        elif old:
            values["certificate"] = old
        else:
            values = {
                key: visit.sent(f"new {key}") for key in OF_CERTIFICATE if visit.sent(f"new {key}")
            } | values
    done = await _enter(visit, entry, values)
    by_run = {each.run: each for each in (*affected, *done.affected)}
    return visit.go_to(
        _address(done.entry), f"It is {done.outcome}.", *done.doubts, *by_run.values()
    )


async def change_standing(visit: Visit) -> Response:
    entry = (await _meant(visit)).entry
    action: Literal["retire", "reinstate"] = (
        "reinstate" if entry.retired or entry.is_withdrawn else "retire"
    )
    done = await visit.client.call(
        registering.change_standing,
        action,
        entry.id,
        reason=visit.sent("cause"),
        kind=entry.kind,
        owner=entry.owner or OURS,
    )
    return visit.go_to(_address(done.entry), "Recorded.", *done.affected)
