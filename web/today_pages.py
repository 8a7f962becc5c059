"""The day's work, the benches, and the certificates that were issued."""

from starlette.responses import Response

from counterpoise.daemon.control import bench_actions
from counterpoise.office.certificates import reporting
from counterpoise.office.control import routine_checks
from counterpoise.office.lists import listings
from counterpoise.web.visit import Visit, download


async def _live(visit: Visit) -> dict[str, object]:
    return {
        "status": await visit.client.status(),
        "air": await visit.client.call(bench_actions.air),
    }


async def today(visit: Visit) -> Response:
    checks = (await visit.client.call(routine_checks.overview, with_cases=False)).checks
    return visit.page(
        "today.html",
        checks=[each for each in checks if each.needs_doing],
        has_checks=bool(checks),
        today=await visit.client.call(listings.today, visit.skip),
        skip=visit.skip,
        size=listings.PAGE,
        **await _live(visit),
    )


async def benches(visit: Visit) -> Response:
    """The part of the first page that keeps itself up to date."""
    return visit.site.page("benches.html", 200, **await _live(visit))


async def search(visit: Visit) -> Response:
    wanted = visit.asked("q")
    found = await visit.client.call(listings.find_anything, wanted) if wanted else None
    return visit.page("search.html", found=found, q=wanted, size=listings.PAGE)


async def certificates(visit: Visit) -> Response:
    found = await visit.client.call(listings.find_certificates, visit.asked("q"), visit.skip)
    return visit.page(
        "certificates.html", found=found, q=visit.asked("q"), skip=visit.skip, size=listings.PAGE
    )


async def certificate_file(visit: Visit) -> Response:
    number, extension = visit.asked("number"), visit.asked("format") or ".pdf"
    return download(
        (await visit.client.call(reporting.reprint, number, extension)).content, number, extension
    )
