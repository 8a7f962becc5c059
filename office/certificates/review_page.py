"""All that an approver looks at before signing a run."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from sqlalchemy import Connection

from counterpoise.language.message import Message, Words
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import amending
from counterpoise.office.certificates.approving import Approver
from counterpoise.office.certificates.changing_details import corrected_since
from counterpoise.office.certificates.review import Review, review_run
from counterpoise.office.office import Office
from counterpoise.office.runs import older_editions, story
from counterpoise.office.runs.charting import control_chart
from counterpoise.office.runs.queries import RUNS_ON_A_PAGES_CHART
from counterpoise.office.runs.story import Line
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Cell, Plot, Tabulation
from counterpoise.procedures.sheets.document import get
from counterpoise.records import journal
from counterpoise.records.certificates.details import slot_of
from counterpoise.records.events import (
    Cancelled,
    DetailsChanged,
    Finished,
    HandedOver,
    Imported,
    Issued,
    Started,
    Voided,
)
from counterpoise.records.json_codec import CodedResult
from counterpoise.records.register import lookup
from counterpoise.records.runs import lineage
from counterpoise.records.runs.stages import WAITING, Stage, open_note, stage_of
from counterpoise.records.runs.state import RunState
from counterpoise.reports import charts
from counterpoise.reports.certificate import AIR_TITLES, VERDICT, VERDICT_OF_VERIFICATION, described

MOST_CHARTS = 6
_AIR = {"temperature": ("°C", 1.0), "pressure": ("hPa", 0.01), "humidity": ("%", 1.0)}
_DETAILS = (
    "customer.name",
    "customer.address",
    "customer.language",
    "title",
    "place",
    "conditions",
)


@dataclass(frozen=True)
class ReviewPage:
    run: int
    title: str
    stage: Stage
    version: str  # of what is shown; an approval names it
    result: CodedResult
    verdict: Words
    refusals: list[str]
    lacking: list[str]
    to_know: list[Words]  # how the run came about, and what was asked of it
    details: dict[str, str]  # those that are most often corrected, by their keys
    facts: list[tuple[Words, Words]]
    results: list[Tabulation]
    plots: list[Plot]  # of the air, and of the items' histories
    set_aside: Tabulation
    chain: Tabulation
    story: list[Line]  # as `show` tells it
    notes: list[Line]  # the end of that story, after the result
    in_force: list[Issued]  # this weighing's certificates
    amends: str  # the one that an issue would replace
    reason: str  # for that, if it has one already
    owners: list[str]  # of its items
    corrected: dict[str, str]  # details that the register now has otherwise
    can_be_recomputed: bool
    can_be_cancelled: bool
    is_issued: bool  # or it was
    needs_a_check: bool
    bars_approval: str  # why the caller could not approve it


def _air_plots(review: Review) -> Iterator[Plot]:
    air = review.draft.worksheet.air
    for quantity, (unit, factor) in _AIR.items():
        values = air.column(quantity)
        if len(values) > 1:
            places = [(t - min(air.time)).total_seconds() / 60 for t in air.time] or range(
                1, len(values) + 1
            )
            points = [(float(x), y * factor, 0.0) for x, y in zip(places, values, strict=True)]
            x_label = (
                Message("time_in_minutes", "Time / min")
                if air.time
                else Message("sample", "Sample")
            )
            yield Plot(AIR_TITLES[quantity], x_label, unit, points)


def _histories(office: Office, review: Review) -> Iterator[Plot]:
    for subject in review.coverage.covered[:MOST_CHARTS]:
        with suppress(InputError):
            owner = (subject.owner or lookup.OURS) if subject.entry else None
            chart = control_chart(
                office,
                subject.id,
                owner=owner,
                simulated=review.draft.result.simulated,
                newest=RUNS_ON_A_PAGES_CHART,
            )
            if len(chart.points) > 1:
                yield charts.chart_plot(chart)


def _set_aside(review: Review) -> Tabulation:
    state, rows = review.state, []
    readings = list(state.voided)
    for event in (each for each in state.events if isinstance(each, Voided)):
        own = [
            r
            for r in readings
            if r.block == event.block and r.seq < event.seq and r.run == event.run
        ]
        readings = [each for each in readings if each not in own]
        rows.append(
            (
                state.started.blocks[event.block].title,
                event.reason,
                "; ".join(str(r.amount) for r in own),
            )
        )
    rows += [
        (each.title, Message("in_run", "in run {run}", run=each.run), str(each.amount))
        for each in readings
    ]
    if not rows:  # a sheet that was imported or computed again has them in its record
        rows = [(each.at, "", each.value) for each in review.whole.sheet.run.voided]
    columns = terms.CYCLE, Message("why", "Why"), Message("readings", "Readings")
    return Tabulation(Message("set_aside", "Set aside"), columns, rows)


def _chain(office: Office, review: Review) -> Tabulation:
    """Each standard, and then those that its own value rests on, back to another laboratory's."""
    rows: list[Sequence[Cell]] = []
    queue, seen = [review], {review.run}
    for each in queue:
        for weight in each.draft.standards:
            source = Message("elsewhere", "elsewhere")
            if weight.from_run:
                source = Message("our_run", "our run {run}", run=weight.from_run)
            rows.append(
                (
                    lineage.run_named(each.run),
                    weight.label,
                    weight.certificate,
                    str(weight.calibrated or ""),
                    str(weight.due or ""),
                    source,
                )
            )
            if weight.from_run and weight.from_run not in seen and len(seen) < 20:
                seen.add(weight.from_run)
                with suppress(InputError):
                    queue.append(review_run(office, weight.from_run))
    rows += [
        (
            lineage.run_named(review.run),
            described(unit),
            unit.certificate,
            str(unit.calibrated or ""),
            str(unit.due or ""),
            "",
        )
        for unit in review.draft.equipment
    ]
    columns = (
        Message("used_in", "Used in"),
        Message("standard", "Standard"),
        terms.CERTIFICATE,
        terms.CALIBRATED,
        terms.DUE,
        Message("value_from", "Its value is from"),
    )
    return Tabulation(
        Message("chain_of_standards", "Chain of standards"),
        columns,
        rows,
        review.draft.traceability().note,
    )


def _to_know(connection: Connection, review: Review) -> Iterator[Words]:
    """What an approver must know before signing, and would not see in the result."""
    if note := open_note(connection, review.run):
        yield f"{note.operator} sent run {note.of_run} back: {note.note}"
    last = review.notes[-1] if review.notes else None
    if isinstance(last, HandedOver) and last.to == "approver" and last.note:
        yield f"{last.operator} wrote: {last.note}"
    for started in lineage.ancestry(connection, review.run):
        whose = "" if started.run == review.run else f"Run {started.run}: "
        if started.site:
            where = story.where_weighed(started.site, started.run)
            yield f"{whose}{where} Place: {review.draft.place or 'not stated'}."
        if isinstance(started, Imported) and started.derived:
            yield whose + story.derivation(started.derived)
        elif isinstance(started, Started) and started.carried:
            yield f"{whose}It keeps readings of run {started.carried.run}."
        for twin in lineage.from_the_same_files(connection, started.run):
            yield f"{whose}Run {twin.run} came from the very same files."
    if parent := lineage.parent_of(review.state.started):
        ending = RunState.of(journal.run_events(connection, parent)).ended
        if isinstance(ending, Finished):
            then, now = ending.result, review.recorded.result
            changes = [
                str(each) for each in older_editions.changes(then, replace(now, screened=[]))
            ]
            changes += [
                f"It had the reservation: {r}" for r in then.reserved if r not in now.reserved
            ]
            yield "\n  ".join([f"Beside run {parent}:", *(changes or ["No figure has changed."])])
    if count := len(review.state.voided) or len(review.whole.sheet.run.voided):
        yield f"{count} of its readings were set aside. They are listed below, with the reasons."
    since_issue = review.notes[review.notes.index(review.issued[-1]) :] if review.issued else []
    for changed in since_issue or review.notes:
        if (
            isinstance(changed, DetailsChanged)
            and changed.before
            and not isinstance(last, Cancelled)
        ):
            yield from (line.words for line in story.lines_of(changed))


def _details(review: Review, corrected: Collection[str]) -> dict[str, str]:
    """The details that the page offers for correction, with their values."""
    kind, document = review.whole.procedure.calibrates, review.whole.document
    serials = [f"weight.{name}.serial" for name in review.covers] if kind == "weight" else []
    keys = [
        *(["customer.id"] if len(review.coverage.owners) > 1 else []),
        *_DETAILS,
        f"{kind}.serial" if kind in ("instrument", "vessel") else "item.serial",
        *serials,
        *corrected,
        *(key for key in review.draft.lacking() if not key.startswith(("laboratory.", "run."))),
    ]
    return {key: str(get(document, slot_of(document, key)) or "") for key in keys}


def _bars_approval(office: Office, review: Review) -> str:
    try:
        Approver.of(office, None).require_able(office, review)
    except InputError as error:
        return str(error)
    return ""


def review_page(office: Office, run: int) -> ReviewPage:
    review = review_run(office, run)
    draft = review.draft
    refusals: list[str] = []
    can_be_recomputed = any(each.code == "below_present_cmc" for each in draft.result.doubts)
    with office.store.reading() as connection:
        # The second too, since another refusal may come before it.
        for require in (
            partial(review.require_sound, office),
            partial(review.require_founded, connection),
        ):
            try:
                require()
            except InputError as error:
                refusals += [line for line in str(error).split("\n") if line not in refusals]
                can_be_recomputed |= error.need is Need.RECOMPUTE
        in_force = lineage.in_force(connection, run)
        corrected = corrected_since(connection, review)
        stage, to_know = stage_of(connection, run), list(_to_know(connection, review))
    if stage == "approved" and not draft.approver:
        stage = "being amended" if review.issued else "weighed"
        to_know.append("Its approval holds no longer, since the certificate would now differ.")
    facts = (draft if stage in WAITING else replace(draft, amends="")).all_facts()
    events = review.state.events
    told = [line for event in events for line in story.lines_of(event)]
    if names := story.attendants(events):
        told.append(Line(f"At the bench: {', '.join(names)}."))
    return ReviewPage(
        run=run,
        title=draft.worksheet.title,
        stage=stage,
        version=review.version,
        result=draft.result,
        verdict=next((w for name, w in facts if name in (VERDICT, VERDICT_OF_VERIFICATION)), ""),
        refusals=refusals,
        lacking=draft.lacking(),
        to_know=to_know,
        details=_details(review, corrected),
        facts=facts,
        results=list(draft.contents.results),
        plots=[*_air_plots(review), *_histories(office, review)],
        set_aside=_set_aside(review),
        chain=_chain(office, review),
        story=told,
        notes=[line for note in review.notes for line in story.lines_of(note)],
        in_force=in_force,
        amends=draft.amends,
        reason=draft.reason,
        owners=review.coverage.owners,
        corrected=corrected,
        can_be_recomputed=can_be_recomputed and stage not in ("replaced", "cancelled"),
        can_be_cancelled=amending.can_be_cancelled(review) and stage in WAITING,
        is_issued=bool(review.issued),
        needs_a_check=draft.laboratory.checker and not draft.checker,
        bars_approval=_bars_approval(office, review),
    )
