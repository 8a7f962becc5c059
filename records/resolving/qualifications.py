"""A comparator's figures, from the qualification at the nearest load at or above the job's."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.rounding import rounded_up
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.catalogue import QUALIFICATION, check_worksheet
from counterpoise.procedures.comparator import ComparatorSheet
from counterpoise.procedures.results.details import Qualification
from counterpoise.procedures.shared.cycles import variance_factor
from counterpoise.procedures.shared.loading import Cargo
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.benches import from_qualification, without_qualification
from counterpoise.procedures.sheets.document import Document, Slot, get, parse_toml, values_under
from counterpoise.records.events import Beginning, ItemUsed
from counterpoise.records.resolving.resolution import FromRun, Records, Resolution, Taken
from counterpoise.records.runs import history, lineage
from counterpoise.records.runs.history import DatedResult

_OF_FOUR_READINGS = {"abba", "doublesubstitution", "circular"}


@dataclass(frozen=True)
class _Measured:
    """One figure of one qualification."""

    figure: str
    load: Decimal
    run: int
    keys: Document  # as a job states it


def _standing(name: str, records: Records) -> list[tuple[DatedResult, Beginning]]:
    """A comparator's qualifications. Of one that was corrected, the newest version of that time."""
    connection = records.connection
    newest: dict[int, tuple[DatedResult, Beginning]] = {}
    for found in history.results(
        connection, name, "subject", procedure=QUALIFICATION, simulated=records.simulated
    ):
        line = lineage.ancestry(connection, found.run)
        if records.version is not None and line[0].seq > records.version:
            continue
        if records.version is None and not lineage.stands(connection, found.run):
            continue
        if any(
            used.kind == "instrument" and not _is_ours(used, records) for used in _used(line[0])
        ):
            continue
        first = line[-1].run
        if first not in newest or newest[first][0].run < found.run:
            newest[first] = found, line[0]
    return list(newest.values())


def _used(started: Beginning) -> list[ItemUsed]:
    return started.rests_on.items if started.rests_on else []


def _is_ours(used: ItemUsed, records: Records) -> bool:
    """Whether a run used our comparator, and not a customer's with the same id."""
    ours = records.standard("instrument", used.id)
    return ours is None or ours.key == used.item


def _measured(name: str, job: Document, records: Records) -> Iterator[_Measured]:
    """The figures of each qualification from on or before the job's day, oldest first."""
    for found, started in _standing(name, records):
        sheet = check_worksheet(parse_toml(started.job)).sheet
        tested = found.result.qualification
        assert isinstance(sheet, ComparatorSheet) and tested is not None
        day = sheet.run.day or started.moment.astimezone().date()
        if day > records.day or records.is_later_that_day(day, found.run):
            continue
        if sheet.repeatability:
            keys: Document = {
                "repeatability": _repeatability(tested, job),
                "repeatability_dof": tested.repeatability_dof,
            }
            load = sheet.load(sheet.repeatability.test, "test").nominal
            yield _Measured("repeatability", load, found.run, keys)
        if sheet.eccentricity:
            load = Cargo.of(sheet, sheet.eccentricity.load, "load").nominal
            keys = {"eccentricity": tested.job_keys.eccentricity}
            yield _Measured("eccentricity", load, found.run, keys)
        if sheet.sensitivity:
            load = sheet.load(sheet.sensitivity.load, "load").nominal
            keys = {"indication_u": tested.job_keys.indication_u}
            yield _Measured("indication_u", load, found.run, keys)


def sensitivity_found(name: str, records: Records) -> tuple[float, int] | None:
    """The factor that a comparator's newest test of sensitivity found, and that test's run."""
    for found, _ in reversed(_standing(name, records)):
        tested = found.result.qualification
        if tested and tested.sensitivity_factor and found.day <= str(records.day):
            return tested.sensitivity_factor, found.run
    return None


def _repeatability(tested: Qualification, job: Document) -> str | None:
    cycles = {f.fold_word(name) for name in values_under(job, ("cycle",)) if not name.isdigit()}
    if tested.repeatability is not None and tested.cycle == "ABBA" and cycles - _OF_FOUR_READINGS:
        of_three = tested.repeatability * math.sqrt(variance_factor("ABA"))
        return f"{rounded_up(of_three, 3):f} {tested.unit}"
    return tested.job_keys.repeatability


def _load_of(job: Document) -> Decimal | None:
    """The load of a substitution. None where the sheet is at fault, which its check will say."""
    names = set(values_under(job, ("test",)))
    for table in f.listed(job.get("weight", [])):
        if isinstance(table, dict) and str(table.get("id")).strip() in names:
            try:
                return parse_quantity(str(table.get("nominal")), "mass")
            except InputError:
                return None
    return None


def with_qualification(
    job: Resolution, slot: Slot, name: str, stated: Collection[str], records: Records
) -> Resolution:
    """Add each figure that the job needs and does not state. `slot` is the comparator's table."""
    wanted = {"repeatability"}
    if "offset_ratio" in get(job.document, slot):
        wanted.add("eccentricity")
    wanted -= set(stated)
    sensitivity = job.document.get("sensitivity")
    if isinstance(sensitivity, dict) and "indication_u" not in sensitivity and len(slot) == 1:
        wanted.add("indication_u")
    if not wanted or "qualified" in stated:
        return job
    newest = {
        (each.figure, each.load): each
        for each in _measured(name, job.document, records)
        if each.figure in wanted
    }
    offered = sorted(newest.values(), key=lambda each: each.load)
    load = None
    if slot[0] == "comparator":
        job = _with_every_load(job, slot, offered)
    else:
        load = _load_of(job.document)
        offered = [each for each in offered if load is not None and each.load >= load]
        job = _with_nearest(job, slot, name, offered)
    if "repeatability" in wanted - {each.figure for each in offered}:
        has_figure = "repeatability" in get(job.document, slot)
        job = job.taking([], [without_qualification(name, load, has_figure=has_figure)])
    return job


def _with_every_load(job: Resolution, slot: Slot, offered: list[_Measured]) -> Resolution:
    """Add the figures at every load, since a set or a design picks for each of its own."""
    taken = [
        Taken(
            (*slot, "qualified", index),
            {"load": mass_text(each.load), "run": each.run, **each.keys},
            FromRun(each.run),
        )
        for index, each in enumerate(offered)
    ]
    return job.taking(taken)


def _with_nearest(job: Resolution, slot: Slot, name: str, offered: list[_Measured]) -> Resolution:
    for each in {each.figure: each for each in reversed(offered)}.values():
        table: Slot = ("sensitivity",) if each.figure == "indication_u" else slot
        taken = [Taken((*table, key), value, FromRun(each.run)) for key, value in each.keys.items()]
        job = job.taking(taken, [from_qualification(each.figure, name, each.run, each.load)])
    return job
