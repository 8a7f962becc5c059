"""A job that is filled in as a form, by an SOP or by a procedure, for a table of readings."""

from dataclasses import replace

from starlette.responses import Response

from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.forms import job_fields
from counterpoise.office.forms.fields import Field
from counterpoise.office.lists import listings
from counterpoise.office.register.sops import list_sops
from counterpoise.procedures.catalogue import find_procedure
from counterpoise.procedures.sheets.document import Document, to_toml
from counterpoise.records.user_files import UserFile
from counterpoise.web import upload_pages
from counterpoise.web.item_fields import owners
from counterpoise.web.visit import Visit

_KEY = "key "  # begins the name of each field of the job


async def _common(visit: Visit) -> Document:
    """What the job begins with: its SOP's keys, or only its procedure."""
    if name := visit.asked("sop"):
        for sop in await visit.client.call(list_sops):
            if sop.id == name:
                return sop.job
        raise InputError(f"The register has no SOP {quoted(name)} in use.")
    return {"procedure": find_procedure({"procedure": visit.asked("procedure")})[0]}


def _typed_keys(visit: Visit) -> list[str]:
    return [
        key.removeprefix(_KEY) for key in visit.form if key.startswith(_KEY) and visit.sent(key)
    ]


def _fields(visit: Visit, job: Document) -> tuple[list[Field], list[Field]]:
    """The fields that are shown first, and the others. Each list of rows has one to spare."""
    procedure = find_procedure(job)[1]
    item = "test" if procedure.is_of_weights else f"{procedure.calibrates or 'item'}.id"
    typed = _typed_keys(visit)
    fields = job_fields.all_fields(job, typed)
    keys = [item, "customer.id", *(each.key for each in job_fields.first_fields(job)), *typed]
    first = sorted((each for each in fields if each.key in keys), key=lambda f: keys.index(f.key))
    return first, [replace(each, is_needed=False) for each in fields if each.key not in keys]


async def form(visit: Visit) -> Response:
    job = await _common(visit)
    first, others = _fields(visit, job)
    chosen = {key: visit.asked(key) for key in ("sop", "procedure") if visit.asked(key)}
    name = visit.asked("sop") or job["procedure"]
    customer = visit.sent(_KEY + "customer.id")
    names = await visit.client.call(listings.names_to_choose, customer or None)
    return visit.page(
        "job.html",
        name=name,
        chosen=chosen,
        first=first,
        others=others,
        customers={"": "the item's owner"} | owners(names, with_ours=False),
        items=names.items,
    )


async def upload(visit: Visit) -> Response:
    if visit.sent("more"):
        return await form(visit)
    customer = visit.sent(_KEY + "customer.id")
    if customer and customer not in (await visit.client.call(listings.names_to_choose)).customers:
        raise InputError(f"The register has no customer {quoted(customer)}. Choose one.")
    common, values = await _common(visit), {}
    fields, _ = _fields(visit, common)
    for field in fields:
        with naming(field.label):
            if value := field.read(visit.sent(_KEY + field.key)):
                values[field.key] = value
    shown = [each.key for each in fields]
    if visit.asked("sop"):
        job = job_fields.under_sop(visit.asked("sop"), common, values, shown)
    else:
        job = job_fields.with_values(common, values, shown)
    return await upload_pages.upload(visit, UserFile("the form", to_toml(job).encode()))
