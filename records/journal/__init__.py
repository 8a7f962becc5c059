"""The append-only, hash-chained journal. Everything else is derived from it."""

from counterpoise.records.journal.run_entries import (
    ListedRun,
    add_run,
    ending_of,
    first_event,
    has_run,
    is_indexed,
    is_ours,
    lacks_its_start,
    last_result,
    last_run,
    may_be_a_run,
    open_runs,
    run_events,
    site_opened,
    start_run,
)
from counterpoise.records.journal.table import (
    LISTED_EVENTS,
    NAMESAKE,
    NO_TIME_OF_DAY,
    append,
    append_written,
    as_event,
    entries,
    events_after,
    last_time,
    local_day,
    software,
    timestamp,
    version,
)

__all__ = [
    "LISTED_EVENTS", "NAMESAKE", "NO_TIME_OF_DAY", "ListedRun", "add_run", "append",
    "append_written", "as_event", "ending_of", "entries", "events_after", "first_event", "has_run",
    "is_indexed", "is_ours", "lacks_its_start", "last_result", "last_run", "last_time", "local_day",
    "may_be_a_run", "open_runs", "run_events", "site_opened", "software", "start_run", "timestamp",
    "version",
]  # fmt: skip
