"""A worksheet with the facts that the records hold now, in place of those that it took.

A figure follows the register if it is one that the register has given since the job was resolved.
Any other was the job's own, and stays, unless its certificate shows it to be wrong.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache

from counterpoise.language.message import Message, Value, Words
from counterpoise.metrology.classes import WeightClass
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.doubts import Doubt
from counterpoise.procedures.results import terms
from counterpoise.procedures.shared.procedure import AnyProcedure
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document, Slot, fill, get
from counterpoise.procedures.sheets.remarks import with_doubts, without_doubts
from counterpoise.procedures.sheets.schema import validate
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import journal
from counterpoise.records.events import Basis, Finished
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry, checked
from counterpoise.records.register.kinds import RegisteredWeight
from counterpoise.records.resolving.as_found import found_tables
from counterpoise.records.resolving.instruments import with_figures
from counterpoise.records.resolving.orders import waits
from counterpoise.records.resolving.resolution import Records, Resolution
from counterpoise.records.resolving.tolerances import limit_of
from counterpoise.records.resolving.weight_facts import VALUE, facts_of, same_value
from counterpoise.records.resolving.weights import OF_OURS, standard_described_by, table_for
from counterpoise.records.runs import lineage
from counterpoise.records.runs.items_used import entry_used

_OF_AN_INSTRUMENT = (
    ("repeatability", "repeatability_dof"), ("qualified",), ("eccentricity",), ("d",), ("e",),
    ("offset_ratio",), ("control_factor",), ("exchanger_difference",), ("between_days",),
    ("temperature_coefficient",), ("certificate", "calibrated", "due"), ("nominal",),
    ("reference_temperature",), ("expansion",), ("expansion_limit",), ("tolerance",), ("volume",),
    ("neck_diameter",), ("division",), ("division_length",), ("random_tolerance",), ("limit",),
        ("intervals", "ranges"), ("max",),
)  # fmt: skip


@dataclass
class Restated:
    """A worksheet's document with the present facts, and what has changed in it."""

    document: Document
    changes: list[Message] = field(default_factory=list)
    obstacles: list[Message] = field(default_factory=list)  # changes that leave no fact to use
    runs: dict[int, Words] = field(default_factory=dict)  # that it rests on, with what each gave
    has_another_value: bool = False  # of a standard, or on the item's plate: that always matters

    def add_doubts(self, doubts: Sequence[Doubt]) -> None:
        self.document |= with_doubts(self.document, doubts)

    def drop_doubts(self, *codes: str, **about: str) -> None:
        """Drop the notes and reservations that have one of these codes, and these values."""

        def is_outdated(message: Message) -> bool:
            has_values = all(message.values.get(name) == each for name, each in about.items())
            return message.code in codes and has_values

        self.document |= without_doubts(self.document, is_outdated)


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
    for run in worksheet.as_found.runs if worksheet.as_found else ():
        _restate_as_found(restated, run, records)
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


def _out_of_use(entry: Entry) -> Message:
    if entry.is_withdrawn:
        return Message(
            "item_withdrawn", "The register's {item} was entered in error.", item=entry.label
        )
    return Message("item_retired", "The register's {item} had been retired.", item=entry.label)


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
        restated.obstacles.append(_out_of_use(now))
        return

    @cache
    def as_of(version: int) -> Weight | None:
        then = replace(records, version=version).seen(entry)
        return (
            checked(RegisteredWeight, table_for(then, procedure, records)) if then.story else None
        )

    present = table_for(now, procedure, records)
    current, versions = checked(RegisteredWeight, present), _versions(entry, basis.version)
    cited = now.certificate(own.certificate)
    is_refuted = now.has_withdrawn(own.certificate) or bool(
        cited and cited.has_value and not same_value(own, now.weight(cited))
    )
    for fact in facts_of(subject=subject):
        follows = fact.agrees(own, current) or any(
            then and fact.agrees(own, then) for then in map(as_of, versions)
        )
        if not follows and not (fact is VALUE and is_refuted):
            continue
        if not fact.agrees(own, current):
            change = Message(
                "fact_changed",
                "{item} had {before}; the register now has {now}.",
                item=own.id,
                before=fact.stated(table),
                now=fact.stated(present),
            )
            if fact is VALUE and now.has_withdrawn(own.certificate):
                change = Message(
                    "certificate_gone",
                    "Certificate {number} of {item} was withdrawn or replaced. {change}",
                    number=own.certificate,
                    item=own.id,
                    change=change,
                )
            if fact is VALUE and not same_value(own, current):
                restated.has_another_value = True
            lost_its_value = fact is VALUE and current.offset is None
            if lost_its_value:
                restated.obstacles.append(change)
            elif fact.name != "previous" or procedure.register.uses_previous_mass:
                restated.changes.append(change)
            restated.drop_doubts("no_registered_value", "differs_from_register", item=own.id)
        elif fact is not VALUE or not current.certificate:
            continue
        elif _has_expired(own.due, records) != _has_expired(current.due, records):
            restated.changes.append(
                Message(
                    "due_changed",
                    "{item} was due on {before}; the register now has {now}.",
                    item=own.id,
                    before=own.due or Message("no_date", "no date"),
                    now=current.due or terms.NONE,
                )
            )
        _put(table, present, fact.keys)


def _follow_limit(
    restated: Restated, table: Document, own: Weight, basis: Basis, records: Records
) -> None:
    """Let an MPE that came from a table follow that table, and the weight's class."""
    if not (own.other_class or "tolerances" in table):
        return
    then = limit_of(own, replace(records, version=basis.version)) if own.mpe else {}
    if not then or float(parse_quantity(then["mpe"], "mass")) != own.mpe:
        return
    if str(table.get("class")) in map(str, WeightClass) and table["class"] != own.other_class:
        table.pop("tolerances", None)
    now = limit_of(validate(Weight, table), records)
    if now.get("mpe") != then["mpe"]:
        restated.changes.append(
            Message(
                "mpe_changed",
                "{item} had an MPE of {before}; it now has {now}.",
                item=own.id,
                before=then["mpe"],
                now=now.get("mpe", terms.NONE),
            )
        )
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
        restated.obstacles.append(_out_of_use(entry))
        return
    kept = ["id", "offset_ratio"]
    if not (entry and any(each.values.keys() & {"intervals", "ranges"} for each in entry.story)):
        kept += ["intervals", "ranges"]
    bare = {key: table[key] for key in kept if key in table}
    job = fill(restated.document, [(slot, bare)])
    if slot[0] == "instrument":  # a set's is stated once, for all its comparators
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
                Message(
                    "figure_changed",
                    "{item} had {before}; the records now give {now}.",
                    item=name,
                    before=_words(ours),
                    now=_words(present),
                )
            )
            _put(get(restated.document, place), present, keys)
            if name in worksheet.items().subject and keys[0] in ("max", "d", "e", "intervals"):
                restated.has_another_value = True
            if keys[0] in ("repeatability", "eccentricity", "indication_u"):
                _renew_notes(restated, now, name, keys[0])


def _renew_notes(restated: Restated, now: Resolution, name: str, key: str) -> None:
    """Say anew from which qualification a comparator's figure comes."""
    restated.drop_doubts("from_qualification", item=name, key=key)
    restated.drop_doubts("no_qualification", item=name)
    restated.add_doubts([each for each in now.doubts if each.message.values.get("key", key) == key])


def _words(table: Document) -> Value:
    if "qualified" in table:
        runs = [str(each.get("run")) for each in table["qualified"]]
        return Message("qualifications_of_runs", "the qualifications of runs {runs}", runs=runs)
    parts = table.get("intervals") or table.get("ranges")
    if parts:
        return [f"max {part['max']} with d {part['d']}" for part in parts]
    return [f"{key} {value}" for key, value in table.items()] or terms.NONE


def _restate_orders(
    restated: Restated, worksheet: Worksheet, basis: Basis, records: Records
) -> None:
    """Take the present dates of the job's orders.

    The waiting times are the configuration's, which is not on record. So a day that was put right
    counts only where the weights cannot have waited at all.
    """
    for used in basis.items:
        entry = (
            lookup.by_key(records.connection, used.kind, used.item)
            if used.kind == "order"
            else None
        )
        if entry is None:
            continue
        # An order that was booked at a site came into this register only after the run began.
        then, now = entry.as_of(max(basis.version, entry.story[0].seq)).order, entry.order
        if (then.received, then.cleaned) == (now.received, now.cleaned):
            continue
        if worksheet.sheet.order.id in entry.names:
            restated.document["order"]["received"] = now.received.isoformat()
        if worksheet.procedure.is_of_weights and (doubts := waits(entry, records)):
            restated.add_doubts(doubts)
            restated.changes.append(
                Message(
                    "order_dates_changed",
                    "The dates of order {order} have changed.",
                    order=entry.id,
                )
            )


def _restate_as_found(restated: Restated, taken: int, records: Records) -> None:
    """Follow one run of the weights as found to the run that has taken its place."""
    connection, found = records.connection, restated.document["as_found"]
    if not journal.has_run(connection, taken):
        return
    run = lineage.newest(connection, taken)
    restated.runs[run] = Message("the_result_as_found", "the result as found")
    ending = journal.ending_of(connection, run)
    if run == taken or not isinstance(ending, Finished):
        return
    found["weight"] = f.listed(found["weight"])
    own = [table for table in found["weight"] if table.get("run", found.get("run")) == taken]
    for table in own:
        now = next(iter(found_tables(ending.result, [str(table["id"])])), {})
        if any(table.get(key) != now.get(key) for key in ("correction", "U", "k", "conforms")):
            change = Message(
                "as_found_changed", "The result as found is now that of run {run}.", run=run
            )
            restated.changes += [change] if change not in restated.changes else []
        if now:
            _put(table, now, ("correction", "U", "k", "conforms"))
        else:
            found["weight"].remove(table)
        (table if "run" in table else found)["run"] = run
