"""The points of a control chart, gathered from results and from the register."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import Connection

from counterpoise.language.message import Message, phrase
from counterpoise.language.needs import Need
from counterpoise.metrology.control_charts import Mark, Observed
from counterpoise.metrology.errors import InputError, nearest
from counterpoise.metrology.units import grams_per, parse_quantity
from counterpoise.procedures.results.details import BalancePoint
from counterpoise.procedures.results.result import Measurement, Result
from counterpoise.procedures.shared.cycles import variance_factor
from counterpoise.procedures.sheets.document import parse_toml, values_under
from counterpoise.records import journal
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.runs import history, lineage
from counterpoise.records.runs.history import DatedResult
from counterpoise.records.runs.items_used import basis_of, entry_used
from counterpoise.records.runs.lineage import run_named


def corrections_in(found: DatedResult, item: str) -> Iterator[Observed]:
    source = run_named(found.run)
    checks = [check for check in found.result.check_standards if check.id == item]
    for check in checks:
        scale = grams_per(check.unit)
        accepted = None
        if check.accepted is not None:
            accepted = check.accepted * scale, math.hypot(check.sd, check.accepted_u or 0) * scale
        yield Observed(found.day, source, check.value * scale, check.U * scale, accepted=accepted)
    if checks:
        return
    for measurement in found.result.results:
        if measurement.weight and measurement.weight.id == item:
            scale = grams_per(measurement.unit)
            yield Observed(found.day, source, measurement.value * scale, measurement.U * scale)


def _whose(connection: Connection, run: int, item: str, entries: Sequence[Entry]) -> str:
    """The owner of the weight that a run had under this id."""
    started = journal.first_event(connection, run)
    entry = entry_used(connection, basis_of(connection, started), "weight", item)
    entry = entry or next((e for e in entries for c in e.certificates if c.from_run == run), None)
    if entry:
        return entry.owner or lookup.OURS
    return next(reversed(started.items.customer), lookup.OURS)


def _of_one_owner(
    connection: Connection, item: str, owner: str | None, *, simulated: bool, newest: int | None
) -> tuple[Entry | None, list[tuple[str, DatedResult]]]:
    """The weight, and each of its results with the id that it had then."""
    entries = lookup.named(connection, "weight", item)
    by_owner: dict[str, list[DatedResult]] = {e.owner or lookup.OURS: [] for e in entries}
    for found in history.standing(
        connection, item, "subject", "check", simulated=simulated, newest=newest
    ):
        if any(corrections_in(found, item)):
            by_owner.setdefault(_whose(connection, found.run, item, entries), []).append(found)
    if owner is None and len(entries) == 1:
        owner = entries[0].owner or lookup.OURS
    elif owner is None and len(by_owner) == 1:
        (owner,) = by_owner
    if by_owner and owner not in by_owner:
        raise InputError(f"Say whose {item} is meant. {nearest(owner or '', by_owner)}", Need.OWNER)
    entry = next(reversed(lookup.owned_by(entries, owner or "")), None)
    if entry is None:
        return None, [(item, each) for each in by_owner.get(owner or "", [])]

    def used_as(name: str, found: DatedResult) -> str | None:
        basis = basis_of(connection, journal.first_event(connection, found.run))
        used = entry_used(connection, basis, "weight", name)
        return used.key if used else None

    own = [
        (item, each) for each in by_owner[owner or ""] if used_as(item, each) in (None, entry.key)
    ]
    for name in (each for each in entry.names if each != item):
        earlier = history.standing(
            connection, name, "subject", "check", simulated=simulated, newest=newest
        )
        own += [(name, each) for each in earlier if used_as(name, each) == entry.key]
    return entry, own


def masses(
    connection: Connection,
    item: str,
    owner: str | None = None,
    *,
    simulated: bool,
    newest: int | None = None,
) -> list[Observed]:
    """A weight's corrections since it was last adjusted, in g.

    They are from its calibrations, from its uses as a check standard, and from its certificates.
    """
    entry, results = _of_one_owner(connection, item, owner, simulated=simulated, newest=newest)
    weights = list(map(entry.weight, entry.certificates)) if entry else []
    adjusted = {run_named(w.from_run) for w in weights if w.adjusted and w.from_run}
    points: list[Observed] = []
    for name, found in results:
        points += corrections_in(found, name)
        job = parse_toml(journal.first_event(connection, found.run).job)
        if name in values_under(job.get("as_found"), ("id",)):
            adjusted.add(run_named(found.run))
    weighings = {lineage.first_run(connection, found.run) for _, found in results}
    for weight in weights:
        run = weight.from_run
        if (
            run
            and journal.has_run(connection, run)
            and lineage.first_run(connection, run) in weighings
        ):
            continue
        if weight.offset is not None and weight.U and weight.k:
            day, source = str(weight.calibrated or ""), Message("a_certificate", "certificate")
            if weight.certificate:
                source = Message(
                    "certificate_number", "certificate {number}", number=weight.certificate
                )
            points.append(Observed(day, source, weight.offset, 2 * weight.U / weight.k))
            if weight.adjusted:
                adjusted.add(source)
    points.sort(key=lambda point: point.day)
    life = points[max((n for n, p in enumerate(points) if p.source in adjusted), default=0) :]
    return [p._replace(mark="adjusted") if p.source in adjusted else p for p in life]


class _Scatter(NamedTuple):
    s: float  # g
    dof: int
    cycle: str
    load: str


def _scatters(result: Result, item: str) -> Iterator[_Scatter]:
    tested = result.qualification
    if tested and tested.repeatability is not None:
        assert tested.repeatability_dof and tested.cycle and tested.load  # of the same test
        s = tested.repeatability * grams_per(tested.unit)
        yield _Scatter(s, tested.repeatability_dof, tested.cycle, tested.load)
    for measurement in result.results:
        cycles, weight = measurement.substitution, measurement.weight
        if weight and cycles and cycles.s is not None and cycles.comparator in (item, None):
            s = cycles.s * grams_per(measurement.unit)
            yield _Scatter(s, len(cycles.differences) - 1, cycles.cycle, weight.nominal)


def deviations_in(found: DatedResult, item: str, load: Decimal | None) -> Iterator[Observed]:
    """A comparator's s in g, each as that of an ABBA cycle, at one load or at all."""
    for scatter in _scatters(found.result, item):
        if load in (None, parse_quantity(scatter.load, "mass")):
            s = scatter.s / math.sqrt(variance_factor(scatter.cycle))
            yield Observed(
                found.day, phrase([run_named(found.run), scatter.load]), s, dof=scatter.dof
            )


def deviations(
    connection: Connection,
    item: str,
    load: Decimal | None,
    *,
    simulated: bool,
    newest: int | None = None,
) -> list[Observed]:
    results = history.standing(
        connection, item, "subject", "standard", "bench", simulated=simulated, newest=newest
    )
    return [point for found in results for point in deviations_in(found, item, load)]


def _single_errors(result: Result) -> Iterator[tuple[Decimal, float]]:
    """Each load with its error in g, of tests that were done alone and so have no uncertainty."""
    for table in (each for each in result.tables if each.code == "indications"):
        scale = grams_per(result.other_figures["unit"])
        for *_, indication, error in table.rows:
            if isinstance(error, float):
                yield Decimal(f"{(float(str(indication)) - error) * scale:.3g}"), error * scale


def loads_in(result: Result) -> list[Decimal]:
    """The loads in g at which a balance was tested with no tare."""
    points = ((m.measurand, m.unit) for m in result.results)
    loads = [_load(p, unit) for p, unit in points if isinstance(p, BalancePoint) and not p.tare]
    return loads or [load for load, _ in _single_errors(result)]


def _load(point: BalancePoint, unit: str) -> Decimal:
    """Its nominal load. The weights' corrections are far below the third digit."""
    return Decimal(f"{point.load * grams_per(unit):.3g}")


def errors_in(found: DatedResult, load: Decimal) -> Iterator[Observed]:
    """A balance's error in g at one load: as found, and then as left if it was adjusted."""
    stages: dict[str, Measurement] = {}
    if not found.result.results:
        errors = [e for at, e in _single_errors(found.result) if at == Decimal(f"{load:.3g}")]
        yield from (Observed(found.day, run_named(found.run), error) for error in errors[:1])
    for each in found.result.results:
        point = each.measurand
        if not isinstance(point, BalancePoint) or point.tare:
            continue
        if _load(point, each.unit) == Decimal(f"{load:.3g}"):
            stages.setdefault(point.stage, each)
    for number, each in enumerate(stages.values()):
        scale, source = grams_per(each.unit), run_named(found.run)
        mark: Mark | None = "adjusted" if number else None
        yield Observed(found.day, source, each.value * scale, each.U * scale, mark=mark)


def volumes_in(found: DatedResult) -> Iterator[Observed]:
    """A vessel's largest volume, in its result's unit. For a pipette it is of the first channel."""
    stages: dict[str, Measurement] = {}
    for each in sorted(found.result.results, key=lambda each: -float(f"{each.value:.1g}")):
        stages.setdefault(str(getattr(each.measurand, "stage", "")), each)
    for number, stage in enumerate(sorted(stages)):  # "as found" comes before "as left"
        each = stages[stage]
        mark: Mark | None = "adjusted" if number else None
        yield Observed(found.day, run_named(found.run), each.value, each.U, mark=mark)


def calibrations(
    connection: Connection, entry: Entry, *, simulated: bool, newest: int | None
) -> list[DatedResult]:
    """The results of this very balance or vessel, under each id that it has had."""
    found = []
    for name in entry.names:
        for each in history.standing(
            connection, name, "subject", simulated=simulated, newest=newest
        ):
            basis = basis_of(connection, journal.first_event(connection, each.run))
            if (used := entry_used(connection, basis, entry.kind, name)) and used.key == entry.key:
                found.append(each)
    return sorted(found, key=lambda each: (each.day, each.run))


def with_repairs(points: Sequence[Observed], entry: Entry | None) -> list[Observed]:
    """The points, with a mark on the first after each repair."""
    marked = list(points)
    for day in entry.repairs if entry else ():
        first = next((n for n, point in enumerate(points) if point.day >= day), None)
        if first is not None:
            marked[first] = marked[first]._replace(mark="repaired")
    return marked
