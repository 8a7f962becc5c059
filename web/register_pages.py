"""The register and the orders: finding, adding and correcting."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal

from starlette.responses import Response

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.office.lists import listings
from counterpoise.office.register import by_form, registering
from counterpoise.office.register.order_progress import order_progress
from counterpoise.office.register.wording import story_in_words
from counterpoise.office.runs import charting, queries
from counterpoise.procedures.sheets.fields import one_of
from counterpoise.records.register.entry import Entry
from counterpoise.records.register.kinds import KINDS, OF_CERTIFICATE, OWNED
from counterpoise.records.register.lookup import OURS
from counterpoise.reports import charts
from counterpoise.web.item_fields import fields_of, owners
from counterpoise.web.visit import Visit, link

FROM_A_TABLE = ("tolerances", "cmc", "sop")  # kinds that no form of fields can hold


async def _listing(visit: Visit, kind: str | None) -> Response:
    wanted, owner, only_open = visit.asked("q"), visit.asked("owner"), bool(visit.asked("open"))
    found = await visit.client.call(
        listings.find_entries, wanted, kind, visit.skip, owner=owner or None, only_open=only_open
    )
    return visit.page(
        "register.html",
        found=found,
        kind=kind,
        kinds=list(KINDS),
        from_a_table=FROM_A_TABLE,
        q=wanted,
        owner=owner,
        only_open=only_open,
        skip=visit.skip,
        size=listings.PAGE,
    )


async def search(visit: Visit) -> Response:
    return await _listing(visit, visit.asked("kind") or None)


async def orders(visit: Visit) -> Response:
    return await _listing(visit, "order")


def _address(entry: Entry, path: str = "/register/item") -> str:
    """A form names the item's key too, since its id may have passed to another meanwhile."""
    key = None if path == "/register/item" else entry.key
    return link(path, kind=entry.kind, id=entry.id, owner=entry.owner, key=key)


async def _meant(visit: Visit, kind: str = "") -> registering.Found:
    kind, key = kind or visit.asked("kind"), visit.asked("key")
    owner = (visit.asked("owner") or OURS) if kind in OWNED else None
    found = await visit.client.call(registering.look_up, visit.asked("id"), owner)
    of_kind = [each for each in found if each.entry.kind == kind and key in ("", each.entry.key)]
    if not of_kind:
        raise InputError(f"The register has no such {quoted(kind)}. It may have a new id.")
    return max(
        reversed(of_kind), key=lambda each: not (each.entry.retired or each.entry.is_withdrawn)
    )


async def _chart_of(visit: Visit, entry: Entry) -> charts.Chart | None:
    with suppress(InputError):
        if entry.kind in ("weight", "instrument", "vessel", "check"):
            return await visit.client.call(
                charting.control_chart,
                entry.id,
                owner=entry.owner or OURS,
                newest=queries.RUNS_ON_A_PAGES_CHART,
            )
    return None


async def item(visit: Visit) -> Response:
    found, call = await _meant(visit), visit.client.call
    entry, kind = found.entry, found.entry.kind
    names = await call(listings.names_to_choose, entry.owner if kind == "order" else None)
    known = {"id": entry.id} | entry.details.written
    if kind in OWNED and not entry.details.set:
        known.setdefault("customer", OURS)

    def of_certificate(written: dict[str, object]) -> list[object]:
        fields = fields_of(kind, written, names, is_new=not written)
        return [each for each in fields if each.key in OF_CERTIFICATE]

    newest = entry.certificates[-1] if entry.certificates else None
    chart = await _chart_of(visit, entry)
    return visit.page(
        "item.html",
        entry=entry,
        owner=names.customers.get(entry.owner or "") or entry.owner,
        pieces=found.pieces,
        fields=fields_of(kind, known | (newest.written if newest else {}), names),
        newest=newest,
        older=[(each, of_certificate(each.written)) for each in entry.certificates[-2::-1]],
        of_certificate=of_certificate({}),
        story=list(story_in_words(entry))[::-1],
        chart=chart,
        plot=charts.chart_plot(chart) if chart else None,
        chart_notes=charts.notes_of(chart) if chart else [],
        progress=await call(order_progress, entry.key) if kind == "order" else None,
        theirs=await call(listings.of_customer, entry.id) if kind == "customer" else None,
        size=listings.PAGE,
        address=partial(_address, entry),
    )


async def return_list(visit: Visit) -> Response:
    entry = (await _meant(visit, "order")).entry
    progress = await visit.client.call(order_progress, entry.key)
    return visit.page("return.html", entry=entry, progress=progress)


async def new(visit: Visit) -> Response:
    kind = one_of(visit.asked("kind"), KINDS)
    if kind in FROM_A_TABLE:
        return visit.go_to(link("/import", kind=kind))
    customer = visit.asked("customer") or visit.sent("new customer")
    names = await visit.client.call(listings.names_to_choose, customer or None)
    fields = fields_of(kind, {}, names, is_new=True)
    if kind == "order":  # its customer is chosen first, since the items are theirs
        fields = [each for each in fields if each.key != "customer"]
    return visit.page(
        "new.html",
        kind=kind,
        fields=fields,
        customer=customer if customer in names.customers else "",
        customers=owners(names, with_ours=False),
    )


def _filled(visit: Visit) -> by_form.Filled:
    return by_form.Filled(visit.changes(), visit.sent("reason"), visit.sent("confirmed"))


def _done(visit: Visit, done: registering.Changed, news: str) -> Response:
    visit.session.news += map(str, [news, *done.doubts])
    visit.tell_of(done.affected)
    return visit.go_to(_address(done.entry))


async def add(visit: Visit) -> Response:
    done = await visit.client.call(by_form.add_item, visit.asked("kind"), _filled(visit))
    return _done(visit, done, "Added.")


async def correct(visit: Visit) -> Response:
    entry, filled = (await _meant(visit)).entry, _filled(visit)
    if visit.sent("is_new_certificate"):
        done = await visit.client.call(by_form.add_certificate, entry.kind, entry.key, filled)
    else:
        meant = visit.sent("of certificate") or visit.sent("old certificate")
        done = await visit.client.call(
            by_form.correct_item, entry.kind, entry.key, filled, meant, visit.sent("old quantity")
        )
    return _done(visit, done, f"It is {done.outcome}.")


async def change_standing(visit: Visit) -> Response:
    """Bring an item, or one of its certificates, into the state that the form names."""
    entry, number = (await _meant(visit)).entry, visit.sent("certificate") or None
    is_out = entry.has_withdrawn(number) if number else bool(entry.retired or entry.is_withdrawn)
    # A form of an earlier release names no state.
    should_be_out = {"out": True, "in use": False}.get(visit.sent("wanted"), not is_out)
    if is_out == should_be_out:
        return visit.go_to(_address(entry), "It is so already.")
    action: Literal["withdraw", "retire", "reinstate"] = "withdraw" if number else "retire"
    done = await visit.client.call(
        registering.change_standing,
        action if should_be_out else "reinstate",
        entry.id,
        reason=visit.sent("cause"),
        kind=entry.kind,
        owner=entry.owner or OURS,
        certificate=number,
    )
    return _done(visit, replace(done, doubts=[]), "Recorded.")
