"""Several runs in one list: reviewed, approved with one password, and issued together."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import groupby

from sqlalchemy import select

from counterpoise.language.catalogues import ENGLISH
from counterpoise.language.message import Message, Words, label, paragraph, worded
from counterpoise.metrology.errors import InputError, naming, quoted
from counterpoise.office.certificates import issuing
from counterpoise.office.certificates.amending import can_be_cancelled
from counterpoise.office.certificates.approving import Approver
from counterpoise.office.certificates.review import Review, draft_of, review_run, sheet_as_issued
from counterpoise.office.identity import AT_WORK
from counterpoise.office.office import Office
from counterpoise.procedures.catalogue import titled
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Cell, Tabulation
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.events import HandedOver, Issued
from counterpoise.records.runs import lineage
from counterpoise.records.runs.stages import WAITING, open_note, stage_of
from counterpoise.records.store.tables import runs as table_of_runs
from counterpoise.reports.certificate import Certificate
from counterpoise.reports.languages import speaking
from counterpoise.reports.workbook import csv_of

MOST_RUNS = 200
_COLUMNS_OF_A_LIST = (
    Message("number_of_document", "Number"),
    Message("document", "Document"),
    terms.ITEM,
    Message("serial_number", "Serial number"),
    Message("date", "Date"),
    Message("verdict", "Verdict"),
    terms.DUE,
)
_LOOKED_AT = 2000  # of the newest runs, for those that wait


class Standing(StrEnum):
    READY = "ready"
    APPROVED = "approved"
    ISSUED = "issued"
    HELD = "held"  # it must be looked at alone


@dataclass(frozen=True)
class Reviewed:
    """One line of the list."""

    run: int
    title: str
    owner: str
    standing: Standing
    version: str = ""  # of what was shown
    conforms: bool | None = None
    results: Sequence[str] = ()
    why: Words = ""  # it is held
    lacks: Sequence[str] = ()
    needs_a_check: bool = False  # by a second person
    number: str = ""  # of its certificate
    customer: str | None = None  # the id
    facts: Sequence[tuple[Words, Words]] = ()  # that its certificate states


def runs_in(text: str) -> list[int]:
    """The runs that a text such as "1-40, 45" names."""
    runs: list[int] = []
    for part in re.split(r"[,\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip(", "))):
        ends = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
        if ends is None or int(ends[2] or ends[1]) < int(ends[1]):
            raise InputError(
                worded("{part} is no run's number, and no range such as 1-40.", part=quoted(part))
            )
        first, last = int(ends[1]), int(ends[2] or ends[1])
        runs += range(first, min(last, first + MOST_RUNS) + 1)
    return _distinct(runs)


def as_ranges(runs: Sequence[int]) -> str:
    """The runs as `runs_in` reads them."""
    parts = []
    for _, pairs in groupby(enumerate(sorted(runs)), lambda pair: pair[1] - pair[0]):
        first, *rest = (run for _, run in pairs)
        parts.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ",".join(parts)


def _require_plain(office: Office, review: Review) -> None:
    """Refuse a run that the approver must look at alone."""
    review.require_sound(office)
    if reserved := review.draft.result.reserved:
        raise InputError(paragraph(reserved))
    review.require_complete()
    if (sop := review.draft.sheet.sop) and sop.departures:
        raise InputError(paragraph(sop.departures_in_words()))
    if review.state.skipped:
        raise InputError(worded("It leaves out {review}.", review=", ".join(review.state.skipped)))
    if review.derived:
        raise InputError(
            worded("It was {how}, so see what has changed.", how=label(review.derived.how))
        )
    if review.rivals:
        raise InputError(worded("It would replace {number}.", number=review.rivals[-1].number))
    with office.store.reading() as connection:
        last = open_note(connection, review.run) or (review.notes[-1] if review.notes else None)
    if isinstance(last, HandedOver) and last.note:
        raise InputError(
            worded("{operator} has left a note: {note}", operator=last.operator, note=last.note)
        )
    with office.store.reading() as connection:
        for twin in lineage.from_the_same_files(connection, review.run):
            raise InputError(worded("Run {run} came from the very same files.", run=twin.run))


def _reviewed(office: Office, run: int) -> Reviewed:
    try:
        review = review_run(office, run)
    except InputError as error:
        return Reviewed(run, "", "", Standing.HELD, why=error.words)
    draft, standing = review.draft, Standing.READY
    why: Words = ""
    is_amended = can_be_cancelled(review)
    issued = review.issued[-1] if review.rivals and review.issued and not is_amended else None
    if issued:
        standing = Standing.ISSUED
    elif draft.approver:
        standing, why = Standing.APPROVED, draft.amendment
    else:
        try:
            _require_plain(office, review)
        except InputError as error:
            standing, why = Standing.HELD, error.words
    return Reviewed(
        run=run,
        title=draft.worksheet.title,
        owner=draft.sheet.customer.name or draft.item.keeper,
        standing=standing,
        version=review.version,
        conforms=draft.result.conforms,
        results=[f"{m.title}: {m.reported}" for m in draft.result.results],
        why=why,
        lacks=draft.lacking(),
        needs_a_check=draft.laboratory.checker and not (draft.checker or issued),
        customer=draft.sheet.customer.id,
        facts=[] if issued else draft.all_facts(),
        number=review.issued[-1].number if issued else "",
    )


def _waiting(office: Office) -> list[int]:
    """The newest real runs that have a result and no certificate, oldest first."""
    newest = select(table_of_runs.c.id).where(table_of_runs.c.outcome == "result")
    with office.store.reading() as connection:
        found = connection.execute(newest.order_by(table_of_runs.c.id.desc()).limit(_LOOKED_AT))
        waiting = [
            run
            for run in found.scalars().all()
            if not archive.issued_for(connection, run)
            and stage_of(connection, run) in WAITING
            and not journal.first_event(connection, run).simulated
        ]
    return waiting[:MOST_RUNS][::-1]


def _distinct(runs: Sequence[int]) -> list[int]:
    if len(set(runs)) > MOST_RUNS:
        raise InputError(worded("At most {value} runs are taken together.", value=MOST_RUNS))
    return list(dict.fromkeys(runs))


def review_together(office: Office, runs: Sequence[int] | None = None) -> list[Reviewed]:
    """A line for each of these runs, or for each that waits."""
    return [
        _reviewed(office, run) for run in (_waiting(office) if runs is None else _distinct(runs))
    ]


def require_as_seen(lines: Sequence[Reviewed], seen: Mapping[int, str]) -> None:
    """Refuse a list in which a run that is not issued has changed since it was shown."""
    for line in lines:
        if line.standing is not Standing.ISSUED and line.version != seen[line.run]:
            raise InputError(
                worded(
                    "Run {run} has changed since it was shown to you. Look at it again.",
                    run=line.run,
                )
            )


def approve_together(office: Office, seen: dict[int, str], approver: str | None = None) -> str:
    """Approve runs that have no reservation, each in the version that was seen, or none of them."""
    signer, reviews = Approver.of(office, approver), []
    for run in _distinct(list(seen)):
        review = review_run(office, run)
        review.require_version(seen[run])
        with naming(f"Run {run}"):
            _require_plain(office, review)
        signer.require_able(office, review)
        reviews.append(review)
    signer.sign(office, reviews)
    return signer.name


def countersign(office: Office, seen: dict[int, str], checker: str | None = None) -> dict[int, str]:
    """Sign as the second person who has checked these runs. Gives their new versions."""
    signer = Approver.of(office, checker, AT_WORK)
    reviews = [review_run(office, run) for run in _distinct(list(seen))]
    for review in reviews:
        review.require_version(seen[review.run])
        review.require_sound(office)
        review.require_complete()
        if review.notes and review.notes[-1] in review.issued:
            raise InputError(worded("Run {run} has been issued.", run=review.run))
    signer.countersign(office, reviews)
    return {run: review_run(office, run).version for run in seen}


def issue_together(office: Office, runs: Sequence[int]) -> list[Reviewed]:
    """Issue each of these runs that is approved. One that is refused stops no other."""
    office.caller(*AT_WORK)  # so that a missing password is asked for, and refuses no run
    done = []
    for line in review_together(office, runs):
        if line.standing is Standing.APPROVED:
            try:
                number = issuing.issue(office, line.run, seen=line.version).issued.number
                line = replace(line, standing=Standing.ISSUED, number=number)
            except InputError as error:
                line = replace(line, standing=Standing.HELD, why=error.words)
        done.append(line)
    return done


def as_table(lines: Sequence[Reviewed]) -> Tabulation:
    rows: list[list[Cell]] = [
        [
            each.run,
            titled(each.title),
            each.owner,
            "" if each.conforms is None else terms.VERDICTS[each.conforms],
            ": ".join(filter(None, (each.number or str(label(each.standing)), str(each.why)))),
        ]
        for each in lines
    ]
    columns = (
        Message("run_column", "Run"),
        terms.ITEM,
        Message("owner", "Owner"),
        terms.CONFORMITY,
        terms.STATE,
    )
    return Tabulation(Message("runs_together", "Runs"), columns, rows)


def _file_name(words: str) -> str:
    return re.sub(r"[^\w.-]+", "_", words).strip("._")[:80] or "unnamed"


def _line_of_list(draft: Certificate, issued: Issued) -> list[object]:
    verdict = "" if draft.result.conforms is None else terms.VERDICTS[draft.result.conforms]
    item, day = draft.item, draft.dates[-1] if draft.dates else None
    names = item.id or ", ".join(issued.covers or ())
    return [issued.number, draft.kind, names, item.serial, day, verdict, issued.due]


def documents_of(office: Office, runs: Sequence[int]) -> dict[str, bytes]:
    """These runs' certificates in force, in a folder for each owner, with a list of them."""
    laboratory, files = office.config.laboratory, {}
    folders: dict[tuple[str | None, str], str] = {}
    lists: dict[str, list[list[object]]] = {}
    languages: dict[str, str] = {}
    with office.store.reading() as connection:
        issues = [each for run in _distinct(runs) for each in archive.issued_for(connection, run)]
        documents = [
            (each, sheet_as_issued(connection, each), archive.frozen(connection, each, ".pdf"))
            for each in issues
            if archive.is_in_force(connection, each)
        ]
    for issued, sheet, content in documents:
        draft = draft_of(sheet.only(issued.covers or sheet.items().subject), laboratory)
        owner = draft.sheet.customer.id, draft.sheet.customer.name or draft.item.keeper
        if owner not in folders:  # two owners never share one
            name = _file_name(owner[1])
            folders[owner] = f"{name}-{len(folders)}" if name in folders.values() else name
        folder = folders[owner]
        files[f"{folder}/{_file_name(issued.number)}.pdf"] = content
        lists.setdefault(folder, []).append(_line_of_list(draft, issued))
        languages[folder] = issued.language or ENGLISH
    for folder, rows in lists.items():
        with speaking(languages[folder].partition("+")[0], laboratory):
            files[f"{folder}/list.csv"] = csv_of([_COLUMNS_OF_A_LIST, *rows])
    return files
