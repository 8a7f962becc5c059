"""A worksheet with the facts that the records hold now, in place of those that it took.

A figure follows the register if it is one that the register has given since the job was resolved.
Any other was the job's own, and stays, unless its certificate shows it to be wrong.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.catalogue import OF_WEIGHTS, Worksheet
from counterpoise.procedures.shared.steps import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.document import Document, Slot, fill, get
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import journal
from counterpoise.records.air import imported_air
from counterpoise.records.air.sensor_certificate import SensorCertificate
from counterpoise.records.events import Basis, Finished
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry, parsed_weight
from counterpoise.records.resolving.as_found import found_tables
from counterpoise.records.resolving.instruments import with_figures
from counterpoise.records.resolving.orders import waits
from counterpoise.records.resolving.resolution import Records, Resolution
from counterpoise.records.resolving.tolerances import limit_of
from counterpoise.records.resolving.weight_facts import VALUE, figures_of, same_value
from counterpoise.records.resolving.weights import (
    NO_VALUE,
    OF_OURS,
    standard_described_by,
    table_for,
)
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import entry_used
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet as worksheet_of

_OF_AN_INSTRUMENT = (
    ("repeatability", "repeatability_dof"), ("qualified",), ("eccentricity",), ("d",), ("e",),
    ("offset_ratio",), ("control_factor",), ("exchanger_difference",), ("between_days",),
    ("temperature_coefficient",), ("certificate", "calibrated", "due"), ("nominal",),
    ("reference_temperature",), ("expansion",), ("expansion_limit",), ("tolerance",), ("volume",),
    ("neck_diameter",), ("division",), ("division_length",), ("random_tolerance",), ("limit",),
)  # fmt: skip


@dataclass
class Restated:
    document: Document
    changes: list[str] = field(default_factory=list)
    obstacles: list[str] = field(default_factory=list)  # changes that leave no fact to compute with
    runs: dict[int, str] = field(default_factory=dict)  # that it rests on, each with what it gave

    has_another_value: bool = False  # of a standard, which no result can be indifferent to

    def reserve(self, texts: Sequence[str]) -> None:
        if texts:
            record = self.document.setdefault("run", {})
            record["reservations"] = [*record.get("reservations", []), *dict.fromkeys(texts)]

    def drop_remarks(self, *beginnings: str) -> None:
        """Those that spoke of a fact which no longer holds."""
        record = self.document.get("run", {})
        for key in record.keys() & {"notes", "reservations"}:
            record[key] = [
                text for text in f.listed(record[key]) if not text.startswith(beginnings)
            ]


def _put(table: Document, source: Document, keys: Sequence[str]) -> None:
    for key in keys:
        table.pop(key, None)
    table.update({key: source[key] for key in keys if key in source})


def restate(worksheet: Worksheet, basis: Basis, records: Records) -> Restated:
    restated = Restated(copy.deepcopy(worksheet.document))
    items = worksheet.items()
    named = {*items.subject, *items.standard, *items.check}
    for table in f.listed(restated.document.get("weight", [])):
        if (name := f.identifier(table["id"])) in named:
            _restate_weight(
                restated, table, worksheet, basis, records, subject=name in items.subject
            )
    for key, kind in (
        ("instrument", "instrument"),
        ("comparator", "instrument"),
        ("vessel", "vessel"),
    ):
        if key in worksheet.procedure.keys and key in restated.document:
            if key == "comparator":
                restated.document[key] = f.listed(restated.document[key])
            for index, table in enumerate(f.listed(restated.document[key])):
                slot: Slot = (key, index) if key == "comparator" else (key,)
                if str(table.get("id")) in named:
                    _restate_instrument(restated, slot, kind, worksheet, basis, records)
    _restate_orders(restated, worksheet, basis, records)
    _restate_imported_air(restated, basis, records)
    if worksheet.as_found and worksheet.as_found.run:
        _restate_as_found(restated, worksheet.as_found, records)
    return restated


def _versions(entry: Entry, since: int) -> list[int]:
    events = [*entry.story, *(entry.box.story if entry.box else ())]
    return [since, *sorted(event.seq for event in events if event.seq > since)]


def _restate_weight(
    restated: Restated,
    table: Document,
    worksheet: Worksheet,
    basis: Basis,
    records: Records,
    *,
    subject: bool,
) -> None:
    own = validate(Weight, table)
    entry = entry_used(records.connection, basis, "weight", own.id)
    if entry is None and not subject and own.certificate:
        # It may have been registered since, under the certificate that the sheet cites.
        found = lookup.named(records.connection, "weight", own.id.removesuffix(OF_OURS))
        citing = [
            e for e in found if e.certificate(own.certificate) or e.has_withdrawn(own.certificate)
        ]
        entry = standard_described_by(citing, table)
    if entry is not None:
        _follow(restated, table, own, entry, worksheet.procedure, basis, records, subject=subject)
    _follow_limit(restated, table, own, basis, records)
    if not subject and (run := table.get("from_run")):
        restated.runs[int(f.number(run))] = own.id


def _follow(
    restated: Restated,
    table: Document,
    own: Weight,
    entry: Entry,
    procedure: AnyProcedure,
    basis: Basis,
    records: Records,
    *,
    subject: bool,
) -> None:
    now = records.seen(entry)
    # On the day of its retirement it may have served first.
    if now.is_withdrawn or not (subject or now.is_in_use(records.day - timedelta(days=1))):
        why = "was entered in error" if now.is_withdrawn else "had been retired"
        restated.obstacles.append(f"The register's {now.label} {why}.")
        return

    @cache
    def as_of(version: int) -> Weight | None:
        then = replace(records, version=version).seen(entry)
        return parsed_weight(table_for(then, procedure, records)) if then.story else None

    present = table_for(now, procedure, records)
    current, versions = parsed_weight(present), _versions(entry, basis.version)
    cited = now.certificate(own.certificate)
    is_refuted = now.has_withdrawn(own.certificate) or bool(
        cited and cited.has_value and not same_value(own, now.weight(cited))
    )
    for figure in figures_of(subject=subject):
        follows = figure.agrees(own, current) or any(
            then and figure.agrees(own, then) for then in map(as_of, versions)
        )
        if not follows and not (figure is VALUE and is_refuted):
            continue
        if not figure.agrees(own, current):
            change = (
                f"{own.id} had {figure.stated(table)}; the register now has"
                f" {figure.stated(present)}."
            )
            if figure is VALUE and now.has_withdrawn(own.certificate):
                change = (
                    f"Certificate {own.certificate} of {own.id} was withdrawn or replaced. {change}"
                )
            if figure is VALUE and not same_value(own, current):
                restated.has_another_value = True
            lost_its_value = figure is VALUE and current.offset is None
            if lost_its_value:
                restated.obstacles.append(change)
            elif figure.name != "previous" or "cg18" in procedure.keys:  # only balances use that
                restated.changes.append(change)
            restated.drop_remarks(f"{NO_VALUE} {own.id} ", f"The job gives {own.id} ")
        elif figure is not VALUE or not current.certificate:
            continue
        elif _has_expired(own.due, records) != _has_expired(current.due, records):
            restated.changes.append(
                f"{own.id} was due on {own.due or 'no date'}; the register now has"
                f" {current.due or 'none'}."
            )
        _put(table, present, figure.keys)


def _follow_limit(
    restated: Restated, table: Document, own: Weight, basis: Basis, records: Records
) -> None:
    """The MPE that came from a table follows that table, and the weight's class."""
    if not (own.other_class or "tolerances" in table):
        return
    then = limit_of(own, replace(records, version=basis.version)) if own.mpe else {}
    if not then or float(parse_quantity(then["mpe"], "mass")) != own.mpe:
        return
    if str(table.get("class")) in map(str, WeightClass) and table["class"] != own.other_class:
        table.pop("tolerances", None)
    now = limit_of(validate(Weight, table), records)
    if now.get("mpe") != then["mpe"]:
        mpe = now.get("mpe", "none")
        restated.changes.append(f"{own.id} had an MPE of {then['mpe']}; it now has {mpe}.")
        _put(table, now, ["mpe"])


def _has_expired(due: date | None, records: Records) -> bool:
    return due is not None and due < records.day


def _restate_instrument(
    restated: Restated, slot: Slot, kind: str, worksheet: Worksheet, basis: Basis, records: Records
) -> None:
    table = get(restated.document, slot)
    name, shape = str(table["id"]), worksheet.procedure.keys[str(slot[0])]
    entry = entry_used(records.connection, basis, kind, name)
    if entry and entry.is_withdrawn:
        restated.obstacles.append(f"The register's {entry.label} was entered in error.")
        return
    bare = {
        key: table[key] for key in ("id", "offset_ratio", "intervals", "ranges") if key in table
    }
    job = fill(restated.document, [(slot, bare)])
    job.get("sensitivity", {}).pop("indication_u", None)

    def given(version: int | None) -> Resolution:
        then = replace(records, version=version)
        seen = then.seen(entry) if entry else None
        return with_figures(Resolution(job), slot, seen, shape, then, stated=bare)

    versions = _versions(entry, basis.version) if entry else [basis.version]
    now = given(None)
    earlier = [given(version).document for version in versions]
    groups = [(slot, keys) for keys in _OF_AN_INSTRUMENT]
    if "indication_u" in restated.document.get("sensitivity", ()):
        groups.append((("sensitivity",), ("indication_u",)))
    for place, keys in groups:
        if "certificate" in keys and name in worksheet.items().subject:
            continue
        ours, present, *thens = (
            {key: each[key] for key in keys if key in each}
            for each in (get(d, place) for d in (restated.document, now.document, *earlier))
        )
        if ours != present and ours in thens:
            restated.changes.append(
                f"{name} had {_words(ours)}; the records now give {_words(present)}."
            )
            _put(get(restated.document, place), present, keys)
            if keys[0] in ("repeatability", "eccentricity", "indication_u"):
                _renew_note(
                    restated, now, f"The {keys[0]} of {name}: from", f"{name} had no qualif"
                )


def _renew_note(restated: Restated, now: Resolution, *beginnings: str) -> None:
    restated.drop_remarks(*beginnings)
    notes = restated.document.setdefault("run", {}).setdefault("notes", [])
    notes += [doubt.text for doubt in now.doubts if doubt.text.startswith(beginnings)]


def _words(table: Document) -> str:
    if "qualified" in table:
        return (
            f"the qualifications of runs {', '.join(str(q.get('run')) for q in table['qualified'])}"
        )
    return ", ".join(f"{key} {value}" for key, value in table.items()) or "none"


def _restate_orders(
    restated: Restated, worksheet: Worksheet, basis: Basis, records: Records
) -> None:
    """The waiting times are the configuration's, which is not on record. So a day that was put
    right counts only where the weights cannot have waited at all."""
    for used in basis.items:
        entry = (
            lookup.by_key(records.connection, used.kind, used.item)
            if used.kind == "order"
            else None
        )
        if entry is None:
            continue
        then, now = entry.as_of(basis.version).details.written, entry.details.written
        if all(then.get(key) == now.get(key) for key in ("received", "cleaned")):
            continue
        if worksheet.sheet.order.id in entry.names:
            restated.document["order"]["received"] = now["received"]
        if worksheet.name in OF_WEIGHTS and (doubts := waits(entry, records)):
            restated.reserve([doubt.text for doubt in doubts])
            restated.changes.append(f"The dates of order {entry.id} have changed.")


def _restate_as_found(restated: Restated, found: AsFound, records: Records) -> None:
    connection = records.connection
    if found.run is None or not journal.has_run(connection, found.run):
        return
    run = lineage.newest(connection, found.run)
    restated.runs[run] = "the result as found"
    ending = journal.ending_of(connection, run)
    if run == found.run or not isinstance(ending, Finished):
        return
    tables = found_tables(ending.result, [weight.id for weight in found.weight])
    if tables != f.listed(restated.document["as_found"]["weight"]):
        restated.changes.append(f"The result as found is now that of run {run}.")
    restated.document["as_found"] |= {"run": run, "weight": tables}


def _restate_imported_air(restated: Restated, basis: Basis, records: Records) -> None:
    air = restated.document.get("air", {})
    used = [each for each in basis.items if each.kind == "sensor"]
    entries = [(each.id, lookup.by_key(records.connection, "sensor", each.item)) for each in used]

    def source(seen_by: Records, quantity: Quantity) -> tuple[str, SensorCertificate] | None:
        found = (
            (name, _sensor_certificate(seen_by.seen(e), quantity, records.day))
            for name, e in entries
            if e
        )
        return next(((name, certificate) for name, certificate in found if certificate), None)

    for quantity in (each for each in QUANTITIES if each in air.get("indicated", {})):
        old, new = (
            source(replace(records, version=basis.version), quantity),
            source(records, quantity),
        )
        cited = [line for line in f.listed(air.get("sensors", [])) if f", {quantity}: " in line]
        # A certificate in the configuration may have been the newer.
        if old == new or (cited and (old is None or old[1].cited_for(old[0]) not in cited)):
            continue
        change = f"The {quantity} certificate of {(new or old or [''])[0]} has changed."
        if new is None:
            restated.obstacles.append(f"{change} The register has none for {records.day}.")
            continue
        restated.changes.append(change)
        if old and air.get(f"{quantity}_u") == old[1].standard_uncertainty():
            air[f"{quantity}_u"] = new[1].standard_uncertainty() or air[f"{quantity}_u"]
        restated.drop_remarks(
            f"The {quantity} sensor's certificate", f"{imported_air.TAKEN_AS_CORRECTED} {quantity}."
        )
        restated.reserve(imported_air.correct(air, *new, records.day))


def restate_air(restated: Restated, state: RunState, basis: Basis, records: Records) -> None:
    """`state` is the run at the bench that took the air."""
    for logger, name in state.at_bench.sensor_ids.items():
        for entry in lookup.ever_named(records.connection, "sensor", name)[-1:]:
            then, now = replace(records, version=basis.version).seen(entry), records.seen(entry)
            for quantity in QUANTITIES:
                old, new = (
                    _sensor_certificate(each, quantity, records.day) for each in (then, now)
                )
                samples = [
                    sample.loggers[logger]
                    for sample in state.air
                    if logger in sample.loggers and sample.sources.get(quantity) == logger
                ]
                if old == new or not samples:
                    continue
                # A certificate in the configuration may have been the newer.
                if old and samples[0].certificates.get(quantity) not in (
                    old.number,
                    new and new.number,
                ):
                    continue
                change = f"The {quantity} certificate of {name} has changed."
                if new is None:
                    restated.obstacles.append(f"{change} The register has none for {records.day}.")
                else:
                    restated.changes.append(change)
                    _correct_air(restated, state, logger, old, new, records.day)


def _sensor_certificate(entry: Entry, quantity: str, day: date) -> SensorCertificate | None:
    own = [each for each in entry.all_in_force(day) if each.quantity == quantity]
    return own[0].of_sensor() if own and not entry.is_withdrawn else None


def _correct_air(
    restated: Restated,
    state: RunState,
    logger: str,
    old: SensorCertificate | None,
    new: SensorCertificate,
    day: date,
) -> None:
    quantity, air = new.quantity, restated.document.get("air", {})
    samples, doubts = [], []
    for sample in state.air:
        logged = sample.loggers.get(logger)
        if logged and quantity in logged.indicated and quantity not in (sample.typed or ()):
            digits, _, unit = logged.indicated[quantity].partition(" ")
            value, own = new.correct((Decimal(digits), unit), day)
            sample = sample.with_values({quantity: value})
            doubts += own
        samples.append(sample)
    if quantity in air:
        air[quantity] = worksheet_of(replace(state, air=samples))["air"][quantity]
    was_taken = old is not None and air.get(f"{quantity}_u") == old.standard_uncertainty()
    if was_taken and new.standard_uncertainty():
        air[f"{quantity}_u"] = new.standard_uncertainty()
    source = f"{logger}, {quantity}: "
    air["sensors"] = [text for text in air.get("sensors", []) if not text.startswith(source)]
    air["sensors"].append(new.cited_for(logger))
    restated.drop_remarks(f"The {quantity} sensor's certificate")
    restated.reserve(doubts)
