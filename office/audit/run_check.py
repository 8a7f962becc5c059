"""Whether a stored run still gives its result, from the lines as they came."""

from collections.abc import Iterator

from sqlalchemy import Connection, select

from counterpoise.drivers.messages import Indication
from counterpoise.drivers.print_codecs import may_be_recorded
from counterpoise.drivers.protocols import decoder_of
from counterpoise.metrology.errors import quoted
from counterpoise.metrology.units import Amount, kind_of, typed_amount
from counterpoise.office.audit.air_check import faults_of_air
from counterpoise.office.runs.older_editions import as_first_computed
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.sheets.document import slot_text
from counterpoise.records import journal
from counterpoise.records.events import Finished, Reading, Started
from counterpoise.records.journal import ListedRun
from counterpoise.records.runs.state import RunState
from counterpoise.records.runs.worksheet import worksheet
from counterpoise.records.store import tables


def faults_of_run(connection: Connection, state: RunState) -> Iterator[str]:
    """Yield each way in which an ended run differs from its raw lines or its index."""
    started = state.started
    listed = connection.execute(select(tables.runs).where(tables.runs.c.id == state.id)).first()
    if listed is None or ListedRun(**listed._asdict()) != ListedRun.of(started, state.ended):
        yield f"The list of runs disagrees with the journal about run {state.id}."
    indexed = (
        journal.is_indexed(connection, i, state.id, role) for i, role in started.items.pairs()
    )
    if not all(indexed):
        yield f"The index of items lacks some of run {state.id}, so `trace` would miss it."
    if isinstance(state.ended, Finished):
        if isinstance(started, Started):
            yield from faults_of_air(connection, state)
        yield from _faults_of_result(state, state.ended)


def _faults_of_result(state: RunState, recorded: Finished) -> Iterator[str]:
    document = worksheet(state)
    for reading in state.readings:
        if _as_sent(reading, state.at_bench.protocols, document["unit"]) != reading.amount:
            yield (
                f"The reading in entry {reading.seq} (run {state.id}, at {slot_text(reading.slot)})"
                f" is {reading.value} {reading.unit}, but its line was {quoted(reading.raw)}."
            )
    again = as_first_computed(check_worksheet(document), recorded.result)
    if not again.reports_the_same_as(recorded.result):
        fault = f"The readings of run {state.id} do not give its recorded result."
        if state.started.software != journal.software():
            fault += f" It was computed by {state.started.software}."
        yield fault


def _as_sent(reading: Reading, protocols: dict[str, str], unit_of_sheet: str) -> Amount | None:
    if reading.typed:
        asked_in = reading.unit if reading.with_unit else unit_of_sheet
        return typed_amount(reading.raw, kind_of(reading.unit), asked_in)
    message = decoder_of(protocols[reading.balance])(reading.raw.encode("latin-1"))
    if isinstance(message, Indication) and may_be_recorded(message) and message.unit:
        return Amount(message.value, message.unit)
    return None
