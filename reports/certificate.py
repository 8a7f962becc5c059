"""What a certificate says (ISO/IEC 17025, 7.8.2 and 7.8.4), whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from counterpoise.metrology.air import air_text
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.results.result import Json, Tabulation
from counterpoise.procedures.shared.ambient import span_text
from counterpoise.procedures.sheets.air import QUANTITIES, Air, Room
from counterpoise.procedures.sheets.base import Described
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.reports.tables import capitalised

OF_WEIGHTS = ("weights", "set", "design")
WITH_DCC = (*OF_WEIGHTS, "balance", "volume")
HASH_LABEL = "journal-hash:"
_SUBSTITUTION = "Comparison with reference weights by substitution, following"
_LOADING = "Loading with standard weights, following"
_METHODS = {
    ("", "oiml-r111"): f"{_SUBSTITUTION} OIML R 111-1:2004, Annex C",
    ("", "jis-b7609"): f"{_SUBSTITUTION} JIS B 7609, with air buoyancy taken as an uncertainty",
    ("balance", "euramet-cg18"): f"{_LOADING} EURAMET cg-18",
    ("balance", "jcss"): f"{_LOADING} the JCSS guide for balances",
    ("balance", "bsmi"): f"{_LOADING} the BSMI study of electronic balances",
    ("volume", "jcss"): "Weighing of water, following the JCSS guide for volumetric glassware",
    ("volume", "euramet-cg19"): "Weighing of water, following ISO 4787 and EURAMET cg-19",
    ("study", "anova"): "Variance components, by analysis of variance",
    ("study", "range"): "Variance components, from ranges",
    ("scale", "jjg17"): f"{_LOADING} JJG 17",
}


@dataclass(frozen=True)
class Certificate:
    """A draft, until it has a `number`."""

    worksheet: Worksheet
    result: Json
    laboratory: Laboratory
    software: str
    journal_hash: str = ""
    approver: str = ""
    remark: str = ""
    number: str = ""
    issued: date | None = None
    amends: str = ""
    reason: str = ""

    @property
    def sheet(self) -> Any:
        return self.worksheet.sheet

    def weights(self, role: str) -> list[Weight]:
        known = {weight.id: weight for weight in getattr(self.sheet, "weight", ())}
        named = (
            self.worksheet.procedure.subjects(self.sheet)
            if role == "subject"
            else self.worksheet.items()[role]
        )
        return [known[name] for name in dict.fromkeys(named) if name in known]

    @property
    def _is_the_instrument(self) -> bool:
        return self.worksheet.name in ("balance", "scale", "comparator")

    @property
    def item(self) -> Described:
        """What was calibrated, unless that is weights, which have a table of their own."""
        own = (
            self.sheet.instrument
            if self._is_the_instrument
            else getattr(self.sheet, "vessel", None)
        )
        stated = self.sheet.item.model_dump(exclude_defaults=True)
        item: Described = own.model_copy(update=stated) if own else self.sheet.item
        return item

    @property
    def equipment(self) -> list[Described]:
        return (
            []
            if self._is_the_instrument
            else [u for u in self.worksheet.instruments() if described(u)]
        )

    @property
    def place(self) -> str:
        """A balance is usually calibrated where it is used, so its place must be stated."""
        return str(self.sheet.place or "At the laboratory" * (not self._is_the_instrument))

    @property
    def dates(self) -> tuple[date, date] | None:
        run = self.sheet.run
        return (
            (run.day, run.finished.astimezone().date() if run.finished else run.day)
            if run.day
            else None
        )

    @property
    def method(self) -> str:
        kind = "" if self.worksheet.name in OF_WEIGHTS else self.worksheet.name
        names = [_METHODS.get((kind, name.strip())) for name in self.result["method"].split(",")]
        method: str = "; ".join(filter(None, names)) if all(names) else self.result["method"]
        return f"{capitalised(method)}."

    @property
    def amendment(self) -> str:
        replacing = f"This is an amendment. It replaces certificate {self.amends}."
        return f"{replacing} Reason: {self.reason}" if self.amends else ""

    def air(self) -> Iterator[tuple[str, Sequence[float], bool]]:
        """Each quantity's values, and whether they were measured or are the room's limits."""
        air, room = getattr(self.sheet, "air", Air()), getattr(self.sheet, "room", Room())
        for quantity in (*QUANTITIES, "density"):
            measured = air.column(quantity)
            if values := measured or getattr(room, quantity):
                yield quantity, values, bool(measured)

    def conditions(self) -> list[tuple[str, str]]:
        found = [
            (
                f"Air {quantity}",
                span_text(quantity, values) + " (limits of the room)" * (not measured),
            )
            for quantity, values, measured in self.air()
        ]
        return found + [("Conditions", self.sheet.conditions)] * bool(self.sheet.conditions)

    def traceability(self) -> Tabulation:
        alike: dict[object, list[Weight]] = {}
        for w in self.weights("standard"):
            alike.setdefault(
                (w.certificate or w.id, w.weight_class, w.calibrated, w.due), []
            ).append(w)
        rows = [
            (
                ", ".join(w.id for w in same),
                nominal_span(same) + f", class {same[0].weight_class}" * bool(same[0].weight_class),
                same[0].certificate,
                same[0].calibrated,
                same[0].due,
            )
            for same in alike.values()
        ]
        rows += [
            (u.id or "Instrument", described(u, with_id=False), u.certificate, u.calibrated, u.due)
            for u in self.equipment
        ]
        sensors = "; ".join(getattr(self.sheet, "air", Air()).sensors)
        note = " ".join(filter(None, (self.sheet.traceability, sensors and f"Sensors: {sensors}.")))
        return Tabulation(
            "Traceability",
            ("Standard or equipment", "Description", "Certificate", "Calibrated", "Due"),
            [[str(cell or "") for cell in row] for row in rows],
            note,
        )

    def statements(self) -> Iterator[str]:
        if self.worksheet.name in OF_WEIGHTS:
            yield (
                "Conventional mass is that of OIML D 28: the mass of a weight of 8000 kg/m³ that"
                " balances the item in air of 1.2 kg/m³ at 20 °C. The correction is the"
                " conventional mass minus the nominal value."
            )
        elif self.worksheet.name in ("balance", "scale"):
            yield "The error is the indication minus the conventional mass of the load."
        elif self.worksheet.name == "volume":
            yield (
                "Volumes are those at"
                f" {air_text('temperature', self.sheet.vessel.reference_temperature)}."
            )
        if results := self.result["results"]:
            least = min(row["coverage"] for row in results)
            yield (
                "The expanded uncertainty U is the standard uncertainty, evaluated following JCGM"
                " 100 (GUM), times the coverage factor k, for a coverage probability of about"
                f" {100 * least:.0f} %."
                + " It is never stated below the laboratory's CMC."
                * any(row.get("cmc") for row in results)
            )
        if any(row["conforms"] is not None for row in results):
            yield f"Decision rule. {self.result['decision_rule']}"
        yield "The results relate only to the items calibrated, in their state at that time."

    def deviations(self) -> list[str]:
        """The checks of the measurement that failed. Whether the item conforms is not one."""
        failed = [
            c
            for c in self.result["checks"]
            if c["passed"] is False and not c["name"].startswith("conformity")
        ]
        return [f"{check['name']}: {check['detail']}" for check in failed]

    def lacking(self) -> list[str]:
        """What the sheet or the configuration must still be given, each with its key."""
        sheet, laboratory, standards = self.sheet, self.laboratory, self.weights("standard")
        known = {
            "laboratory.name": laboratory.name,
            "laboratory.address": laboratory.address,
            "laboratory.country": laboratory.country or self.worksheet.name not in WITH_DCC,
            "customer.name": sheet.customer.name,
            "customer.address": sheet.customer.address,
            "item.serial": self.weights("subject") or self.item.id or self.item.serial,
            "place": self.place,
            "run.date": self.dates,
            "run.operator": sheet.run.operator,
            "conditions": self.conditions(),
            "traceability": (
                sheet.traceability or standards or any(u.certificate for u in self.equipment)
            ),
            **{
                f"weight.{w.id}.certificate": w.certificate or sheet.traceability for w in standards
            },
        }
        return [key for key, given in known.items() if not given]

    def missing(self) -> list[str]:
        """All that stands between this and an issued certificate."""
        steps = ["approval"] * (not self.approver) + ["issue"] * (not self.number)
        return (
            ["real readings, since these are simulated"] * self.result["simulated"]
            + self.lacking()
            + steps
        )


def described(unit: Described, *, with_id: bool = True) -> str:
    parts: Sequence[str | None] = (
        unit.description,
        f"{unit.manufacturer} {unit.model}".strip(),
        unit.serial and f"serial number {unit.serial}",
        unit.id if with_id else None,
    )
    return ", ".join(filter(None, parts))


def nominal_span(weights: Sequence[Weight]) -> str:
    return " to ".join(
        dict.fromkeys(mass_text(end(w.nominal for w in weights)) for end in (min, max))
    )
