"""What a procedure says of itself. Nothing outside its own folder needs to know more of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from counterpoise.language.message import Words
from counterpoise.metrology.units import Kind
from counterpoise.procedures.doubts import Doubt
from counterpoise.procedures.results.display import Tabulation
from counterpoise.procedures.results.result import Result
from counterpoise.procedures.results.tables import by_stage, results_table
from counterpoise.procedures.shared.steps import Plan, Progress, Tally
from counterpoise.procedures.sheets.base import Described, Sheet
from counterpoise.procedures.sheets.document import Document, values_under
from counterpoise.procedures.sheets.schema import keys_of

S = TypeVar("S", bound=Sheet)
# The kind in the register of what is calibrated. The sheet has its table under the same name.
ItemKind = Literal["weight", "instrument", "vessel"]


@dataclass(frozen=True)
class Verified:
    """How a verification ended."""

    is_passed: bool
    valid_months: int


@dataclass(frozen=True, kw_only=True)
class Contents:
    """The parts of a certificate that depend on its procedure."""

    method: Words
    results: Sequence[Tabulation]
    item: Sequence[Words] = ()  # lines after its description, such as its capacity
    facts: Sequence[tuple[Words, Words]] = ()  # conditions that the result depends on
    definition: Words = ""  # of what is stated
    adjustment: Words = ""  # ISO/IEC 17025, 7.8.4.1 d
    annex: Sequence[Tabulation] = ()  # what bears on the use of the item
    verified: Verified | None = None  # unless it is a calibration
    has_plots: bool = True
    has_workings: bool = False  # the reader wants every budget, table and check


def plain_contents(result: Result, method: Words) -> Contents:
    """A certificate with the table of results. With no measured value, it has the last table."""
    tables = by_stage(results_table(result), result) if result.results else result.tables[-1:]
    return Contents(method=method, results=tables)


@dataclass(frozen=True, kw_only=True)
class RegisterUse:
    """How a job names the weights that it takes from the register."""

    weight_keys: tuple[str, ...] = ()  # under which it names those that it uses
    pool: str = ""  # the key that names weights to choose from
    # The ids of the weights to calibrate, in a job that has not been checked yet.
    test_weights: Callable[[Document], set[str]] = lambda job: set(values_under(job, ("test",)))
    # The method bounds an unknown drift itself, so one certificate alone must not give a drift.
    bounds_unknown_drift: bool = False
    uses_previous_mass: bool = False
    takes_nominal_values: bool = False  # so a standard's certificate need give no value
    fills_with_own_weights: bool = False  # ours may be among the unknowns, as helpers


@dataclass(frozen=True, kw_only=True)
class Procedure(Generic[S]):
    """One procedure of the catalogue. One without `plan` is only computed."""

    sheet: type[S]
    evaluate: Callable[[S], Result]

    # Its own rules of `rules.py`, beside those that every sheet passes.
    screen: Callable[[S, Result], Iterable[Doubt]] = lambda _sheet, _result: ()

    # What it calibrates. With no kind, the certificate names the sheet's `[item]`.
    calibrates: ItemKind | None = None
    test_weights: Callable[[S], Sequence[str]] = lambda _: ()
    check_standards: Callable[[S], Sequence[str]] = lambda _: ()
    # Weights that only fill a design: no result is given for them, or rests on them.
    fillers: Callable[[S], Sequence[str]] = lambda _: ()
    # Weights that only scale a small difference, so that their U may be left out.
    small_weights: Callable[[S], Sequence[str]] = lambda _: ()
    # Leaves only these subjects in the document, in place.
    reduce: Callable[[S, Document, Sequence[str]], None] | None = None

    register: RegisterUse = RegisterUse()
    usual_keys: str = ""  # those that a form shows first, as paths that are parted by spaces

    # Its certificate.
    contents: Callable[[S, Result], Contents] = lambda _, result: plain_contents(
        result, result.method
    )
    has_dcc: bool = False
    cmc_kind: Kind | None = None  # of its rows in the laboratory's CMC, if it can have any
    cmc_otherwise: str = ""  # the procedure whose rows serve, if it has none

    # Its run. `prepare` drops the document's readings, in place, and adds what the plan needs.
    plan: Callable[[S], Plan] | None = None
    prepare: Callable[[S, Document], None] = lambda _sheet, _document: None
    progress: Callable[[S], Progress] | None = None
    tally: Callable[[S], Tally] | None = None  # in place of `progress`
    # Adds so many cycles to these parts of the document, or to all, in place.
    add_cycles: Callable[[Document, int, Sequence[str]], None] | None = None
    reads_a_balance: bool = True
    has_free_order: bool = False  # its parts may be weighed in any order

    @property
    def keys(self) -> Mapping[str, Any]:
        """The sheet's keys, each with the table that it holds."""
        sheet: type[Sheet] = self.sheet
        return keys_of(sheet)

    @property
    def is_of_weights(self) -> bool:
        return self.calibrates == "weight"

    def subjects(self, sheet: S) -> Sequence[str]:
        """The ids of what a sheet calibrates."""
        if self.calibrates in (None, "weight"):
            return self.test_weights(sheet)
        item: Described = getattr(sheet, str(self.calibrates))
        return [item.id] if item.id else []

    def subjects_in(self, job: Document) -> set[str]:
        """The same, for a job that has not been checked yet."""
        if self.is_of_weights:
            return self.register.test_weights(job)
        return set(values_under(job.get(self.calibrates or ""), ("id",)))


AnyProcedure = Procedure[Any]
