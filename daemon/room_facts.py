"""What a job is told of its room: the sensors' certificates, and the air of the hours before."""

from datetime import UTC, datetime
from typing import Any

from counterpoise.daemon.environment import Room
from counterpoise.metrology.air import QUANTITIES, Quantity, air_density
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.records import air_log
from counterpoise.records.store import Store

_IN_HISTORY: tuple[Quantity, ...] = ("temperature", "humidity")


def room_facts(room: Room, job: Document, store: Store) -> list[tuple[Slot, Any]]:
    facts: Document = {}
    for quantity, sensor in room.sources.items():
        if certificate := sensor.certificate(quantity):
            facts.setdefault("sensors", []).append(
                f"{sensor.name}, {quantity}: certificate {certificate.number or 'without a number'}"
            )
            if f"{quantity}_u" not in job.get("air", {}):
                facts[f"{quantity}_u"] = certificate.standard_uncertainty()
    now = room.latest().values
    if all(quantity in now for quantity in QUANTITIES):
        density = air_density(*(float(parse_quantity(now[q], q)) for q in QUANTITIES))
        facts["expected_density"] = f"{density:.2f} kg/m3"
    if thermometer := room.sources.get("temperature"):
        keys = [q for q in _IN_HISTORY if room.sources.get(q) is thermometer]
        samples = air_log.history(store, thermometer.name, datetime.now(UTC))
        if whole := [sample for sample in samples if all(key in sample.air.values for key in keys)]:
            facts["history"] = {key: [sample.air.values[key] for sample in whole] for key in keys}
            facts["history"]["time"] = [sample.time for sample in whole]
    return [(("air", key), value) for key, value in facts.items()]
