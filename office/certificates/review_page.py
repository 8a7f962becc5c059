"""All that an approver looks at before signing a run."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from counterpoise.language.message import Message, Words
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.office.certificates import issuing
from counterpoise.office.certificates.changing_details import corrected_since
from counterpoise.office.certificates.review import Review, review_run
from counterpoise.office.office import Office
from counterpoise.office.runs.queries import RUNS_ON_A_PAGES_CHART, control_chart
from counterpoise.procedures.results import terms
from counterpoise.procedures.results.display import Cell, Plot, Tabulation
from counterpoise.procedures.sheets.document import get
from counterpoise.records.certificates.archive import Stage, stage_after
from counterpoise.records.certificates.details import slot_of
from counterpoise.records.events import Voided
from counterpoise.records.events.event_json import CodedRunEntry
from counterpoise.records.json_codec import CodedResult
from counterpoise.records.register import lookup
from counterpoise.records.runs import lineage
from counterpoise.reports import charts
from counterpoise.reports.certificate import AIR_TITLES, described

MOST_CHARTS = 6
_AIR = {"temperature": ("°C", 1.0), "pressure": ("hPa", 0.01), "humidity": ("%", 1.0)}
_DETAILS = ("customer.name", "customer.address", "title", "place", "conditions")


@dataclass(frozen=True)
class ReviewPage:
    run: int
    title: str
    stage: Stage
    version: str  # of what is shown; an approval names it
    result: CodedResult
    refusals: list[str]
    lacking: list[str]
    details: dict[str, str]  # those that are most often corrected, by their keys
    facts: list[tuple[Words, Words]]
    results: list[Tabulation]
    plots: list[Plot]  # of the air, and of the items' histories
    set_aside: Tabulation
    chain: Tabulation
    notes: list[CodedRunEntry]
    in_force: list[str]  # this weighing's certificates
    amends: str  # the one of them that an issue would replace
    owners: list[str]  # of its items
    corrected: dict[str, str]  # details that the register now has otherwise
    can_be_recomputed: bool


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


def review_page(office: Office, run: int) -> ReviewPage:
    review = review_run(office, run)
    draft, refusals = review.draft, []
    can_be_recomputed = any(each.code == "below_present_cmc" for each in draft.result.doubts)
    try:
        review.require_sound(office)
    except InputError as error:
        refusals = str(error).split("\n")
        can_be_recomputed |= error.need is Need.RECOMPUTE
    with office.store.reading() as connection:
        in_force = [issued.number for issued in lineage.in_force(connection, run)]
        rivals = issuing.rivals_of(connection, review)
        corrected = corrected_since(connection, review)
    owners = review.coverage.owners
    stage = stage_after(review.notes[-1] if review.notes else None)
    lacking = draft.lacking()
    keys = dict.fromkeys(
        [
            *(["customer.id"] if len(owners) > 1 else []),
            *_DETAILS,
            *corrected,
            *(key for key in lacking if not key.startswith(("laboratory.", "run."))),
        ]
    )
    document = review.whole.document
    return ReviewPage(
        run=run,
        title=draft.worksheet.title,
        stage="weighed" if stage == "approved" and not draft.approver else stage,
        version=review.version,
        result=draft.result,
        refusals=refusals,
        lacking=lacking,
        details={key: str(get(document, slot_of(document, key)) or "") for key in keys},
        facts=[*draft.facts(), (Message("weighed_by", "Weighed by"), draft.sheet.run.operator)],
        results=list(draft.contents.results),
        plots=[*_air_plots(review), *_histories(office, review)],
        set_aside=_set_aside(review),
        chain=_chain(office, review),
        notes=list(review.notes),
        in_force=in_force,
        amends=rivals[-1].number if rivals else "",
        owners=owners,
        corrected=corrected,
        can_be_recomputed=can_be_recomputed,
    )
