"""A worksheet's air, corrected by the certificates that its sensors have now."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from counterpoise.language.message import Message
from counterpoise.metrology.air import AIR_NAMES, QUANTITIES, Quantity
from counterpoise.procedures.doubts import Level, as_doubts
from counterpoise.procedures.sheets.air import citations_in
from counterpoise.records.air import imported_air
from counterpoise.records.air.sensor_certificate import DOUBTS_OF_A_SENSOR, SensorCertificate
from counterpoise.records.events import Basis
from counterpoise.records.provenance.present_facts import Restated
from counterpoise.records.register import lookup
from counterpoise.records.register.entry import Entry
from counterpoise.records.resolving.resolution import Records
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet as worksheet_of


def _take_change(
    restated: Restated, name: str, quantity: str, new: SensorCertificate | None, day: date
) -> None:
    change = Message(
        "sensor_changed",
        "The {quantity} certificate of {sensor} has changed.",
        quantity=AIR_NAMES[quantity],
        sensor=name,
    )
    if new:
        restated.changes.append(change)
        restated.drop_doubts(*DOUBTS_OF_A_SENSOR, "quantity_uncorrected", key=quantity)
    else:
        restated.obstacles.append(
            Message(
                "sensor_certificate_gone",
                "{change} The register has none for {day}.",
                change=change,
                day=day,
            )
        )


def restate_imported_air(restated: Restated, basis: Basis, records: Records) -> None:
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
        cited = [each for each in citations_in(air) if each.quantity == quantity]
        # A certificate in the configuration may have been the newer.
        if old == new or (cited and (old is None or old[1].cited_for(old[0]) not in cited)):
            continue
        _take_change(
            restated, (new or old or [""])[0], quantity, new[1] if new else None, records.day
        )
        if new is None:
            continue
        if old and air.get(f"{quantity}_u") == old[1].standard_uncertainty():
            air[f"{quantity}_u"] = new[1].standard_uncertainty() or air[f"{quantity}_u"]
        doubts = imported_air.correct(air, *new, records.day)
        restated.add_doubts(as_doubts(Level.RESERVATION, doubts))


def restate_air(restated: Restated, state: RunState, basis: Basis, records: Records) -> None:
    """Correct the air of a run at a bench again. `state` is the run that took it."""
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
                _take_change(restated, name, quantity, new, records.day)
                if new:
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
    replaced = [str(c) for c in citations_in(air) if (c.sensor, c.quantity) == (logger, quantity)]
    kept = [entry for entry in air.get("sensors", []) if entry not in replaced]
    air["sensors"] = [*kept, str(new.cited_for(logger))]
    restated.add_doubts(as_doubts(Level.RESERVATION, doubts))
