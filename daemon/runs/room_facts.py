"""What a job is told of its room: the sensors' certificates, and the air of the hours before."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from counterpoise.daemon.instruments.loggers import Room
from counterpoise.metrology.air import QUANTITIES, Quantity, air_density
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.sheets.air import Air
from counterpoise.procedures.sheets.document import Document, Slot
from counterpoise.procedures.sheets.schema import validate
from counterpoise.records.air import air_log
from counterpoise.records.store.sqlite import Store

_IN_HISTORY: tuple[Quantity, ...] = ("temperature", "humidity")


def room_facts(room: Room, job: Document, store: Store) -> list[tuple[Slot, Any]]:
    facts: Document = {}
    for quantity, sensor in room.sources.items():
        if certificate := sensor.certificate(quantity):
            facts.setdefault("sensors", []).append(str(certificate.cited_for(sensor.name)))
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


def _size(key: str, uncertainty: str) -> float:
    size: float = getattr(validate(Air, {key: uncertainty}), key)
    return size


def facts_of_rooms(rooms: Sequence[Room], job: Document, store: Store) -> list[tuple[Slot, Any]]:
    """The facts of all a run's rooms: every sensor, and the largest of their uncertainties."""
    if len(rooms) == 1:
        return room_facts(rooms[0], job, store)
    facts: dict[Slot, Any] = {}
    for room in rooms:
        for slot, value in room_facts(room, job, store):
            key = str(slot[1])
            if key == "sensors":
                facts[slot] = list(dict.fromkeys([*facts.get(slot, []), *value]))
            elif key.endswith("_u") and facts.get(slot) and value:
                facts[slot] = max(facts[slot], value, key=partial(_size, key))
            elif key != "history":
                facts.setdefault(slot, value)
    for quantity in QUANTITIES:
        # One room's certificate says nothing of the other's air.
        sensors = [room.sources.get(quantity) for room in rooms]
        if not all(sensor and sensor.certificate(quantity) for sensor in sensors):
            facts.pop(("air", f"{quantity}_u"), None)
    return list(facts.items())
