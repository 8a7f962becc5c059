"""A job that follows an SOP: the SOP's keys under the job's own, and where the two differ."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from counterpoise.language.message import Message, worded
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError, naming, nearest, quoted
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.catalogue import find_procedure, spelled
from counterpoise.procedures.doubts import Doubt, reservation
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, get, slot_text
from counterpoise.procedures.sheets.schema import fold_key
from counterpoise.records.register import lookup
from counterpoise.records.register.old_rows import says
from counterpoise.records.register.revisions import revisions_of
from counterpoise.records.register.sop import RegisteredSop
from counterpoise.records.resolving.resolution import Records

NAMED_BY_ID = ("customer", "instrument", "item", "vessel", "order")  # tables, by their id alone
_OF_THE_METHOD: tuple[Slot, ...] = (
    *(("report", key) for key in ("digits", "rounding", "step", "cmc", "cmc_relative")),
    *((key,) for key in ("rule", "limit", "in_service", "spread", "plan", "sequences", "cg18")),
    ("conformity", "rule"),
)
_LONGEST = 300  # characters of a value in a departure
_Difference = tuple[Slot, Any, Any]  # its place, the job's value, and the SOP's


def sop_named(records: Records, name: object, revision: object = None) -> RegisteredSop:
    """An SOP as it stands for a job, or one of its revisions."""
    records.require_not_retired("sop", name)
    entry = records.standard("sop", name)
    if entry is None:
        known = [each.id for each in lookup.entries(records.connection, "sop")]
        raise InputError(
            worded(
                "sop: The register has no SOP {name}. {nearest}",
                name=quoted(name),
                nearest=nearest(str(name), known),
            )
        )
    if revision is None:
        return entry.sop
    revisions = revisions_of(entry)
    if f.text(revision) not in revisions:
        raise InputError(
            worded(
                "sop.revision: {id} has no revision {revision}. {nearest}",
                id=entry.id,
                revision=quoted(revision),
                nearest=nearest(str(revision), revisions),
            )
        )
    return revisions[f.text(revision)].sop


def _are_tables(value: Any) -> bool:
    return value != [] and all(isinstance(each, dict) for each in f.listed(value))


def _merged(own: Any, common: Any, slot: Slot, differences: list[_Difference]) -> Any:
    """The job's value over the SOP's. Tables are merged key by key, and rows one by one."""
    if isinstance(own, dict) and isinstance(common, dict):
        both = [key for key in own if key in common]
        merged = {key: _merged(own[key], common[key], (*slot, key), differences) for key in both}
        return common | own | merged
    if _are_tables(own) and _are_tables(common):
        ours, theirs = f.listed(own), f.listed(common)
        if slot == ("weight",):
            named = {str(table.get("id")): table for table in theirs}
            ours = [
                _merged(table, named.pop(str(table.get("id")), {}), (*slot, n), differences)
                for n, table in enumerate(ours)
            ]
            return [*ours, *named.values()]
        if len(ours) == len(theirs):
            pairs = enumerate(zip(ours, theirs, strict=True))
            return [_merged(a, b, (*slot, n), differences) for n, (a, b) in pairs]
    key = str(slot[-1])
    if not says({key: f.listed(own)}, key, f.listed(common)):
        differences.append((slot, own, common))
    return own


def _additions(own: Document, common: Document) -> list[_Difference]:
    """Where a job changes the method by a key that its SOP does not have."""
    found: list[_Difference] = [
        (slot, get(own, slot), "nothing")
        for slot in _OF_THE_METHOD
        if get(own, slot) is not None and get(common, slot) is None
    ]
    for row in range(len(f.listed(own.get("piece", []))) if "cycles" in common else 0):
        cycles = get(own, ("piece", row, "cycles"))
        if not (cycles is None or says(common, "cycles", cycles) or says(own, "cycles", cycles)):
            found.append((("piece", row, "cycles"), cycles, common["cycles"]))
    return found


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        words = ", ".join(f"{key} {_in_words(each)}" for key, each in value.items())
    elif isinstance(value, list):
        words = ("; " if _are_tables(value) else ", ").join(map(_in_words, value))
    else:
        words = str(value)
    return words if len(words) <= _LONGEST else f"{words[:_LONGEST]}…"


def _is_among(own: Any, common: Any, records: Records) -> bool:
    """Whether the job's standards are all among the SOP's, which may name whole sets."""
    allowed = {str(name) for name in f.listed(common)}
    for name in list(allowed):
        allowed |= {piece.id for piece in lookup.members(records.connection, name)}
    return allowed >= {str(name) for name in f.listed(own)}


def with_sop(document: Document, records: Records) -> Document:
    """The job with all that its SOP states, the revision, and each departure from it."""
    key = next((each for each in document if fold_key(each) == "sop"), None)
    if key is None:
        return document
    stated = document[key] if isinstance(document[key], dict) else {"id": document[key]}
    if "revision" in stated and not lookup.ever_named(
        records.connection, "sop", str(stated.get("id"))
    ):
        return document  # it was filled in elsewhere
    with naming("sop"):
        name = f.identifier(stated.get("id", ""))
    sop = sop_named(records, name, stated.get("revision"))
    own = {each: value for each, value in document.items() if each != key}
    if not any(fold_key(each) == "procedure" for each in own):
        own["procedure"] = sop.job["procedure"]
    if find_procedure(own)[0] != find_procedure(sop.job)[0]:
        raise InputError(
            worded(
                "procedure: SOP {id} is for {sop}. Leave it out.",
                id=sop.id,
                sop=sop.job["procedure"],
            )
        )
    own = spelled(own)
    own |= {each: {"id": own[each]} for each in NAMED_BY_ID if isinstance(own.get(each), str | int)}
    differences: list[_Difference] = []
    merged: Document = _merged(own, sop.job, (), differences)
    differences += _additions(own, sop.job)
    pool = (sop.procedure.register.pool,)
    departures = [
        {"key": slot_text(slot), "in_job": _in_words(ours), "in_sop": _in_words(theirs)}
        for slot, ours, theirs in differences
        if not (slot == pool and _is_among(ours, theirs, records))
    ]
    used = {
        "id": sop.id,
        "revision": sop.revision,
        "description": sop.description,
        "departures": departures,
    }
    return merged | {"sop": {each: value for each, value in used.items() if value}}


def _misfits(sop: RegisteredSop, job: Document) -> Iterator[Message]:
    subjects = sop.procedure.subjects_in(job)
    for table in [*f.listed(job.get("weight", [])), *f.listed(job.get("box", []))]:
        is_subject = isinstance(table, dict) and ("pieces" in table or table.get("id") in subjects)
        if is_subject and not sop.is_for_class(table.get("class", "")):
            yield Message("for_classes", "class {classes: or }", classes=sop.classes)
    for key, wanted in (("max", sop.max), ("e", sop.e)):
        with suppress(InputError):  # the sheet's check will say what is wrong
            if wanted and parse_quantity(str(get(job, ("instrument", key))), "mass") != wanted:
                label = "Max" if key == "max" else key
                yield Message("marked_as", "{key} = {value}", key=label, value=printed.mass(wanted))


def doubts_of_sop(job: Document, records: Records) -> list[Doubt]:
    """A reservation if the SOP was written for other items than this job's."""
    name, revision = get(job, ("sop", "id")), get(job, ("sop", "revision"))
    if revision is None or not records.named("sop", name):
        return []
    sop = sop_named(records, name, revision)
    misfits = list(dict.fromkeys(_misfits(sop, job)))
    if not misfits:
        return []
    doubt = reservation(
        "sop_for_other_items",
        "SOP {sop} is for {wanted: and }, and this item is not such a one.",
        sop=sop.id,
        wanted=misfits,
    )
    return [doubt]
