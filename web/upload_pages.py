"""Uploading a spreadsheet, seeing how it was understood, changing that, and importing it."""

from pathlib import PurePosixPath

from starlette.datastructures import UploadFile
from starlette.responses import Response

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.register import registering
from counterpoise.office.register.sops import list_sops
from counterpoise.office.runs import batch_import, importing
from counterpoise.office.runs.spreadsheet_import import Tables
from counterpoise.office.sheet_loading import SheetFile
from counterpoise.procedures.catalogue import runnable_procedures
from counterpoise.procedures.results import tables
from counterpoise.procedures.sheets.fields import parse_date
from counterpoise.records.user_files import LARGEST_TABLE, UserFile
from counterpoise.web.advice import explained
from counterpoise.web.sessions import Upload
from counterpoise.web.visit import Visit

_FILES = ("table", "job", "readings", "day")
_VALUES = ("date", "weighed_by", "encoding", "reason", "years", "role", "sop")


async def choose(visit: Visit) -> Response:
    sops = await visit.client.call(list_sops)
    return visit.page(
        "import.html",
        sops=sops,
        of_scales=[each for each in sops if "point" in each.job],
        procedures=runnable_procedures(),
    )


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
            files[key] = UserFile(name[-100:], content, values["encoding"] or None)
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
    files, values = upload.files, upload.values
    day = parse_date(values["date"]) if values["date"] else None
    if "day" in files:
        return await visit.client.call(
            batch_import.import_batch,
            values["sop"],
            files["day"],
            columns=upload.columns,
            day=day,
            weighed_by=values["weighed_by"] or None,
            dry_run=dry_run,
        )
    if "table" in files:
        return await visit.client.call(
            registering.import_register,
            files["table"],
            None,
            columns=upload.columns,
            reason=values["reason"],
            years=values["years"],
            our_role=values["role"],
            dry_run=dry_run,
        )
    return await visit.client.call(
        importing.import_readings,
        SheetFile(files["job"]),
        Tables(files.get("readings"), columns=upload.columns),
        day=day,
        weighed_by=values["weighed_by"] or None,
        reason=values["reason"],
        dry_run=dry_run,
    )


async def preview(visit: Visit) -> Response:
    upload = _uploaded(visit)
    shown: dict[str, object] = {
        "upload": upload,
        "rows": None,
        "result": None,
        "batch": None,
        "affected": [],
        "is_sound": False,
    }
    understood: list[tuple[str, str]] = []
    names: dict[str, tuple[str, str]] = {}
    try:
        done = await _import(visit, upload, dry_run=True)
    except InputError as error:
        shown["fault"] = explained(error)
        if error.need in (Need.COLUMN_MEANING, Need.ERA):
            column = str(error.about["column"])
            names[column] = (column, "not understood")
    else:
        shown |= {"affected": done.affected, "is_sound": True}
        if isinstance(done, registering.ImportedRows):
            understood, shown["rows"] = (
                [pair for each in done.columns.values() for pair in each],
                done.rows,
            )
        elif isinstance(done, batch_import.ImportedBatch):
            understood, shown["batch"] = done.columns, done
        else:
            understood, shown["result"] = done.columns, done.result
            shown["results"] = tables.results_table(done.result) if done.result.results else None
    headings = [column.partition(": ")[2] for column, _ in understood]
    for (column, meaning), heading in zip(understood, headings, strict=True):
        is_plain = heading and headings.count(heading) == 1
        names[
            heading if is_plain or not column[0].isupper() else f"column {column.partition(':')[0]}"
        ] = (column, meaning)
    names |= {name: (name, "as you said") for name in upload.columns if name not in names}
    return visit.page("preview.html", columns=names, **shown)


async def decide(visit: Visit) -> Response:
    upload = _uploaded(visit)
    if visit.sent("upload") != upload.token:
        raise InputError("The file or its columns have changed since that page. Look at this one.")
    said = {
        key.removeprefix("meaning "): visit.sent(key)
        for key in visit.form
        if key.startswith("meaning ")
    }
    said = {name: meaning for name, meaning in said.items() if meaning}
    if said != upload.columns or not visit.sent("import"):  # only what was seen is imported
        visit.session.upload = Upload(upload.files, upload.values, columns=said)
        return visit.go_to("/import/preview")
    done = await _import(visit, upload, dry_run=False)
    visit.session.upload = None
    if isinstance(done, registering.ImportedRows):
        return visit.go_to(
            "/register",
            f"Imported {len(done.rows)} rows.",
            *done.doubts,
            *done.remarks[:5],
            *done.affected,
        )
    if isinstance(done, batch_import.ImportedBatch):
        return visit.go_to("/review", done.summary, *done.affected)
    twin = (
        [f"Run {done.same_files_as} came from the very same files."] if done.same_files_as else []
    )
    return visit.go_to(f"/runs/{done.run}", f"Stored as run {done.run}.", *twin, *done.affected)
