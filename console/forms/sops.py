"""Forms that enter an SOP: afresh, from a past job or an example, or as a new revision."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.resources import files

from counterpoise.console.forms import items, job_form
from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form
from counterpoise.console.words import said
from counterpoise.office.forms import job_fields
from counterpoise.office.forms.fields import Field, Values
from counterpoise.procedures.catalogue import find_procedure, runnable_procedures, spelled
from counterpoise.procedures.sheets.document import Document, fill, parse_toml
from counterpoise.procedures.sheets.fields import listed
from counterpoise.records.register.sop import RegisteredSop, of_one_job

_OWN = "sop."  # begins the keys of the fields that are not the job's


def _own_fields(sop: Document) -> list[Field]:
    procedure, keys = find_procedure(sop["job"])[1], ["id", "revision", "description"]
    if procedure.is_of_weights:
        keys.append("class")
    elif procedure.calibrates == "instrument":
        keys += ["max", "e"]
    return [
        Field.of(
            RegisteredSop,
            key,
            key=_OWN + key,
            default=", ".join(map(str, listed(sop.get(key, "")))),
        )
        for key in keys
    ]


def sop_form(context: Context, title: str, sop: Document) -> Form:
    own, job = _own_fields(sop), sop["job"]
    of_job = job_fields.first_fields(job, apart_from=job_form.OF_THE_ITEM)
    of_job = [replace(each, is_needed=False) for each in of_job]

    async def finish(values: Values) -> str:
        table = {
            f.key.removeprefix(_OWN): f.for_a_file(values[f.key]) for f in own if f.key in values
        }
        table["job"] = job_fields.with_values(job, values, [each.key for each in of_job])
        return items.told(await items.enter_tables(context, {"sop": [table]}, only_new=False))

    advice = said("What is left blank is asked for in each job. F6 adds any other key.")
    if find_procedure(job)[1].is_of_weights and "class" not in sop:
        advice += " " + said("With no class, it is offered for weights of every class.")
    return Form(title, "Enter it", [*own, *of_job], finish, advice=advice, job=job)


def of_procedure(context: Context, name: str) -> Form:
    return sop_form(
        context,
        said("New SOP: {name}", name=said(name)),
        {"revision": "1", "job": {"procedure": name}},
    )


def of_revision(context: Context, name: str) -> Form:
    sop = context.sop(name)
    title = said("SOP {id}, after revision {revision}", id=sop.id, revision=sop.revision)
    return sop_form(context, title, sop.table | {"revision": ""})


def of_past_job(context: Context, title: str, text: str) -> Form:
    """An SOP with all that a job states, apart from its item and its customer."""
    job = job_fields.in_full(job_form.with_procedure(context, parse_toml(text)))
    procedure = find_procedure(job)[1]
    own: Document = {"revision": "1"}
    if isinstance(job.get("sop"), str):  # it is for the same items as that one
        earlier = context.sop(job["sop"]).table
        own |= {key: earlier[key] for key in ("class", "max", "e") if key in earlier}
        job = earlier["job"] | job
    subjects = procedure.subjects_in(job)
    left_out = [*of_one_job(job), ("title",), ("as_found",)]
    left_out += [
        ("weight", n) for n, w in enumerate(job.get("weight", [])) if w.get("id") in subjects
    ]
    job = fill(job, [(slot, None) for slot in left_out])
    job = {key: value for key, value in job.items() if value not in ({}, [])}
    return sop_form(context, said("New SOP from {title}", title=title), own | {"job": job})


def _examples() -> Iterator[Document]:
    folder = files("counterpoise.examples").joinpath("laboratories")
    for each in sorted(folder.iterdir(), key=lambda each: each.name):
        if each.is_dir():
            for sop in parse_toml(each.joinpath("sops.toml").read_text(encoding="utf-8"))["sop"]:
                yield sop | {"job": spelled(sop["job"])}


def new_sops() -> dict[str, Callable[[Context], Form]]:
    """The forms for a new SOP, by their lines on the home screen."""
    forms: dict[str, Callable[[Context], Form]] = {
        said("New SOP: {name}", name=said(name)): partial(of_procedure, name=name)
        for name in runnable_procedures()
    }
    for sop in _examples():
        title = said("New SOP from the example {sop}", sop=sop["id"])
        forms[f"{title}  {sop['description']}"] = partial(sop_form, title=title, sop=sop)
    return forms
