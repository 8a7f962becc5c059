"""Finding a run, reviewing it, and what is decided about it."""

from starlette.responses import Response

from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import (
    amending,
    approving,
    changing_details,
    issuing,
    recomputing,
    reporting,
    together,
)
from counterpoise.office.certificates.review_page import review_page
from counterpoise.office.lists import listings
from counterpoise.procedures.doubts import Level
from counterpoise.procedures.results import tables
from counterpoise.records.runs.stages import STAGES, WAITING
from counterpoise.reports import plots
from counterpoise.web.visit import Visit, download


async def runs(visit: Visit) -> Response:
    wanted, state = visit.asked("q"), visit.asked("state")
    return visit.page(
        "runs.html",
        found=await visit.client.call(listings.find_runs, wanted, visit.skip, state),
        q=wanted,
        state=state,
        states=(listings.NOT_YET_ISSUED, *STAGES),
        skip=visit.skip,
        size=listings.PAGE,
    )


async def review(visit: Visit) -> Response:
    found = await visit.client.call(review_page, visit.run)
    result = found.result
    shown = {table.title for table in found.results}
    return visit.page(
        "review.html",
        page=found,
        result=result,
        pictures=[*result.plots, *filter(plots.is_pan, result.tables), *found.plots],
        workings=[table for table in result.tables if table.title not in shown],
        budgets=[(each, tables.budget_table(each, 3)) for each in result.results],
        checks=tables.checks_table(result.checks),
        remarks=[doubt.message for doubt in result.doubts if doubt.level is not Level.RESERVATION],
        is_as_seen=visit.sent("seen") == found.version,
        owners={"": ""} | {each: each for each in found.owners},
        is_waiting=found.stage in WAITING,
    )


async def draft(visit: Visit) -> Response:
    is_internal = bool(visit.asked("internal"))
    made = await visit.client.call(
        reporting.report_run, visit.run, ".pdf", draft=True, internal=is_internal
    )
    return download(made.content, f"{'internal' if is_internal else 'draft'}-{visit.run}", ".pdf")


def _back(visit: Visit, *news: object) -> Response:
    return visit.go_to(f"/runs/{visit.run}", *news)


async def approve(visit: Visit) -> Response:

    answers = [visit.sent(key) for key in visit.form if key.startswith("answer ")]
    await visit.signing().call(
        approving.approve,
        visit.run,
        remark=visit.sent("remark"),
        answers=answers,
        amends=visit.sent("amends"),
        reason=visit.sent("why"),
        seen=visit.sent("seen"),
    )
    return _back(visit, "Approved.")


async def countersign(visit: Visit) -> Response:
    await visit.signing().call(together.countersign, {visit.run: visit.sent("seen")})
    return _back(visit, "Checked.")


async def send_back(visit: Visit) -> Response:
    seen = visit.sent("seen") or None
    await visit.client.call(approving.send_back, visit.run, visit.sent("note"), seen=seen)
    return _back(visit, "Sent back.")


async def hand_over(visit: Visit) -> Response:
    await visit.client.call(approving.hand_over, visit.run, visit.sent("answer"))
    return _back(visit, "It now awaits approval.")


async def cancel(visit: Visit) -> Response:
    seen = visit.sent("seen") or None
    await visit.client.call(amending.cancel, visit.run, visit.sent("mistake"), seen=seen)
    return _back(visit, "Cancelled.")


async def withdraw(visit: Visit) -> Response:
    number = visit.sent("certificate")
    affected = await visit.client.call(issuing.withdraw, number, reason=visit.sent("grounds"))
    visit.tell_of(affected)
    return _back(visit, f"Withdrew {number}. Tell its customer.")


async def issue(visit: Visit) -> Response:
    done = await visit.client.call(
        issuing.issue,
        visit.run,
        number=visit.sent("number") or None,
        amends=visit.sent("amends"),
        reason=visit.sent("why"),
        due=visit.day("due"),
        seen=visit.sent("seen"),
    )
    visit.tell_of(done.affected)
    return _back(visit, f"Issued {done.issued.number}.")


async def change_details(visit: Visit) -> Response:
    changes = visit.changes()
    if not changes:
        raise InputError("Nothing was changed.")
    await visit.client.call(
        changing_details.change_details, visit.run, changes, reason=visit.sent("reason")
    )
    return _back(visit, "Recorded. The run must be approved as it now stands.")


async def recompute(visit: Visit) -> Response:
    done = await visit.client.call(recomputing.recompute, visit.run, reason=visit.sent("cause"))
    visit.tell_of(done.affected)
    return visit.go_to(f"/runs/{done.run}", f"Run {visit.run} was computed again, as this run.")
