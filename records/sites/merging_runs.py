"""Appending a laptop's runs to the laboratory's journal, under the next numbers.

Each entry keeps its time and all that it says. Only numbers of runs and entries, and the keys of
new items, are exchanged.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

from sqlalchemy import Connection

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import fill, get, leaves, parse_toml, to_toml
from counterpoise.records import journal
from counterpoise.records.certificates import archive
from counterpoise.records.certificates.details import changes_in, slot_of, with_details
from counterpoise.records.events import (
    Answered,
    Approved,
    Basis,
    Beginning,
    Cancelled,
    DetailsChanged,
    HandedOver,
    Imported,
    MergedRun,
    OfRun,
    RunEvent,
    RunNote,
    SitePacked,
    Started,
)
from counterpoise.records.people.persons import Caller
from counterpoise.records.runs import lineage
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.records.sites import files
from counterpoise.records.sites.clashes import Answers, Clash, in_words
from counterpoise.records.sites.trip import Trip

E = TypeVar("E", bound=OfRun)
KeyAtHome = Callable[[str, str], str | None]


class RunMerge:
    def __init__(
        self,
        connection: Connection,
        trip: Trip,
        packed: SitePacked,
        known: dict[str, MergedRun],
        key_at_home: KeyAtHome,
    ) -> None:
        """`known` has the runs that earlier merges brought."""
        self._connection, self._trip, self._packed = connection, trip, packed
        self._key_at_home = key_at_home
        self.added: dict[str, MergedRun] = {}  # the same, for this merge
        self.appended: dict[int, int] = {}  # each number at home, by that on the laptop
        self.news: list[str] = []
        self._numbers: dict[int, int] = {}
        self._seqs: dict[int, int] = {}
        for run, events in trip.runs.items():
            if merged := known.get(events[0].hash):
                if run not in trip.unfinished and events[-1].hash != merged.ending:
                    raise InputError(
                        f"Its run {run} was merged as run {merged.run}, with another end. Was the"
                        " laptop's store copied or restored? Export the new runs, and import them."
                    )
                self._numbers[run] = merged.run
                at_home = journal.run_events(connection, merged.run)
                self._seqs |= {a.seq: b.seq for a, b in zip(events, at_home, strict=False)}

    @property
    def held_back(self) -> list[int]:
        return [run for run in self._trip.runs if run not in self._numbers]

    def _number(self, run: int) -> int:
        """A run's number at home. The laboratory's own have kept theirs."""
        if run > self._packed.last_run and run not in self._numbers:
            raise InputError(f"It names run {run}, which the laptop does not have.")
        return self._numbers.get(run, run)

    def _moved(self, event: E) -> E:
        return replace(event, run=self._number(event.run), seq=self._seqs.get(event.seq, 0))

    def _job(self, written: str) -> str:
        """A job with the numbers of the runs that it takes figures from."""
        job = parse_toml(written)
        named = [(s, run) for s, run in leaves(job) if s[-1] == "run" and isinstance(run, int)]
        moved = [(slot, self._number(run)) for slot, run in named]
        return written if moved == named else to_toml(fill(job, moved))

    def _basis(self, basis: Basis | None) -> Basis:
        """The laptop knew the records as they were packed, and nothing later."""
        items = []
        for used in basis.items if basis else ():
            if (key := self._key_at_home(used.kind, used.item)) is not None:
                items.append(replace(used, item=key))
        return Basis(version=self._packed.version, items=items)

    def _opening(self, started: Beginning) -> Beginning:
        if started.site is None:
            raise InputError(files.DAMAGED)
        parent, items = lineage.parent_of(started), started.items
        named = [f"run {self._number(parent)}"] if parent else None
        left, returned = self._packed.time, journal.timestamp()
        moved = replace(
            started,
            run=self._number(started.run),
            job=self._job(started.job),
            items=replace(items, carried=items.carried and named, copied=items.copied and named),
            rests_on=self._basis(started.rests_on),
            site=replace(started.site, run=started.run, left=left, returned=returned),
        )
        if isinstance(moved, Imported) and moved.derived and parent:
            return replace(moved, derived=replace(moved.derived, run=self._number(parent)))
        if isinstance(moved, Started) and (carried := moved.carried):
            carried = replace(
                carried,
                run=self._number(carried.run),
                completed=[[self._moved(step) for step in steps] for steps in carried.completed],
                air=[self._moved(sample) for sample in carried.air],
                voided=[self._moved(reading) for reading in carried.voided],
            )
            return replace(moved, carried=carried)
        return moved

    def _imported_already(self, started: Beginning) -> int | None:
        """A run at home that is this very weighing, which came by export and import."""
        if isinstance(started, Imported) or started.carried or not started.items.subject:
            return None
        for other in lineage.imports_of(self._connection, started.items.subject[0]):
            began = check_worksheet(parse_toml(other.job)).sheet.run.started
            if began == datetime.fromisoformat(started.time):
                return other.run
        return None

    def take_runs(self, caller: Caller) -> None:
        for run in self.held_back:
            if run not in self._trip.unfinished:
                self._take(self._trip.runs[run])
        for run in self.appended.values():
            parent = lineage.parent_of(journal.first_event(self._connection, run))
            if parent and lineage.has_result(self._connection, run):
                self._keep_details(run, parent, caller)

    def _take(self, events: Sequence[RunEvent]) -> None:
        started, connection = events[0], self._connection
        assert isinstance(started, Beginning)
        twin = self._imported_already(started)
        number = self._numbers[started.run] = twin or journal.last_run(connection) + 1
        self.added[started.hash] = MergedRun(run=number, ending=events[-1].hash)
        if twin:
            self.news.append(f"The laptop's run {started.run} is here already, as run {twin}.")
            return
        self._seqs[started.seq] = journal.add_run(
            connection, self._opening(started), started.time
        ).seq
        for event in events[1:]:
            moved = replace(event, run=number)
            if isinstance(moved, Answered):
                moved = replace(moved, prompt=self._seqs.get(moved.prompt, 0))
            self._seqs[event.seq] = journal.append(connection, moved, event.time).seq
        self.appended[started.run] = number
        outcome = "" if events[-1].event == "result" else f" It was {events[-1].event}."
        self.news.append(f"Run {number}: {started.title}, the laptop's run {started.run}.{outcome}")

    def take_note(self, note: RunNote, answers: Answers) -> Iterator[Clash]:
        """Add a note on a run. Gives each detail that was also changed at home."""
        is_allowed = isinstance(note, DetailsChanged | HandedOver | Cancelled)
        if not is_allowed or note.of_run <= self._packed.last_run:
            raise InputError("It has an entry that a laptop cannot make.")
        run = self._number(note.of_run)
        if isinstance(note, DetailsChanged):
            # The laboratory may have computed the run again meanwhile.
            newest = lineage.newest(self._connection, run)
            yield from self._take_details(
                note, run if newest in self._numbers.values() else newest, answers
            )
        elif not any(
            isinstance(each, Approved) for each in archive.notes_on(self._connection, run)
        ):
            journal.append(self._connection, replace(note, of_run=run))

    def _details_of(self, run: int, keys: Iterable[str]) -> dict[str, str]:
        state = RunState.of(journal.run_events(self._connection, run))
        sheet = with_details(worksheet(state), archive.notes_on(self._connection, run))
        return {key: str(get(sheet, slot_of(sheet, key)) or "") for key in keys}

    def _take_details(self, note: DetailsChanged, run: int, answers: Answers) -> Iterator[Clash]:
        here = self._details_of(run, note.changes)
        changes = {key: new for key, new in note.changes.items() if here[key] != new}
        for key in [key for key in changes if here[key] != note.before.get(key, "")]:
            clash = Clash(f"run {run}", in_words({key: here[key]}), in_words({key: changes[key]}))
            if answers.side_of(clash) == "home":
                del changes[key]
            yield clash
        if not changes:
            return
        before = {key: here[key] for key in changes if here[key]}
        journal.append(self._connection, replace(note, of_run=run, changes=changes, before=before))
        self.news.append(f"Details of run {run}: {in_words(changes)}.")
        for issued in lineage.in_force(self._connection, run):
            self.news.append(f"Certificate {issued.number} has the old ones. Amend it.")

    def _keep_details(self, run: int, parent: int, caller: Caller) -> None:
        """Give a run the details that were corrected at home in the weighing that it replaces."""
        ours = {*self.appended.values()}
        sent = {
            pair
            for n in self._trip.work
            if isinstance(n, DetailsChanged)
            for pair in n.changes.items()
        }
        earlier = [n for n in lineage.family(self._connection, parent) if n not in ours]
        notes = [note for n in earlier for note in archive.notes_on(self._connection, n)]
        corrected = dict(changes_in(sorted(notes, key=lambda note: note.seq)))
        here = self._details_of(run, corrected)
        changes = {
            k: new for k, new in corrected.items() if here[k] != new and (k, new) not in sent
        }
        if earlier:
            self.news.append(f"Run {run} takes the place of run {earlier[-1]}.")
        if changes:
            kept = DetailsChanged(
                of_run=run,
                changes=changes,
                before={key: here[key] for key in changes if here[key]},
                reason="They were corrected at home, in the run that this one replaces.",
                operator=caller.name,
                known_by=caller.known_by,
            )
            journal.append(self._connection, kept)
            self.news.append(f"It keeps what was corrected here: {in_words(changes)}.")
