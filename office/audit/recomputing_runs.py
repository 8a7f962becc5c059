"""Computing many stored runs again, on every core."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

from sqlalchemy import Connection

from counterpoise.office.audit.run_check import faults_of_run
from counterpoise.office.runs.older_editions import CorrectedRun, corrected_run
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.corrections import EDITION
from counterpoise.records import journal
from counterpoise.records.errors import StoreError
from counterpoise.records.events import Finished
from counterpoise.records.events.event_json import UNREADABLE
from counterpoise.records.lists import comparing, keeping
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.records.store.sqlite import Store

BATCH = 50
FEWEST_FOR_PROCESSES = 300  # runs. For fewer, starting a process takes longer than it saves


@dataclass
class Recomputed:
    faults: list[str] = field(default_factory=list)
    corrected: list[CorrectedRun] = field(default_factory=list)
    of_lists: list[str] = field(default_factory=list)  # faults that rebuilding mends


def _check(connection: Connection, run: int, found: Recomputed) -> None:
    state = RunState.of(journal.run_events(connection, run))
    if state.ended is None:
        return
    faults = list(faults_of_run(connection, state))
    found.faults += faults
    if not faults and isinstance(state.ended, Finished) and state.ended.result.edition < EDITION:
        sheet = check_worksheet(worksheet(state))
        if corrected := corrected_run(connection, state, sheet, state.ended.result):
            found.corrected.append(corrected)


def _check_all(connection: Connection, runs: Sequence[int]) -> Recomputed:
    found, has_lists = Recomputed(), keeping.is_level(connection)
    for run in runs:
        try:
            _check(connection, run, found)
            if has_lists:
                found.of_lists += comparing.differences_of_run(connection, run)
        except StoreError as error:
            found.faults.append(str(error))
        except UNREADABLE as error:
            found.faults.append(f"The record of run {run} cannot be followed: {error}")
    return found


def _give_way() -> None:
    """Let the daemon go first, since its readings must not wait. A sandbox may forbid this."""
    with suppress(OSError):
        os.nice(10)


def _in_a_process(opener: Callable[[], Store], runs: Sequence[int]) -> Recomputed:
    with opener() as store, store.reading() as connection:
        return _check_all(connection, runs)


@contextmanager
def recomputing(
    store: Store, connection: Connection, runs: Sequence[int], cores: int
) -> Iterator[Iterator[Recomputed]]:
    """What is found in each batch of these runs. With several cores the work begins at once."""
    batches = [runs[first : first + BATCH] for first in range(0, len(runs), BATCH)]
    pool = None
    if cores > 1 and len(runs) >= FEWEST_FOR_PROCESSES and not store.is_alone:
        with suppress(OSError):  # a sandbox may have no semaphores
            pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"), _give_way)
    if pool is None:
        yield map(partial(_check_all, connection), batches)
        return
    try:
        yield pool.map(partial(_in_a_process, store.opener()), batches)
    finally:
        pool.shutdown(cancel_futures=True)
