"""Air that came from a file, with the corrections of the sensors that the job names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from counterpoise.language.message import Message
from counterpoise.metrology.air import AIR_NAMES, QUANTITIES, Quantity
from counterpoise.metrology.units import split_quantity
from counterpoise.procedures.doubts import Doubt, Level, as_doubts, note
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.air import citations_in
from counterpoise.procedures.sheets.document import Document
from counterpoise.records.air.sensor_certificate import SensorCertificate, in_force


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
    """The first sensor that has a certificate for the quantity, with that certificate."""
    found = ((each.name, each.certificate(quantity, day)) for each in sensors)
    return next(((name, certificate) for name, certificate in found if certificate), None)


def correct(air: Document, name: str, certificate: SensorCertificate, day: date) -> list[Message]:
    """Correct one quantity of the table, in place, from its indicated values. Gives its doubts."""
    quantity, doubts = certificate.quantity, []
    values = []
    for text in f.listed(air["indicated"][quantity]):
        number, unit = split_quantity(text, quantity)
        value, own = certificate.correct((number, unit.symbol), day)
        values.append(value)
        doubts += own
    if not air.get("corrected"):
        air[quantity] = values
    replaced = [name, *(str(each) for each in citations_in(air) if each.quantity == quantity)]
    others = [entry for entry in f.listed(air.get("sensors", [])) if entry not in replaced]
    air["sensors"] = [*others, str(certificate.cited_for(name))]
    return list(dict.fromkeys(doubts))


def with_corrections(
    air: Document, quantities: Sequence[Quantity], sensors: Sequence[Sensor], day: date
) -> tuple[Document, list[Doubt]]:
    air = dict(air)
    doubts: list[Doubt] = []
    if not sensors:
        uncorrected = note(
            "air_uncorrected",
            "No sensor's correction was applied to the imported air. It is taken as corrected.",
        )
        return air, [] if air.get("corrected") else [uncorrected]
    air["indicated"] = {quantity: air[quantity] for quantity in quantities}
    for quantity in quantities:
        source = source_of(sensors, quantity, day)
        if source is None:
            if not air.get("corrected"):
                doubts.append(
                    note(
                        "quantity_uncorrected",
                        "No sensor's correction was applied to the imported {quantity}. It is"
                        " taken as corrected.",
                        quantity=AIR_NAMES[quantity],
                        key=quantity,
                    )
                )
            continue
        doubts += as_doubts(Level.RESERVATION, correct(air, *source, day))
        if "density_u" not in air and (u := source[1].standard_uncertainty()):
            air.setdefault(f"{quantity}_u", u)
    return air, doubts
