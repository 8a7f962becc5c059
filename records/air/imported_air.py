"""Air that came from a file, with the corrections of the sensors that the job names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from counterpoise.metrology.air import QUANTITIES, Quantity
from counterpoise.metrology.units import split_quantity
from counterpoise.procedures.doubts import Doubt, note, reservation
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.air.sensor_certificate import SensorCertificate, in_force

TAKEN_AS_CORRECTED = "No sensor's correction was applied to the imported"


@dataclass(frozen=True)
class Sensor:
    name: str  # its id in the register
    certificates: Sequence[SensorCertificate]
    quantities: Sequence[Quantity] = QUANTITIES

    def certificate(self, quantity: Quantity, day: date) -> SensorCertificate | None:
        return in_force(self.certificates, quantity, day) if quantity in self.quantities else None


def source_of(
    sensors: Iterable[Sensor], quantity: Quantity, day: date
) -> tuple[str, SensorCertificate] | None:
    """The first sensor that has a certificate for the quantity gives it."""
    found = ((each.name, each.certificate(quantity, day)) for each in sensors)
    return next(((name, certificate) for name, certificate in found if certificate), None)


def correct(air: Document, name: str, certificate: SensorCertificate, day: date) -> list[str]:
    """One quantity of the table, in place, from its indicated values. Gives the reservations."""
    quantity, doubts = certificate.quantity, []
    values = []
    for text in f.listed(air["indicated"][quantity]):
        number, unit = split_quantity(text, quantity)
        value, own = certificate.correct((number, unit.symbol), day)
        values.append(value)
        doubts += own
    if not air.get("corrected"):
        air[quantity] = values
    others = [
        line
        for line in f.listed(air.get("sensors", []))
        if f", {quantity}: " not in line and line != name
    ]
    air["sensors"] = [*others, certificate.cited_for(name)]
    return list(dict.fromkeys(doubts))


def with_corrections(
    air: Document, quantities: Sequence[Quantity], sensors: Sequence[Sensor], day: date
) -> tuple[Document, list[Doubt]]:
    air = dict(air)
    doubts: list[Doubt] = []
    if not sensors:
        text = f"{TAKEN_AS_CORRECTED} air. It is taken as corrected."
        return air, [] if air.get("corrected") else [note(text)]
    air["indicated"] = {quantity: air[quantity] for quantity in quantities}
    for quantity in quantities:
        source = source_of(sensors, quantity, day)
        if source is None:
            if not air.get("corrected"):
                doubts.append(note(f"{TAKEN_AS_CORRECTED} {quantity}. It is taken as corrected."))
            continue
        doubts += map(reservation, correct(air, *source, day))
        if "density_u" not in air and (u := source[1].standard_uncertainty()):
            air.setdefault(f"{quantity}_u", u)
    return air, doubts
