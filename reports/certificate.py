"""What a certificate says (ISO/IEC 17025, 7.8.2 and 7.8.4), whatever its format."""

from calendar import monthrange
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.message import (
    Message,
    Words,
    capitalised,
    label,
    lines,
    on_day,
    paragraph,
    phrase,
)
from counterpoise.metrology import printed
from counterpoise.metrology.air import AIR_NAMES, QUANTITIES
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.doubts import Level, messages_of, without_advice
from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.shared import ambient
from counterpoise.procedures.shared.procedure import Contents
from counterpoise.procedures.shared.weights_certificate import nominal_span
from counterpoise.procedures.sheets.air import SensorCitation
from counterpoise.procedures.sheets.base import Described, Sheet
from counterpoise.procedures.sheets.document import Slot, fill
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.reports.files import form_of
from counterpoise.reports.languages import speaking

HASH_LABEL = "journal-hash:"
NO_CERTIFICATE_LABEL = "not-a-certificate"  # among the keywords of a draft or an internal report
NO_ATTACHMENTS_LABEL = "no-attachments"  # there too, so that `check` does not miss them
AIR_TITLES = {
    "temperature": Message("air_temperature", "Air temperature"),
    "pressure": Message("air_pressure", "Air pressure"),
    "humidity": Message("air_humidity", "Air humidity"),
    "density": Message("air_density", "Air density"),
}
VERDICT = Message("verdict", "Verdict")
VERDICT_OF_VERIFICATION = Message("verdict_of_verification", "Verdict")
CONDITIONS = Message("conditions", "Conditions")
# The facts have the first. The second is a slip of the pen, which the journal keeps.
_NOT_AMONG_NOTES = ("departure", "reading_taken_back")
Fact = tuple[Words, Words]  # a label and its text


@dataclass(frozen=True)
class AirSpan:
    quantity: str
    values: Sequence[float]
    measured: bool  # or else they are the limits of the room

    @property
    def title(self) -> Message:
        return AIR_TITLES[self.quantity]


@dataclass(frozen=True)
class Certificate:
    """What a certificate says. It is a draft until it has a `number`."""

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
    answers: Sequence[str] = ()  # one for each reservation, and then any other remark
    checker: str = ""  # the second signatory
    in_language: str = ""  # in place of the customer's
    due: date | None = None  # that was given at its issue
    internal: bool = False  # the laboratory's own report, with the workings
    is_preliminary: bool = False  # it is left with the customer at their site

    @property
    def sheet(self) -> Sheet:
        return self.worksheet.sheet

    @property
    def language(self) -> str:
        stated = self.in_language or self.sheet.customer.language or self.laboratory.language
        return stated or ENGLISH

    def speaking(self) -> AbstractContextManager[None]:
        """Inside this block, messages are in the document's language."""
        return speaking(self.language, self.laboratory)

    @property
    def printed_number(self) -> str:
        return self.laboratory.number_form.replace("{number}", self.number) if self.number else ""

    @cached_property
    def is_within_scope(self) -> bool:
        """Whether the laboratory's own CMC has a row for every result, and no U is below it.

        A CMC that only the job states does not count.
        """
        rows = self.laboratory.capabilities(self.worksheet.name)
        if not (rows and self.result.results):
            return False
        stated: list[tuple[Slot, object]] = [
            (("report", key), None) for key in ("cmc", "cmc_relative", "outside_scope")
        ]
        document = fill(self.worksheet.document, [*stated, (("report", "cmc_ranges"), rows)])
        pairs = zip(self.result.results, check_worksheet(document).evaluate().results, strict=True)
        return all(
            by_cmc.cmc and not by_cmc.is_beyond_cmc and own.reported_U >= by_cmc.reported_U
            for own, by_cmc in pairs
        )

    @property
    def is_accredited(self) -> bool:
        """Whether it bears the laboratory's accreditation mark and number."""
        has_one = self.laboratory.mark or self.laboratory.accreditation
        return bool(has_one) and not (self.internal or self.is_preliminary) and self.is_within_scope

    @property
    def form(self) -> str:
        """A hash of what the configuration puts on it."""
        return form_of(self.laboratory) + "+accredited" * self.is_accredited

    @property
    def notes(self) -> list[Message]:
        """What the reader should know of how the work was done."""
        notes = [each.message for each in self.result.doubts if each.level is not Level.RESERVATION]
        if self.internal:
            return notes
        return [without_advice(each) for each in notes if each.code not in _NOT_AMONG_NOTES]

    @property
    def hashes(self) -> list[str]:
        return [HASH_LABEL + each for each in (self.journal_hash, self.approval_hash) if each]

    @property
    def reservations(self) -> list[Message]:
        reserved = self.result.reserved
        return reserved if self.internal else list(map(without_advice, reserved))

    @property
    def scope(self) -> Message | None:
        """The statement that results are outside the laboratory's CMC, if any is."""
        for doubt in self.result.doubts:
            if doubt.code == "no_cmc":
                return Message(
                    "outside_scope",
                    "Outside the laboratory's scope (CMC), and not covered by any accreditation:"
                    " {items}.",
                    items=doubt.message.values["items"],
                )
        return None

    @cached_property
    def contents(self) -> Contents:
        """The parts that the procedure states itself."""
        return self.worksheet.procedure.contents(self.sheet, self.result)

    @property
    def is_of_weights(self) -> bool:
        return self.worksheet.procedure.is_of_weights

    @property
    def has_dcc(self) -> bool:
        return self.worksheet.procedure.has_dcc and bool(self.result.results)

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
        return self.worksheet.procedure.calibrates == "instrument"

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
    def place(self) -> Words:
        """Where it was calibrated. For an instrument, and at a site, the sheet must say."""
        if self.sheet.place or self._is_the_instrument or self.sheet.run.site:
            return self.sheet.place
        return Message("at_the_laboratory", "At the laboratory")

    @property
    def dates(self) -> tuple[date, date] | None:
        run = self.sheet.run
        if run.day is None:
            return None
        last = run.day_at(run.finished) if run.finished else run.day
        return run.day, last

    @property
    def kind(self) -> Message:
        """What the document is called."""
        if self.internal:
            return Message("internal_report", "Internal report")
        if self.is_preliminary:
            return Message("preliminary_report", "Preliminary report")
        if self.contents.verified is None:
            return Message("calibration_certificate", "Calibration certificate")
        if self.is_a_failure:
            return Message("notice_of_failure", "Notice of failure")
        return Message("verification_certificate", "Verification certificate")

    @property
    def is_a_failure(self) -> bool:
        """Whether it is the notice of a verification that was failed."""
        return self.contents.verified is not None and not self.contents.verified.is_passed

    @property
    def next_due(self) -> date | None:
        """The last valid day of a verification, or the day on which a calibration is due again."""
        verified, months = self.contents.verified, self.sheet.due_months
        if self.is_a_failure or self.dates is None:
            return None
        if verified:
            return self.due or months_after(self.dates[-1], verified.valid_months) - timedelta(1)
        return self.due or (months_after(self.dates[-1], months) if months else None)

    @property
    def is_our_own(self) -> bool:
        """Whether the item is the laboratory's, with a keeper in place of a customer."""
        return bool(self.item.keeper) and not (self.sheet.customer.id or self.sheet.customer.name)

    def _verdict(self) -> list[Fact]:
        result, verified = self.result, self.contents.verified
        facts: list[Fact] = []
        if result.has_verdict:
            failed = [m.title for m in result.as_left if m.conforms is False]
            failed += [check.title for check in result.failed_checks if check.code == "inspection"]
            verdict = Message("verdict_open", "Not assessed in full")
            if verified and failed:
                verdict = Message("verification_failed", "Failed: {points}", points=failed)
            elif verified:
                verdict = Message("verification_passed", "Passed")
            elif failed:
                verdict = Message("verdict_failed", "Does not conform: {items}", items=failed)
            elif result.conforms:
                verdict = Message("verdict_passed", "Conforms")
            facts.append((VERDICT_OF_VERIFICATION if verified else VERDICT, verdict))
            facts.append((Message("rule_of_decision", "Decision rule"), result.rule))
        due = Message("next_calibration", "Next calibration")
        if verified:
            due = Message("valid_until", "Valid until")
        return [*facts, (due, on_day(self.next_due))] if self.next_due else facts

    def sop(self) -> list[Fact]:
        sop = self.sheet.sop
        if sop is None:
            return []
        named = Message(
            "sop_revision", "{sop}, revision {revision}", sop=sop.id, revision=sop.revision
        )
        text = lines([phrase([named, sop.description]), *sop.departures_in_words()])
        return [(Message("sop", "SOP"), text)]

    @property
    def amendment(self) -> Words:
        if not self.amends:
            return ""
        return Message(
            "amendment",
            "This is an amendment. It replaces certificate {number}. Reason: {reason}",
            number=self.amends,
            reason=self.reason or "…",  # in a draft, if its issuer is still to give one
        )

    def order(self) -> list[Fact]:
        order = self.sheet.order
        stated = {
            Message("order", "Order"): order.id or "",
            Message("your_reference", "Your reference"): order.reference,
            Message("received", "Received"): phrase([on_day(order.received), order.condition]),
        }
        return [(label, text) for label, text in stated.items() if text]

    def facts(self) -> list[Fact]:
        """The facts at the head of the certificate."""
        customer, contents = self.sheet.customer, self.contents
        days: Words = ""
        if self.dates:
            first, last = self.dates
            days = on_day(first) if first == last else terms.from_to(first, last)
        address = lines([customer.name, customer.address, customer.country])
        owner: Fact = Message("customer", "Customer"), address
        if self.is_our_own:
            owner = Message("keeper", "Keeper"), self.item.keeper
        when = Message("date_of_calibration", "Date of calibration")
        if contents.verified:
            when = Message("date_of_verification", "Date of verification")
        facts: list[Fact] = [
            owner,
            *self.order(),
            (terms.ITEM, lines([described(self.item), *contents.item])),
            (when, days),
            *self._verdict(),
            (Message("place", "Place"), self.place),
            (terms.METHOD, contents.method),
            *self.sop(),
        ]
        if contents.adjustment:
            facts.append((terms.ADJUSTMENT, contents.adjustment))
        return [
            (label, text or "—") for label, text in [*facts, *self.conditions(), *contents.facts]
        ]

    def all_facts(self) -> list[Fact]:
        """All the words of the sheet that it prints, for its approver."""
        stated: list[Fact] = [
            (Message("amendment_label", "Amendment"), self.amendment),
            (Message("approvers_remark", "The approver's remark:"), self.remark),
            (Message("title", "Title"), self.sheet.title),
            *self.facts(),
            (Message("weighed_by", "Weighed by"), self.sheet.run.operator),
            (Message("signed_as_checker", "Checked by"), self.checker),
            (Message("traceability", "Traceability"), self.traceability().note),
            (Message("notes", "Notes"), lines(self.notes)),
            (label("Language"), self.language),
        ]
        return [(name, words) for name, words in stated if words]

    def air(self) -> Iterator[AirSpan]:
        for quantity in (*QUANTITIES, "density"):
            if measured := self.worksheet.air.column(quantity):
                yield AirSpan(quantity, measured, measured=True)
            elif limits := getattr(self.worksheet.room, quantity):
                yield AirSpan(quantity, limits, measured=False)

    def conditions(self) -> list[Fact]:
        found: list[Fact] = []
        for each in self.air():
            values = ambient.span(each.quantity, each.values)
            if not each.measured:
                values = Message("limits_of_room", "{limits} (limits of the room)", limits=values)
            found.append((each.title, values if isinstance(values, Message) else str(values)))
        if self.sheet.conditions:
            found.append((CONDITIONS, self.sheet.conditions))
        return found

    def traceability(self) -> Tabulation:
        alike: dict[object, list[Weight]] = {}
        for weight in self.standards:
            key = (
                weight.certificate or weight.id,
                weight.stated_class,
                weight.issuer,
                weight.calibrated,
                weight.due,
            )
            alike.setdefault(key, []).append(weight)
        rows = []
        for same in alike.values():
            description = nominal_span(same)
            if same[0].stated_class:
                description = phrase([description, terms.of_class(same[0].stated_class)])
            rows.append(_traced(", ".join(weight.id for weight in same), description, same[0]))
        for unit in self.equipment:
            rows.append(
                _traced(
                    unit.id or Message("instrument", "Instrument"),
                    described(unit, with_id=False),
                    unit,
                )
            )
        remarks: list[Words] = [self.sheet.traceability]
        if any(row[2] for row in rows):
            to_the_si = Message(
                "traceable_to_si",
                "The results are traceable to the SI through the certificates that are listed"
                " here.",
            )
            remarks.append(to_the_si)
        if sensors := [_sensor(entry) for entry in self.worksheet.air.sensors]:
            remarks.append(Message("sensors", "Sensors: {sensors:; }.", sensors=sensors))
        columns = (
            Message("standard_or_equipment", "Standard or equipment"),
            terms.DESCRIPTION,
            terms.CERTIFICATE,
            terms.CALIBRATED,
            terms.DUE,
            Message("issuer", "Calibrated by"),
        )
        return Tabulation(
            Message("traceability", "Traceability"), columns, rows, paragraph(remarks)
        )

    def statements(self, *, with_rule: bool = True) -> Iterator[Words]:
        if self.scope:
            yield self.scope
        if self.contents.definition:
            yield self.contents.definition
        if results := self.result.results:
            least = min(measurement.coverage for measurement in results)
            meaning = [
                Message(
                    "uncertainty_defined",
                    "The expanded uncertainty U is the standard uncertainty, evaluated following"
                    " JCGM 100 (GUM), times the coverage factor k, for a coverage probability of"
                    " about {probability}.",
                    probability=printed.number(100 * least, ".0f", "%"),
                )
            ]
            is_below = any(each.code == "below_present_cmc" for each in self.result.doubts)
            if any(measurement.cmc for measurement in results) and not is_below:
                meaning.append(
                    Message("never_below_cmc", "It is never stated below the laboratory's CMC.")
                )
            yield paragraph(meaning)
        if self.result.has_verdict:
            if with_rule:
                yield Message("decision_rule", "Decision rule. {rule}", rule=self.result.rule)
            yield from map(capitalised, self.result.grounds)
        yield Message(
            "only_these_items",
            "The results relate only to the items calibrated, in their state at that time.",
        )

    def lacking(self) -> list[str]:
        """What the sheet or the configuration must still be given, each with its key."""
        sheet, laboratory = self.sheet, self.laboratory
        certified_equipment = any(unit.certificate for unit in self.equipment)
        known = {
            "laboratory.name": laboratory.name,
            "laboratory.address": laboratory.address,
            "laboratory.country": laboratory.country or not self.worksheet.procedure.has_dcc,
            "customer.name": sheet.customer.name or self.is_our_own,
            # A verification names the owner alone, as the forms of JJF 1069 do.
            "customer.address": sheet.customer.address or self.is_our_own or self.contents.verified,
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

    def missing(self) -> list[Words]:
        """All that stands between this and an issued certificate."""
        missing: list[Words] = [*self.lacking()]
        refusals = {each.code for each in messages_of(self.result.doubts, Level.REFUSAL)}
        if self.result.simulated:
            missing.insert(
                0, Message("lacks_real_readings", "real readings, since these are simulated")
            )
        elif "replaced_by_run" in refusals:
            missing.insert(
                0, Message("lacks_standing", "its standing, since a later run has replaced it")
            )
        elif refusals:
            missing.insert(
                0, Message("lacks_recomputing", "computing again, since its facts have changed")
            )
        if self.laboratory.checker and not self.checker:
            missing.append(Message("lacks_check", "the check by a second person"))
        if not self.approver:
            missing.append(Message("lacks_approval", "approval"))
        if not self.number:
            missing.append(Message("lacks_issue", "issue"))
        return missing


def months_after(day: date, months: int) -> date:
    """The same day of a later month, or that month's last."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _traced(name: Words, description: Words, standard: Weight | Described) -> list[Words]:
    issuer: Words = standard.issuer
    if isinstance(standard, Weight) and standard.from_run and not issuer:
        issuer = Message("this_laboratory", "this laboratory")
    dates = map(on_day, (standard.calibrated, standard.due))
    return [name, description, standard.certificate, *dates, issuer]


def _sensor(entry: str) -> Words:
    cited = SensorCitation.parse(entry)
    if cited is None:
        return entry
    return Message(
        "sensor_certificate_cited",
        "{sensor}, {quantity}: certificate {number}",
        sensor=cited.sensor,
        quantity=AIR_NAMES[cited.quantity],
        number=cited.number or Message("without_a_number", "without a number"),
    )


def described(unit: Described, *, with_id: bool = True) -> Words:
    serial = Message("with_serial_number", "serial number {serial}", serial=unit.serial)
    return phrase(
        [
            unit.description,
            f"{unit.manufacturer} {unit.model}".strip(),
            serial if unit.serial else None,
            unit.id if with_id and unit.id != unit.serial else None,
        ]
    )
