"""Reviewing several runs in one list, and signing and issuing them together."""

import io
import zipfile

from starlette.responses import Response

from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import together
from counterpoise.web.visit import Visit, download, link


async def listing(visit: Visit) -> Response:
    chosen = visit.asked("runs")
    runs = together.runs_in(chosen) if chosen else None
    lines = await visit.client.call(together.review_together, runs)
    issued = together.as_ranges([each.run for each in lines if each.number])
    return visit.page("together.html", lines=lines, chosen=chosen, issued=issued)


async def sign(visit: Visit) -> Response:
    ticked = [key for key in visit.form if key.startswith("run ")]
    if not ticked:
        raise InputError("Tick the runs that you sign.")
    seen = {together.runs_in(key.removeprefix("run "))[0]: visit.sent(key) for key in ticked}
    if visit.sent("as") == "checker":
        await visit.signing().call(together.countersign, seen)
        return visit.go_to(link("/review", runs=together.as_ranges(list(seen))), "Checked.")
    lines = await visit.client.call(together.review_together, list(seen))
    together.require_as_seen(lines, seen)
    is_open = (together.Standing.READY, together.Standing.HELD)
    if unsigned := {each.run: seen[each.run] for each in lines if each.standing in is_open}:
        await visit.signing().call(together.approve_together, unsigned)
    done = await visit.client.call(together.issue_together, list(seen))
    news = f"{sum(bool(each.number) for each in done)} of {len(done)} are issued."
    refused = [f"Run {each.run}: {each.why}" for each in done if not each.number]
    return visit.go_to(link("/review", runs=together.as_ranges(list(seen))), news, *refused)


async def documents(visit: Visit) -> Response:
    files = await visit.client.call(together.documents_of, together.runs_in(visit.asked("runs")))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, each in files.items():
            archive.writestr(name, each)
    return download(content.getvalue(), "documents", ".zip")
