"""What a certificate says (ISO/IEC 17025, 7.8.2 and 7.8.4), whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from counterpoise.metrology.air import QUANTITIES, air_text
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.balance.sheet import BalanceSheet
from counterpoise.procedures.balance.stage import Stage
from counterpoise.procedures.catalogue import OF_AN_INSTRUMENT, OF_WEIGHTS, Worksheet
from counterpoise.procedures.doubts import Level, texts_of
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared.ambient import span_text
from counterpoise.procedures.sheets.base import Described, Sheet
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.procedures.sheets.vessel import Vessel
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.procedures.volume.sheet import VolumeSheet
from counterpoise.reports.tables import CONFORMITY, capitalised

WITH_DCC = (*OF_WEIGHTS, "balance", "volume")
REPLACED = "has been replaced by run"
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
class AirSpan:
    quantity: str
    values: Sequence[float]
    measured: bool  # or else they are the limits of the room


@dataclass(frozen=True)
class Certificate:
    """A draft, until it has a `number`."""

    worksheet: Worksheet
    result: Result
    laboratory: Laboratory
    software: str
    journal_hash: str = ""
    approval_hash: str = ""  # the journal's, after the approval
    approver: str = ""
    approver_function: str = ""
    remark: str = ""
    number: str = ""
    issued: date | None = None
    amends: str = ""
    reason: str = ""
    internal: bool = False  # the laboratory's own report, with the workings

    @property
    def sheet(self) -> Sheet:
        return self.worksheet.sheet

    @property
    def hashes(self) -> list[str]:
        return [HASH_LABEL + each for each in (self.journal_hash, self.approval_hash) if each]

    @property
    def is_of_weights(self) -> bool:
        return self.worksheet.name in OF_WEIGHTS

    @property
    def has_dcc(self) -> bool:
        return self.worksheet.name in WITH_DCC and bool(self.result.results)

    def _weights(self, ids: Sequence[str]) -> list[Weight]:
        known = {weight.id: weight for weight in self.worksheet.weights}
        return [known[name] for name in dict.fromkeys(ids) if name in known]

    @property
    def calibrated_weights(self) -> list[Weight]:
        return self._weights(self.worksheet.procedure.subjects(self.sheet))

    @property
    def standards(self) -> list[Weight]:
        return self.worksheet.standards()

    @property
    def _is_the_instrument(self) -> bool:
        return self.worksheet.name in OF_AN_INSTRUMENT

    @property
    def item(self) -> Described:
        """What was calibrated, unless that is weights, which have a table of their own."""
        own = self.worksheet.instrument if self._is_the_instrument else self.worksheet.vessel
        if own is None:
            return self.sheet.item
        return own.model_copy(update=self.sheet.item.model_dump(exclude_defaults=True))

    @property
    def equipment(self) -> list[Described]:
        if self._is_the_instrument:
            return []
        return [unit for unit in self.worksheet.instruments() if described(unit)]

    @property
    def place(self) -> str:
        """A balance is usually calibrated where it is used, so its place must be stated."""
        if self.sheet.place or self._is_the_instrument:
            return self.sheet.place
        return "At the laboratory"

    @property
    def dates(self) -> tuple[date, date] | None:
        run = self.sheet.run
        if run.day is None:
            return None
        last = run.finished.astimezone().date() if run.finished else run.day
        return run.day, last

    @property
    def method(self) -> str:
        if self.worksheet.vessel and self.worksheet.vessel.kind == "pipette":
            return (
                "Weighing of delivered water, with the equation of ISO 4787 and EURAMET cg-19. No"
                " conformity with ISO 8655 is stated."
            )
        kind = "" if self.is_of_weights else self.worksheet.name
        names = [_METHODS.get((kind, name.strip())) for name in self.result.method.split(",")]
        method = "; ".join(filter(None, names)) if all(names) else self.result.method
        return f"{capitalised(method)}."

    @property
    def amendment(self) -> str:
        if not self.amends:
            return ""
        return f"This is an amendment. It replaces certificate {self.amends}. Reason: {self.reason}"

    @property
    def adjustment(self) -> str:
        """ISO/IEC 17025, 7.8.4.1 d."""
        sheet = self.sheet
        if isinstance(sheet, BalanceSheet):
            if sheet.adjust is None and len(Stage.all_of(sheet)) == 1:
                return "No adjustment was recorded."
            means = {
                "internal": " with its internal weight",
                "external": " with an external weight",
            }
            adjusted = f"The balance was adjusted{means.get(sheet.adjust or '', '')}"
            if len(Stage.all_of(sheet)) > 1:
                return f"{adjusted}. The results are given as found and as left."
            return f"{adjusted} before the calibration."
        if isinstance(sheet, VolumeSheet) and len(sheet.stages) > 1:
            return "The pipette was adjusted or repaired. The results are as found and as left."
        if found := self.worksheet.as_found:
            ids = ", ".join(weight.id for weight in found.weight)
            return f"{ids}: {found.treatment}. The results are given as found and as left."
        return ""

    def order(self) -> list[tuple[str, str]]:
        order = self.sheet.order
        stated = {
            "Order": order.id or "",
            "Your reference": order.reference,
            "Received": ", ".join(filter(None, (str(order.received or ""), order.condition))),
        }
        return [(label, text) for label, text in stated.items() if text]

    def as_found(self) -> Tabulation | None:
        found = self.worksheet.as_found
        if found is None:
            return None
        rows = [
            (
                w.id,
                w.correction,
                w.U,
                f"{w.k:.2f}",
                None if w.conforms is None else CONFORMITY[w.conforms],
            )
            for w in found.weight
        ]
        title = f"As found, on {found.date}" if found.date else "As found"
        return Tabulation(title, ("Item", "Correction", "U", "k", "Conformity"), rows)

    def air(self) -> Iterator[AirSpan]:
        for quantity in (*QUANTITIES, "density"):
            if measured := self.worksheet.air.column(quantity):
                yield AirSpan(quantity, measured, measured=True)
            elif limits := getattr(self.worksheet.room, quantity):
                yield AirSpan(quantity, limits, measured=False)

    def conditions(self) -> list[tuple[str, str]]:
        found = []
        for span in self.air():
            words = span_text(span.quantity, span.values)
            if not span.measured:
                words += " (limits of the room)"
            found.append((f"Air {span.quantity}", words))
        if self.sheet.conditions:
            found.append(("Conditions", self.sheet.conditions))
        return found

    def traceability(self) -> Tabulation:
        alike: dict[object, list[Weight]] = {}
        for weight in self.standards:
            key = (
                weight.certificate or weight.id,
                weight.stated_class,
                weight.calibrated,
                weight.due,
            )
            alike.setdefault(key, []).append(weight)
        rows = []
        for same in alike.values():
            description = nominal_span(same)
            if same[0].stated_class:
                description += f", class {same[0].stated_class}"
            rows.append(_traced(", ".join(weight.id for weight in same), description, same[0]))
        for unit in self.equipment:
            rows.append(_traced(unit.id or "Instrument", described(unit, with_id=False), unit))
        note = self.sheet.traceability
        if sensors := "; ".join(self.worksheet.air.sensors):
            note = f"{note} Sensors: {sensors}.".lstrip()
        columns = ("Standard or equipment", "Description", "Certificate", "Calibrated", "Due")
        return Tabulation("Traceability", columns, rows, note)

    def statements(self) -> Iterator[str]:
        if self.is_of_weights:
            yield (
                "Conventional mass is that of OIML D 28: the mass of a weight of 8000 kg/m³ that"
                " balances the item in air of 1.2 kg/m³ at 20 °C. The correction is the"
                " conventional mass minus the nominal value."
            )
        elif self.worksheet.name in ("balance", "scale"):
            yield "The error is the indication minus the conventional mass of the load."
        elif isinstance(vessel := self.worksheet.vessel, Vessel):
            temperature = air_text("temperature", vessel.reference_temperature)
            yield f"Volumes are those {vessel.volume}, at {temperature}."
        if results := self.result.results:
            least = min(measurement.coverage for measurement in results)
            meaning = (
                "The expanded uncertainty U is the standard uncertainty, evaluated following JCGM"
                " 100 (GUM), times the coverage factor k, for a coverage probability of about"
                f" {100 * least:.0f} %."
            )
            if any(measurement.cmc for measurement in results):
                meaning += " It is never stated below the laboratory's CMC."
            yield meaning
        if self.result.has_verdict:
            yield f"Decision rule. {self.result.decision_rule}"
            yield from map(capitalised, self.result.grounds)
        yield "The results relate only to the items calibrated, in their state at that time."

    def lacking(self) -> list[str]:
        """What the sheet or the configuration must still be given, each with its key."""
        sheet, laboratory = self.sheet, self.laboratory
        certified_equipment = any(unit.certificate for unit in self.equipment)
        known = {
            "laboratory.name": laboratory.name,
            "laboratory.address": laboratory.address,
            "laboratory.country": laboratory.country or self.worksheet.name not in WITH_DCC,
            "customer.name": sheet.customer.name,
            "customer.address": sheet.customer.address,
            "item.serial": self.calibrated_weights or self.item.id or self.item.serial,
            "place": self.place,
            "run.date": self.dates,
            "run.operator": sheet.run.operator,
            "conditions": self.conditions(),
            "traceability": sheet.traceability or self.standards or certified_equipment,
        }
        for weight in self.standards:
            known[f"weight.{weight.id}.certificate"] = weight.certificate or sheet.traceability
        return [key for key, given in known.items() if not given]

    def missing(self) -> list[str]:
        """All that stands between this and an issued certificate."""
        missing = self.lacking()
        if self.result.simulated:
            missing.insert(0, "real readings, since these are simulated")
        elif any(REPLACED in text for text in texts_of(self.result.doubts, Level.REFUSAL)):
            missing.insert(0, "its standing, since a later run has replaced it")
        elif texts_of(self.result.doubts, Level.REFUSAL):
            missing.insert(0, "computing again, since its facts have changed")
        if not self.approver:
            missing.append("approval")
        if not self.number:
            missing.append("issue")
        return missing


def _traced(name: str, description: str, standard: Weight | Described) -> list[str]:
    dates = [str(day or "") for day in (standard.calibrated, standard.due)]
    return [name, description, standard.certificate, *dates]


def described(unit: Described, *, with_id: bool = True) -> str:
    parts: Sequence[str | None] = (
        unit.description,
        f"{unit.manufacturer} {unit.model}".strip(),
        unit.serial and f"serial number {unit.serial}",
        unit.id if with_id else None,
    )
    return ", ".join(filter(None, parts))


def nominal_span(weights: Sequence[Weight]) -> str:
    nominals = [weight.nominal for weight in weights]
    lightest, heaviest = mass_text(min(nominals)), mass_text(max(nominals))
    return lightest if lightest == heaviest else f"{lightest} to {heaviest}"
