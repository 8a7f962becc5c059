"""Packing orders for a customer's site, and merging what the laptop brings home."""

from pathlib import PurePosixPath

from starlette.datastructures import UploadFile
from starlette.responses import Response

from counterpoise.metrology.errors import InputError
from counterpoise.office.administration import staff
from counterpoise.office.lists import listings
from counterpoise.office.sites import merging, packing
from counterpoise.records.sites.clashes import Answers, Side
from counterpoise.records.user_files import UserFile
from counterpoise.web.sessions import Upload
from counterpoise.web.visit import Visit, download

_SIDES: tuple[Side, ...] = ("home", "site")


async def trips(visit: Visit) -> Response:
    call = visit.client.call
    people = [each for each in await call(staff.list_people) if not each.is_retired]
    return visit.page(
        "sites.html",
        orders=await call(listings.find_entries, visit.asked("q"), "order", only_open=True),
        chosen=visit.asked("q"),
        people={p.name: p.name for p in people if "operator" in p.roles},
        packed=visit.session.packed,
    )


async def pack(visit: Visit) -> Response:
    visit.session.packed = await visit.client.call(
        packing.pack,
        [each for each in visit.form.getlist("order") if isinstance(each, str)],
        keeper=visit.sent("with"),
        until=visit.day("until"),
        taken=[name.strip() for name in visit.sent("take").split(",") if name.strip()],
    )
    return visit.go_to("/sites")


async def pack_file(visit: Visit) -> Response:
    if visit.session.packed is None:
        raise InputError("No pack has been made since you logged in. Make one under Sites.")
    return download(visit.session.packed.content, "trip", ".pack")


async def upload(visit: Visit) -> Response:
    sent = visit.form.get("return")
    if not (isinstance(sent, UploadFile) and sent.filename):
        raise InputError("Choose the file that the laptop wrote.")
    file = UserFile(PurePosixPath(sent.filename.replace("\\", "/")).name[-100:], await sent.read())
    await visit.client.call(merging.merge, file, dry_run=True)  # a refusal belongs on this page
    visit.session.returned = Upload({"return": file}, {})
    return visit.go_to("/sites/merge")


def _returned(visit: Visit) -> Upload:
    if visit.session.returned is None:
        raise InputError("No file has been uploaded. Choose one under Sites.")
    return visit.session.returned


async def preview(visit: Visit) -> Response:
    upload = _returned(visit)
    merged = await visit.client.call(merging.merge, upload.files["return"], dry_run=True)
    return visit.page("merge.html", merged=merged, upload=upload)


async def merge(visit: Visit) -> Response:
    upload = _returned(visit)
    if visit.sent("upload") != upload.token:
        raise InputError("Another file has been uploaded since that page. Look at this one.")
    by_code = {
        key.removeprefix("keep "): side
        for key in visit.form
        for side in _SIDES
        if key.startswith("keep ") and visit.sent(key) == side
    }
    merged = await visit.client.call(merging.merge, upload.files["return"], Answers(by_code))
    if not merged.is_stored:
        raise InputError("Nothing was added. Say for each clash which side holds.")
    visit.session.returned = None
    visit.tell_of(merged.affected)
    news = [f"Merged. New runs: {len(merged.runs)}."]
    if merged.receipt:
        news.append(f"The code with which the laptop is cleared is {merged.receipt}.")
    return visit.go_to("/review", *news)
