"""The routine checks with their cases, and the rooms' air."""

from datetime import date

from starlette.responses import Response

from counterpoise.metrology.errors import InputError, naming
from counterpoise.office.control import climate, routine_checks
from counterpoise.office.control.yearly_review import yearly_review
from counterpoise.procedures.sheets.fields import parse_date
from counterpoise.web.visit import Visit, download, link


def _whole(written: str, name: str) -> int:
    if not (written.isascii() and written.isdecimal() and len(written) < 10):
        raise InputError(f"{name}: Give a whole number.")
    return int(written)


async def checks(visit: Visit) -> Response:
    return visit.page("checks.html", found=await visit.client.call(routine_checks.overview))


async def close_case(visit: Visit) -> Response:
    case = _whole(visit.sent("case"), "Case")
    await visit.client.call(
        routine_checks.close_case, case, visit.sent("cause"), visit.sent("action")
    )
    return visit.go_to("/checks", f"Case {case} is closed.")


async def clear_runs(visit: Visit) -> Response:
    runs = [_whole(each, "Run") for each in visit.sent("run").split(", ") if each]
    await visit.client.call(routine_checks.clear_runs, runs, visit.sent("reason"))
    return visit.go_to("/checks", f"Cleared: run {visit.sent('run')}.")


async def accept_interval(visit: Visit) -> Response:
    name, months = visit.asked("id"), _whole(visit.sent("months"), "Interval")
    due = await visit.client.call(routine_checks.accept_interval, name, months)
    return visit.go_to(link("/register/item", kind="weight", id=name), f"It is now due on {due}.")


async def review(visit: Visit) -> Response:
    year = _whole(visit.asked("year") or str(date.today().year), "Year")
    return download(await visit.client.call(yearly_review, year), f"review-{year}", ".pdf")


def _days(visit: Visit) -> tuple[date | None, date | None]:
    with naming("The span"):
        first, last = (
            parse_date(visit.asked(key)) if visit.asked(key) else None for key in ("since", "until")
        )
    return first, last


async def rooms(visit: Visit) -> Response:
    found = await visit.client.call(climate.climate, *_days(visit))
    alarms = (await visit.client.status()).room_alarms
    return visit.page("climate.html", found=found, formats=climate.FORMATS, alarms=alarms)


async def rooms_file(visit: Visit) -> Response:
    extension = visit.asked("format")
    content = await visit.client.call(climate.climate_file, extension, *_days(visit))
    return download(content, "climate", extension)
