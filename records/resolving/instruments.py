"""The balance or the comparators of a job, and their qualifications."""

import math
from collections.abc import Collection

from pydantic import BaseModel

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.procedures.results.details import Qualification
from counterpoise.procedures.shared.steps import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, get, values_under
from counterpoise.procedures.sheets.schema import keys_of
from counterpoise.records import history
from counterpoise.records.resolving.resolution import FromRun, Records, Resolution, Taken

_OF_FOUR_READINGS = {"abba", "doublesubstitution", "circular"}


def with_instruments(job: Resolution, procedure: AnyProcedure, records: Records) -> Resolution:
    if "comparator" in procedure.keys:
        return _with_comparators(job, procedure.keys["comparator"], records)
    if "instrument" in procedure.keys:
        bench = next(iter(records.benches), "")
        return _with_instrument(job, ("instrument",), procedure.keys["instrument"], bench, records)
    return job


def _with_comparators(job: Resolution, shape: type[BaseModel], records: Records) -> Resolution:
    registered = [
        {"balance": bench}
        for bench, known in records.benches.items()
        if records.find("instrument", known)
    ]
    tables = f.listed(job.document.get("comparator", registered))
    if not tables:
        raise InputError(
            "comparator: Add a [[comparator]] table with its `id` in the register, or with its own"
            " figures."
        )
    job = job.restating("comparator", tables)
    for index, table in enumerate(tables):
        if isinstance(table, dict):
            bench = str(table.get("balance"))
            job = _with_instrument(job, ("comparator", index), shape, bench, records)
    return job


def _with_instrument(
    job: Resolution, slot: Slot, shape: type[BaseModel], bench: str, records: Records
) -> Resolution:
    table = get(job.document, slot)
    if table is None:
        table = {}
    if not isinstance(table, dict):
        return job
    name = table.get("id", records.benches.get(bench))
    entry = records.find("instrument", name)
    if "id" not in table:
        if entry is None:
            return job
        job = job.taking([Taken((*slot, "id"), name, records.source(entry))])
    keys = set(keys_of(shape)) - {"balance"}
    if "intervals" in table or "ranges" in table:
        keys -= {"max", "d", "e"}
    if "repeatability" in table:  # the register's degrees of freedom belong to another s
        keys.discard("repeatability_dof")
    job = job.taking(records.missing_from(job.document, slot, entry, keys))
    if "repeatability" in keys:
        job = _with_qualification(job, slot, str(name), table.keys(), records)
    return job


def _with_qualification(
    job: Resolution, slot: Slot, name: str, stated: Collection[str], records: Records
) -> Resolution:
    """Each figure that the job does not state comes from the last run that measured it."""
    wanted = {"repeatability"}
    if "offset_ratio" in get(job.document, slot):
        wanted.add("eccentricity")
    wanted -= set(stated)
    sensitivity = job.document.get("sensitivity")
    if isinstance(sensitivity, dict) and "indication_u" not in sensitivity:
        wanted.add("indication_u")
    runs = history.standing(
        records.connection, name, "subject", procedure="comparator", simulated=records.simulated
    )
    for found in reversed(runs):
        tested = found.result.qualification
        assert tested is not None
        offered = {
            "eccentricity": tested.job_keys.eccentricity,
            "indication_u": tested.job_keys.indication_u,
            "repeatability": _repeatability(tested, job.document),
        }
        figures = {key: value for key, value in offered.items() if value and key in wanted}
        if not figures:
            continue
        source = FromRun(found.run)
        taken = [
            Taken(("sensitivity", key) if key == "indication_u" else (*slot, key), value, source)
            for key, value in figures.items()
        ]
        if "repeatability" in figures:
            taken.append(Taken((*slot, "repeatability_dof"), tested.repeatability_dof, source))
        note = f"The {' and '.join(figures)} of {name}: from its qualification in run {found.run}"
        job = job.taking(taken, [f"{note}, at {tested.load}." if tested.load else f"{note}."])
        wanted -= figures.keys()
    return job


def _repeatability(tested: Qualification, job: Document) -> str | None:
    cycles = {f.fold_word(name) for name in values_under(job, ("cycle",)) if not name.isdigit()}
    if tested.repeatability is not None and tested.cycle == "ABBA" and cycles - _OF_FOUR_READINGS:
        # Three readings give a difference √1.5 times the scatter of four.
        return f"{rounded_up(tested.repeatability * math.sqrt(1.5), 3):f} {tested.unit}"
    return tested.job_keys.repeatability
