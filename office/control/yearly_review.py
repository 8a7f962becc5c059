"""One PDF for the review of a year: checks, charts, cases, the rooms, and amended certificates."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError
from counterpoise.office.control.climate import climate
from counterpoise.office.control.routine_checks import all_checks, case_lines
from counterpoise.office.office import Office
from counterpoise.office.runs.charting import chart_of_check
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.control import checks
from counterpoise.records.control.cases import Control
from counterpoise.records.control.checks import Check
from counterpoise.records.lists import affected
from counterpoise.records.lists.keeping import reading_lists
from counterpoise.records.lists.runs import CertificateRow
from counterpoise.reports import charts, review
from counterpoise.reports.review import Heading, Part


def _checks_of(connection: Connection, first: date, last: date) -> list[Check]:
    """Those of today, and those that were in use at the year's start or end."""
    then = [check for day in (first, last) for check in checks.registered(connection, day)]
    return list({check.key: check for check in (*then, *all_checks(connection))}.values())


def missed(check: Check, days: Sequence[date], first: date, last: date) -> int | None:
    """How many checks fell due in that span and were not done on their day."""
    every = check.settings.every
    if every is None or check.entered is None:
        return None
    end = last.toordinal() + (last < date.today())
    done = [day.toordinal() for day in days if check.entered <= day <= last]
    count = 0
    for before, after in pairwise([check.entered.toordinal() - every, *done, end]):
        count += sum(due >= first.toordinal() for due in range(before + every, after, every))
    return count


def _of_checks(connection: Connection, first: date, last: date) -> Iterator[Part]:
    rows, plots = list[Sequence[Cell]](), []
    for check in _checks_of(connection, first, last):
        judged = checks.judgements(connection, check)
        days = [date.fromisoformat(each.position[0]) for each in judged]
        states = [
            each.state for each, day in zip(judged, days, strict=True) if first <= day <= last
        ]
        counts = (
            len(states),
            missed(check, days, first, last),
            states.count("warning"),
            states.count("action"),
        )
        rows.append((check.id, check.item.id, check.settings.every, *counts))
        if chart := chart_of_check(connection, check, str(first), str(last)):
            plots.append(charts.chart_plot(chart))
    columns = "Check", "Item", "Every, days", "Done", "Missed", "Warnings", "Failed"
    yield from (Heading("Routine checks"), Tabulation("", columns, rows), plots)


def _of_cases(connection: Connection, first: date, last: date) -> Iterator[Part]:
    control, rows = Control(connection), list[Sequence[Cell]]()
    for case, line in zip(control.cases, case_lines(connection, control), strict=True):
        if line.day <= str(last) and (line.day >= str(first) or line.is_open or line.runs):
            cleared = sum(len(each.runs) for each in case.clearings)
            ending = line.ending or "It is open."
            rows.append(
                (
                    line.case,
                    line.check,
                    line.day,
                    ", ".join(line.items),
                    ending,
                    cleared,
                    len(line.runs),
                )
            )
    columns = (
        "Case",
        "Check",
        "Failed on",
        "It concerns",
        "How it ended",
        "Results cleared",
        "Still in doubt",
    )
    yield from (Heading("Cases"), Tabulation("", columns, rows))


def _of_certificates(connection: Connection, first: date, last: date) -> Iterator[Part]:
    listed = CertificateRow.table.c
    void = CertificateRow.where(connection, (listed.replaced_by != "") | listed.is_withdrawn)
    rows: list[Sequence[Cell]] = []
    for row in void:
        ending = archive.amendment_of(connection, row.number) or archive.withdrawal_of(
            connection, archive.require(connection, row.number)
        )
        if ending and str(first) <= (day := journal.local_day(ending.time)) <= str(last):
            what = f"replaced by {row.replaced_by}" if row.replaced_by else "withdrawn"
            rows.append((day, row.number, row.customer, what, ending.reason))
    columns = "Date", "Certificate", "Customer", "It was", "Why"
    yield from (Heading("Amended and withdrawn certificates"), Tabulation("", columns, rows))


def yearly_review(office: Office, year: int) -> bytes:
    if not 1970 <= year <= date.today().year:
        raise InputError(f"year: Give one that has begun, such as {date.today().year}.")
    first, last = date(year, 1, 1), min(date(year, 12, 31), date.today())
    affected.renew_if_possible(office.store)
    parts: list[Part] = [f"From {first} to {last}. Made on {date.today()}."]
    with reading_lists(office.store) as connection:
        for section in (_of_checks, _of_cases, _of_certificates):
            parts += section(connection, first, last)
    parts += [Heading("The rooms"), *climate(office, first, last).parts()]
    return review.render(f"Quality control in {year}", parts, office.config.laboratory)
