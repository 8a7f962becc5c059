"""From a run's result to an issued certificate: details, approval, issue and amendment."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError, quoted
from counterpoise.procedures.catalogue import Worksheet, check_worksheet
from counterpoise.procedures.results.result import same_results
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import fill, get, to_toml
from counterpoise.procedures.sheets.laboratory import Laboratory
from counterpoise.procedures.weights.set_sheet import unpacked
from counterpoise.records import certificates, history, journal, register
from counterpoise.records.details import DETAILS, slot_of, with_details
from counterpoise.records.export import worksheet
from counterpoise.records.resolve import withdrawn
from counterpoise.records.run import Event, RunState
from counterpoise.records.store import Store
from counterpoise.reports import dcc, pdf, workbook
from counterpoise.reports.certificate import OF_WEIGHTS, WITH_DCC, Certificate

FORMATS: Mapping[str, Callable[[Certificate], bytes]] = {
    ".pdf": pdf.render,
    ".xml": dcc.render,
    ".xlsx": workbook.render_xlsx,
    ".csv": workbook.render_csv,
}


def of_sheet(sheet: Worksheet, laboratory: Laboratory) -> Certificate:
    return Certificate(sheet, sheet.evaluate().to_json(), laboratory, journal.software())


def _fingerprint(sheet: Worksheet) -> str:
    return certificates.digest(to_toml(sheet.document).encode())


class Certification:
    """A run that has a result, as its certificate stands now."""

    def __init__(self, store: Store, run: int, laboratory: Laboratory) -> None:
        self._store, self.run = store, run
        self._state: RunState = journal.load_run(store, run)
        self._recorded: Event = self._state.ended or {}
        if self._recorded.get("event") != "result":
            raise InputError(
                f"Run {run} has no result: it"
                f" {'ended without one' if self._recorded else 'is still in progress'}."
            )
        with store.reading() as connection:
            self._notes = certificates.notes_on(connection, run)
        self._as_weighed = worksheet(self._state)
        document = with_details(self._as_weighed, self._notes)
        self.draft = replace(
            of_sheet(check_worksheet(document), laboratory), journal_hash=self._recorded["hash"]
        )
        newest = self._notes[-1] if self._notes else {}
        # A change of details, or an issue, uses the approval up.
        if newest.get("event") == "approved" and newest["worksheet"] == _fingerprint(
            self.draft.worksheet
        ):
            self.draft = replace(self.draft, approver=newest["approver"], remark=newest["remark"])

    @property
    def issued(self) -> list[Event]:
        return [note for note in self._notes if note["event"] == "issued"]

    def _require_unchanged(self, connection: Connection) -> None:
        if certificates.notes_on(connection, self.run) != self._notes:
            raise InputError(
                f"Someone else has just changed run {self.run}. Look at it again, and repeat this."
            )

    def _note(self, connection: Connection, event: str, body: Event) -> None:
        self._require_unchanged(connection)
        certificates.note(connection, self.run, event, body)

    def change_details(self, changes: dict[str, str], reason: str, operator: str) -> None:
        document = self.draft.worksheet.document
        with self._store.writing() as connection:
            if "customer.id" in changes and (
                entry := register.find(connection, "customer", changes["customer.id"])
            ):
                changes = {
                    f"customer.{key}": str(entry.details.get(key, ""))
                    for key in DETAILS["customer"]
                } | changes
            slots = {key: slot_of(document, key) for key in changes}
            check_worksheet(fill(document, [(slots[key], new) for key, new in changes.items()]))
            before = {key: str(old) for key, slot in slots.items() if (old := get(document, slot))}
            if before and not reason:
                raise InputError(
                    f"{next(iter(before))} has a value already. Say why it changes, with --reason."
                )
            self._note(
                connection,
                "details",
                {"changes": changes, "before": before, "reason": reason, "operator": operator},
            )

    def _require_sound(self) -> None:
        if self.draft.result["simulated"] or self._state.started["simulated"]:
            raise InputError(
                f"Run {self.run} is simulated. Nothing is ever issued or registered from it."
            )
        with self._store.reading() as connection:
            if later := history.successor(connection, self.run):
                raise InputError(f"Run {self.run} has been replaced by run {later}. Use that one.")
            if void := withdrawn(connection, self.draft.worksheet):
                raise InputError(
                    f"{void[0]} Export run {self.run}, correct its sheet, and import that."
                )
        if not same_results(self.draft.result, self._recorded):
            raise InputError(
                f"Run {self.run} no longer gives its recorded result. Run `counterpoise verify`. If"
                " a newer release explains it, export the run and import it again."
            )

    def _require_complete(self) -> None:
        self._require_sound()
        if lacking := self.draft.lacking():
            raise InputError(
                f"The certificate still lacks {', '.join(lacking)}. Give the laboratory's in the"
                f" configuration, and the others with `counterpoise details {self.run} KEY=VALUE`."
            )

    def _require_remark(self, remark: str, option: str) -> None:
        if (failed := self.draft.deviations()) and not remark:
            raise InputError(
                f"A check failed ({failed[0]}). To go on all the same, say why with {option}."
            )

    def approve(self, approver: str, remark: str, operator: str) -> None:
        self._require_complete()
        self._require_remark(remark, "--remark")
        body = {
            "approver": approver,
            "remark": remark,
            "operator": operator,
            "worksheet": _fingerprint(self.draft.worksheet),
        }
        with self._store.writing() as connection:
            self._note(connection, "approved", body)

    def _require_right_amendment(self, amends: str) -> None:
        """A run, and any that carries it on, has one certificate in force."""
        with self._store.reading() as connection:
            issued, started = self.issued, self._state.started
            while not issued and "carried" in started:
                started = journal.first_event(connection, started["carried"]["run"])
                issued = certificates.issued_for(connection, started["run"])
            amended = certificates.require(connection, amends)["of_run"] if amends else self.run
        if issued and amends != (last := issued[-1]["number"]):
            raise InputError(
                f"Run {started['run']} was issued as {last}. `counterpoise report` prints that"
                f" again, and --amends {last} replaces it."
            )
        if amended == self.run:
            return
        sheets = (
            self.draft.worksheet,
            check_worksheet(worksheet(journal.load_run(self._store, amended))),
        )
        ours, theirs = ({*sheet.items()["subject"]} for sheet in sheets)
        readings = [[row[:2] for row in workbook.reading_rows(sheet)] for sheet in sheets]
        if ours and theirs and not ours & theirs and readings[0] != readings[1]:
            raise InputError(
                f"{amends} is for {sheets[1].title}, and shares no item with run {self.run}. Check"
                " the number."
            )

    def issue(
        self, number: str | None, amends: str, reason: str, due: date | None, operator: str
    ) -> Event:
        self._require_complete()
        today, draft = date.today(), self.draft
        self._require_right_amendment(amends)
        if not draft.approver:
            raise InputError(
                f"Run {self.run} is not approved as it stands: `counterpoise approve {self.run}"
                " --by NAME`."
            )
        with self._store.reading() as connection:
            number = number or certificates.next_number(
                connection, draft.laboratory.number_prefix.replace("{year}", str(today.year))
            )
            _require_free(connection, number, amends, reason)
        # The files are made outside the transaction, for which a run in progress would wait.
        final = replace(draft, number=number, issued=today, amends=amends, reason=reason)
        files = {
            end: FORMATS[end](final)
            for end in (
                ".pdf",
                *[".xml"] * bool(draft.worksheet.name in WITH_DCC and draft.result["results"]),
            )
        }
        body = {
            "number": number,
            "amends": amends,
            "reason": reason,
            "approver": draft.approver,
            "operator": operator,
            "run_hash": draft.journal_hash,
        }
        with self._store.writing() as connection:
            self._require_unchanged(connection)
            _require_free(connection, number, amends, reason)
            issued = certificates.freeze(connection, self.run, body, files)
            return issued | {
                "registered": self._register(
                    connection, number, due, operator, replacing=amends, only_known=True
                )
            }

    def adopt(self, due: date | None, reason: str, operator: str) -> list[str]:
        """Enter the results in the register, so that these weights can serve as references."""
        self._require_sound()
        self._require_remark(reason, "--reason")
        if self.draft.worksheet.name not in OF_WEIGHTS:
            raise InputError(f"Run {self.run} calibrated no weights.")
        number = self.issued[-1]["number"] if self.issued else f"run {self.run} of this laboratory"
        with self._store.writing() as connection:
            return self._register(connection, number, due, operator, reason=reason)

    def _register(
        self,
        connection: Connection,
        number: str,
        due: date | None,
        operator: str,
        *,
        reason: str = "",
        replacing: str = "",
        only_known: bool = False,
    ) -> list[str]:
        as_weighed, entered = check_worksheet(self._as_weighed), []
        if as_weighed.name not in OF_WEIGHTS or not self.draft.dates:
            return []
        day = self.draft.dates[-1]
        tables = {
            f.identifier(table["id"]): table for table in unpacked(as_weighed.document)["weight"]
        }
        for row in self.draft.result["results"]:
            entry = register.find(connection, "weight", row["id"])
            same = entry and entry.describes(as_weighed.sheet.load([row["id"]], "test").pieces[0])
            same = same or (
                entry and any(c.get("certificate") == replacing for c in entry.certificates)
            )
            if only_known and not same:
                continue
            if entry and not same:
                raise InputError(
                    f"The register's {entry.id} is not this run's: its nominal value, class, set,"
                    " mark or serial number differs. Enter the certificate with `counterpoise"
                    " register add`."
                )
            values = (
                {}
                if entry
                else {
                    k: v for k, v in tables[row["id"]].items() if k in register.DESCRIBING_A_WEIGHT
                }
            )
            values |= {
                "id": row["id"],
                "certificate": number,
                "calibrated": day,
                "from_run": self.run,
                "correction": f"{row['reported_value']} {row['unit']}",
                "U": f"{row['reported_U']} {row['unit']}",
                "k": math.floor(row["k"] * 100 + 1e-9) / 100,
                "due": due or (entry and entry.next_due(day)),
                "calibration_air": (
                    f"{row['air_density']:.4f} kg/m3" if row["buoyancy_applied"] else None
                ),
                "replaces": replacing or None,
            }
            register.enter(
                connection,
                "weight",
                fill(values, ()),
                operator,
                f"run {self.run}. {reason}".strip(". "),
            )
            entered.append(row["id"])
        return entered


def _require_free(connection: Connection, number: str, amends: str, reason: str) -> None:
    if certificates.find(connection, number):
        raise InputError(f"The number {quoted(number)} has been given already. Choose another.")
    if amends:
        certificates.require(connection, amends)
        if later := certificates.amendment_of(connection, amends):
            raise InputError(f"{amends} was replaced by {later['number']} already. Amend that one.")
        if not reason:
            raise InputError("An amendment says what changed and why. Give --reason.")
