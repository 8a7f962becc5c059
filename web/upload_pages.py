"""Uploading a spreadsheet, seeing how it was understood, changing that, and importing it."""

from dataclasses import replace
from pathlib import PurePosixPath

from starlette.datastructures import UploadFile
from starlette.responses import Response

from counterpoise.language.needs import Need
from counterpoise.metrology.classes import MATERIALS
from counterpoise.metrology.errors import InputError
from counterpoise.office.lists import listings
from counterpoise.office.register import registering
from counterpoise.office.register.sops import list_sops
from counterpoise.office.runs import batch_import, importing
from counterpoise.office.runs.spreadsheet_import import Tables
from counterpoise.office.sheet_loading import SheetFile
from counterpoise.procedures.catalogue import runnable_procedures
from counterpoise.procedures.results import tables
from counterpoise.procedures.sheets.fields import parse_date
from counterpoise.records.spreadsheets.layouts import SeenColumn, columns_in
from counterpoise.records.user_files import LARGEST_TABLE, UserFile
from counterpoise.web.advice import explained
from counterpoise.web.item_fields import owners
from counterpoise.web.sessions import Upload, new_token
from counterpoise.web.visit import Visit

_OF_AIR = ("air", "more_air")
_FILES = ("table", "job", "readings", "day", *_OF_AIR)
_VALUES = (
    "date", "weighed_by", "encoding", "reason", "years", "role", "sop", "owner", "kind", "name",
    "between",
)  # fmt: skip
BY_ROW = "*"  # as the owner: each row names its own, and one that names none is ours


async def choose(visit: Visit) -> Response:
    sops = await visit.client.call(list_sops)
    return visit.page(
        "import.html",
        sops=sops,
        of_scales=[each for each in sops if "point" in each.job],
        procedures=runnable_procedures(),
        owners=await _owners(visit),
        kind=visit.asked("kind"),
    )


async def _owners(visit: Visit) -> dict[str, str]:
    names = await visit.client.call(listings.names_to_choose)
    return {BY_ROW: "the table says so, in a column"} | owners(names)


async def upload(visit: Visit, job: UserFile | None = None) -> Response:
    """Keep the files for the preview. `job` is one that a form has made."""
    files, values = {"job": job} if job else {}, {key: visit.sent(key) for key in _VALUES}
    for key in _FILES:
        if isinstance(sent := visit.form.get(key), UploadFile) and sent.filename:
            name, content = PurePosixPath(sent.filename.replace("\\", "/")).name, await sent.read()
            if len(content) > LARGEST_TABLE:
                raise InputError(
                    f"{name} is larger than the limit of {LARGEST_TABLE // 2**20} MiB."
                )
            files[key] = UserFile(name[-100:], content)
    if not files.keys() & {"table", "job", "day"}:
        raise InputError("Choose a file. Readings need their job too.")
    visit.session.upload = Upload(files, values)
    return visit.go_to("/import/preview")


def _uploaded(visit: Visit) -> Upload:
    if visit.session.upload is None:
        raise InputError("No file has been uploaded. Choose one under Import.")
    return visit.session.upload


async def _import(
    visit: Visit, upload: Upload, *, dry_run: bool
) -> registering.ImportedRows | importing.ImportedReadings | batch_import.ImportedBatch:
    values = upload.values
    files = {
        key: file if key == "job" else replace(file, encoding=values["encoding"] or None)
        for key, file in upload.files.items()
    }
    day = parse_date(values["date"]) if values["date"] else None
    if "day" in files:
        return await visit.client.call(
            batch_import.import_batch,
            values["sop"],
            files["day"],
            columns=upload.columns,
            years=values["years"],
            day=day,
            weighed_by=values["weighed_by"] or None,
            dry_run=dry_run,
        )
    if "table" in files:
        return await visit.client.call(
            registering.import_register,
            files["table"],
            values["kind"] or None,
            columns=upload.columns,
            words=upload.words,
            stated={"id": values["name"]} if values["name"] and values["kind"] else {},
            owner=None if values["owner"] in ("", BY_ROW) else values["owner"],
            is_strict=True,
            reason=values["reason"],
            years=values["years"],
            our_role=values["role"],
            dry_run=dry_run,
        )
    air = [files[key] for key in _OF_AIR if key in files]
    return await visit.client.call(
        importing.import_readings,
        SheetFile(files["job"]),
        Tables(files.get("readings"), air, upload.columns, values["between"] or None),
        day=day,
        weighed_by=values["weighed_by"] or None,
        reason=values["reason"],
        dry_run=dry_run,
    )


async def preview(visit: Visit) -> Response:
    upload = _uploaded(visit)
    shown: dict[str, object] = dict.fromkeys(("rows", "result", "batch", "done"))
    words = dict(upload.words)
    try:
        done = await _import(visit, upload, dry_run=True)
    except InputError as error:
        shown["fault"], columns = explained(error), columns_in(error)
        name = str(error.about.get("column", ""))
        if name and not any(each.name == name or name in each.shown for each in columns):
            columns.append(SeenColumn(name, name, "not understood"))
        if error.need is Need.WORD and error.about["word"] not in words.values():
            words.setdefault(str(error.about["word"]), "")
    else:
        shown["done"], columns = done, list(done.seen)
        if isinstance(done, registering.ImportedRows):
            shown["rows"] = done.rows
        elif isinstance(done, batch_import.ImportedBatch):
            shown["batch"] = done
        else:
            shown["result"] = done.result
            shown["results"] = tables.results_table(done.result) if done.result.results else None
    listed = {each.name for each in columns}
    columns += [SeenColumn(n, n, "as you said") for n in upload.columns if n not in listed]
    return visit.page(
        "preview.html",
        upload=upload,
        columns=columns,
        words=words,
        materials=list(MATERIALS),
        owners=await _owners(visit),
        **shown,
    )


def _said(visit: Visit, prefix: str) -> dict[str, str]:
    keys = (key for key in visit.form if key.startswith(prefix) and visit.sent(key))
    return {key.removeprefix(prefix): visit.sent(key) for key in keys}


async def decide(visit: Visit) -> Response:
    upload = _uploaded(visit)
    if visit.sent("upload") != upload.token:
        raise InputError("The file or its columns have changed since that page. Look at this one.")
    now = replace(
        upload,
        columns=_said(visit, "meaning "),
        words=_said(visit, "word "),
        values=upload.values | {key: visit.sent(key) for key in _VALUES if key in visit.form},
    )
    if now != upload or not visit.sent("import"):  # only what was seen is imported
        visit.session.upload = replace(now, token=new_token())
        return visit.go_to("/import/preview")
    done = await _import(visit, upload, dry_run=False)
    visit.session.upload = None
    visit.tell_of(done.affected)
    if isinstance(done, registering.ImportedRows):
        news = [f"Imported {len(done.rows)} rows.", *done.doubts, *done.remarks[:5]]
        return visit.go_to("/register", *news)
    if isinstance(done, batch_import.ImportedBatch):
        return visit.go_to("/review", done.summary)
    return visit.go_to(
        f"/runs/{done.run}", f"Stored as run {done.run}.", *done.checks, *done.unknown
    )
