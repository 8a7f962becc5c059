"""Entering a run's results in the register, as its weights' certificates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError
from counterpoise.office.opening import Office
from counterpoise.office.review import Review, review_run
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.results.details import CalibratedWeight
from counterpoise.procedures.results.result import Measurement
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.weights.set_sheet import unpacked
from counterpoise.records import register
from counterpoise.records.entries import DESCRIBING_A_WEIGHT, Entry
from counterpoise.records.events import Issued


@dataclass(frozen=True)
class _Calibrated:
    """A weight that a run calibrated, and what the register has under its id."""

    run: int
    day: date
    measurement: Measurement
    weight: CalibratedWeight
    table: Document  # as the sheet describes it
    entry: Entry | None
    is_the_same: bool

    def certificate(self, number: str, due: date | None, replaces: str = "") -> Document:
        measurement = self.measurement
        values: Document = {}
        if self.entry is None:
            values = {key: v for key, v in self.table.items() if key in DESCRIBING_A_WEIGHT}
        values |= {
            "id": self.weight.id,
            "certificate": number,
            "calibrated": self.day,
            "from_run": self.run,
            "correction": f"{measurement.reported_value:f} {measurement.unit}",
            "U": f"{measurement.reported_U:f} {measurement.unit}",
            "k": math.floor(measurement.k * 100 + 1e-9) / 100,  # down, so that U/k is not too small
        }
        if due is None and self.entry:
            due = self.entry.next_due(self.day)
        if due:
            values["due"] = due
        if self.weight.buoyancy_applied:
            values["calibration_air"] = f"{self.weight.air_density:.4f} kg/m3"
        if replaces:
            values["replaces"] = replaces
        return values


def _calibrated(connection: Connection, review: Review) -> Iterator[_Calibrated]:
    if not (review.draft.is_of_weights and review.draft.dates):
        return
    as_weighed = check_worksheet(review.as_weighed)
    assert isinstance(as_weighed.sheet, WeighingSheet)
    tables = {f.identifier(table["id"]): table for table in unpacked(as_weighed.document)["weight"]}
    for measurement in review.draft.result.results:
        if weight := measurement.weight:
            entry = register.find(connection, "weight", weight.id)
            (piece,) = as_weighed.sheet.load([weight.id], "test").pieces
            yield _Calibrated(
                run=review.run,
                day=review.draft.dates[-1],
                measurement=measurement,
                weight=weight,
                table=tables[weight.id],
                entry=entry,
                is_the_same=entry is not None and entry.describes(piece),
            )


def adopt(
    office: Office, run: int, *, operator: str, due: date | None = None, reason: str = ""
) -> list[str]:
    """Enter the results, so that these weights can serve as references. Returns their ids."""
    review = review_run(office, run)
    review.require_sound(office)
    review.require_remark(reason, "--reason")
    if not review.draft.is_of_weights:
        raise InputError(f"Run {run} calibrated no weights.")
    number = review.issued[-1].number if review.issued else f"run {run} of this laboratory"
    source = f"run {run}. {reason}".strip(". ")
    entered = []
    with office.store.writing() as connection:
        for each in _calibrated(connection, review):
            if each.entry and not each.is_the_same:
                raise InputError(
                    f"The register's {each.entry.id} is not this run's: its nominal value, class,"
                    " set, mark or serial number differs. Enter the certificate with `counterpoise"
                    " register add`."
                )
            register.enter(connection, "weight", each.certificate(number, due), operator, source)
            entered.append(each.weight.id)
    return entered


def update_register(
    connection: Connection, review: Review, issued: Issued, due: date | None
) -> list[str]:
    """Enter a new certificate for those of its weights that the register knows."""
    entered = []
    for each in _calibrated(connection, review):
        numbers = [old.number for old in each.entry.certificates] if each.entry else []
        has_the_amended = bool(issued.amends) and issued.amends in numbers
        if each.is_the_same or has_the_amended:
            values = each.certificate(issued.number, due, issued.amends)
            register.enter(connection, "weight", values, issued.operator, f"run {review.run}")
            entered.append(each.weight.id)
    return entered
