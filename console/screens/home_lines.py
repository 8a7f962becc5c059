"""The lines of the home screen, each with what it opens."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from counterpoise.console.forms import batches, items, job_form, jobs, signing, sops
from counterpoise.console.forms.context import Context
from counterpoise.console.forms.form import Form
from counterpoise.console.words import said
from counterpoise.language.catalogues import ENGLISH, current_language, using
from counterpoise.office.control.routine_checks import CheckLine
from counterpoise.office.register import work_list
from counterpoise.office.register.due_dates import Due
from counterpoise.office.register.sops import Sop
from counterpoise.office.register.work_list import Item, Work
from counterpoise.procedures.catalogue import find_procedure, runnable_procedures, titled
from counterpoise.records.register.kinds import OWNED
from counterpoise.records.runs.history import FoundRun, PastJob

Opener = Callable[[Context], Awaitable[Form]]


@dataclass(frozen=True)
class Line:
    section: str
    words: str
    opens: int | Opener | None  # a run, or a form
    is_an_item: bool = False
    in_english: str = ""  # by which it is found too, as the manual names it


def _at_once(make: Callable[[Context], Form]) -> Opener:
    async def opened(context: Context) -> Form:
        return make(context)

    return opened


def _ways_to_do(item: Item) -> Iterator[tuple[str, Opener]]:
    """Each job that an item may get, after the words that tell it from the others."""
    for name in item.sops:
        yield said("by {name}", name=name), _at_once(partial(_by_sop, item=item, name=name))
    is_ours = item.kind == "instrument" and not (item.owner or item.is_a_scale)
    if not item.sops or item.is_exact:
        yield "with no SOP" if item.sops else "", partial(jobs.without_sop, item=item)
    if item.is_exact and item.kind == "weight":
        yield "by a weighing design", partial(jobs.of_design, item=item)
    elif item.is_exact and is_ours and item.keeper:
        yield "to qualify it", partial(jobs.of_comparator, item=item)
    elif item.is_exact and is_ours:
        yield "to calibrate it", partial(jobs.of_balance, item=item)


def _by_sop(context: Context, item: Item, name: str) -> Form:
    return job_form.by_sop(context, item, context.sop(name))


def of_item(section: str, item: Item) -> Iterator[Line]:
    if not item.kind:
        for kind, name in items.NAMES.items():
            enter = partial(items.of_customer, kind=kind, name=item.id, owner=item.owner or "")
            words = said(
                "{order}  {id}  {owner}  enter it as a {name}",
                order=item.order,
                id=item.id,
                owner=item.owner,
                name=said(name),
            )
            yield Line(section, words, _at_once(enter))
        return
    for number, (how, opens) in enumerate(_ways_to_do(item)):
        is_first = number == 0
        about = [item.owner or said("ours"), str(item.words)] if is_first else []
        done = said("✓ run {run}", run=item.last_run) if item.last_run else ""
        words = "  ".join(filter(None, (item.order, item.id, said(how), *about, done)))
        # With several SOPs, Enter alone must not choose one.
        yield Line(section, words, opens, is_an_item=is_first or number < len(item.sops))


def _of_sop(sop: Sop) -> Iterator[Line]:
    procedure = find_procedure(sop.job)[1]
    forms = {"Revise SOP {sop}": sops.of_revision}
    if procedure.plan and procedure.calibrates:
        forms = {"Batch by {sop}": batches.of_sitting} | forms
    if "point" in procedure.keys:
        forms["Import a day's table by {sop}"] = batches.of_day_table
    named = said("{id} revision {revision}", id=sop.id, revision=sop.revision)
    for words, make in forms.items():
        yield Line(
            "SOPs",
            said(words, sop=named) + f"  {sop.description}",
            _at_once(partial(make, name=sop.id)),
        )


def _of_due(due: Due) -> Line:
    async def opened(context: Context) -> Form:
        found = await context.client.call(work_list.find_items, due.id)
        if due.owner:  # more customers may use that id than one search gives
            found += await context.client.call(work_list.find_items, f"{due.id} {due.owner}")
        return await jobs.proposed(
            context,
            next(i for i in found if (i.kind, i.id, i.owner) == (due.kind, due.id, due.owner)),
        )

    day = said("{day} OVERDUE", day=due.due) if due.overdue else str(due.due)
    words = f"{day}  {due.id}  {due.holder}  {said(due.kind)}"
    return Line("Due", words, opened if due.kind in OWNED else None)


def _of_check(section: str, check: CheckLine) -> Line:
    states = {
        "failed": said("FAILED"),
        "overdue": said("{day} OVERDUE", day=check.due),
        "due": str(check.due),
    }
    words = "  ".join(filter(None, (check.id, check.item, states.get(check.state, check.due))))
    return Line(
        section, words, _at_once(partial(job_form.of_check, check=check)) if check.sop else None
    )


def _of_more_due(count: int) -> Line:
    return Line("Due", said("{count} more are due. Type an id to find one.", count=count), None)


def _of_result(run: FoundRun) -> Line:
    state = ", ".join(run.certificates) or said(str(run.outcome))
    return Line(
        "Past results",
        said(
            "Run {id}  {day}  {title}  {state}",
            id=run.id,
            day=run.day,
            title=titled(run.title),
            state=state,
        ),
        run.id,
    )


def _of_job(job: PastJob) -> Line:
    edit = partial(
        job_form.of_text,
        title=said("{title}, as on {day}", title=titled(job.title), day=job.day),
        text=job.job,
        bench=job.balance,
    )
    return Line(
        "Past jobs, to change and start",
        said(
            "{day} {time}  {title}  on {balance}",
            day=job.day,
            time=job.time,
            title=job.title,
            balance=job.balance,
        ),
        _at_once(edit),
    )


def _as_sop(job: PastJob) -> Line:
    enter = partial(sops.of_past_job, title=job.title, text=job.job)
    return Line(
        "New SOPs",
        said(
            "New SOP from the job {title} of {day} {time}",
            title=job.title,
            day=job.day,
            time=job.time,
        ),
        _at_once(enter),
    )


def standing_lines(
    at_hand: Work,
    past: Sequence[FoundRun],
    past_jobs: Sequence[PastJob],
    known: Sequence[Sop],
    checks: Sequence[CheckLine] = (),
) -> list[Line]:
    """All that the home screen lists, but for the runs in progress and what a search finds."""

    def made() -> list[Line]:
        new = items.NEW | {
            said("New job: {name}", name=said(name)): partial(job_form.of_procedure, name=name)
            for name in runnable_procedures()
        }
        return [
            *(_of_check("Checks to do", each) for each in checks if each.needs_doing),
            *(line for item in at_hand.ordered for line in of_item("Open orders", item)),
            *map(_of_due, at_hand.due),
            *([_of_more_due(at_hand.more_due)] if at_hand.more_due else []),
            *(_of_check("Checks", each) for each in checks if each.sop and not each.needs_doing),
            *(line for sop in known for line in _of_sop(sop)),
            *(Line("New", said(words), _at_once(make)) for words, make in new.items()),
            *(_of_result(run) for run in past if run.outcome),
            *map(_of_job, past_jobs),
            Line("Office", said("Review and sign the runs that wait"), signing.of_waiting_runs),
            *(Line("New SOPs", words, _at_once(make)) for words, make in sops.new_sops().items()),
            *map(_as_sop, past_jobs),
        ]

    shown = made()
    if current_language() == ENGLISH:
        return shown
    with using(ENGLISH):
        return [
            replace(line, in_english=english.words)
            for line, english in zip(shown, made(), strict=True)
        ]
