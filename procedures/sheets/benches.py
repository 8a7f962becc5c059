"""`[[comparator]]`, for a job that may span several benches."""

from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

from counterpoise.language.message import Message
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.doubts import Doubt, note
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Comparator, WeighingSheet
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

_FIGURE_NAMES = {
    "repeatability": Message("repeatability", "repeatability"),
    "eccentricity": Message("eccentricity", "eccentricity"),
}


class Qualified(Table, title="What a qualification found"):
    """What a qualification found at one load. It holds for that load and for lighter ones."""

    load: f.ExactMass = declare(
        "Load", "For which, and below, it holds", "1 kg", usual=usual.RECORDED
    )
    run: f.Whole | None = declare("Run", "The qualification's number", 3, default=None)
    repeatability: f.MassSpread | None = declare(
        "Pooled s", "The s of a cycle's difference", "0.03 mg", default=None, usual=usual.RECORDED
    )
    repeatability_dof: f.Dof | None = common.repeatability_dof(default=None)
    eccentricity: f.MassSpread | None = declare(
        "Eccentricity", "The largest difference", "0.08 mg", default=None, usual=usual.RECORDED
    )


class Bench(Comparator, title="[[comparator]]"):
    balance: f.Id | None = declare(
        "Bench", "Its name in the configuration", "kilogram", default=None
    )
    min: f.ExactMass | None = declare(
        "Lightest load",
        "The lightest load for which it is used",
        "10 g",
        default=None,
        usual=usual.NO_FIGURE,
    )
    between_days: f.MassSpread | None = declare(
        "s between days",
        "The s of a design's result from day to day",
        "0.005 mg",
        default=None,
        usual=usual.COMPARATOR_LIMIT,
    )
    qualified: list[Qualified] = Field(default_factory=list, max_length=100)

    @property
    def name(self) -> str:
        return self.balance or self.id or "the comparator"

    def _nearest(self, figure: str, load: Decimal) -> Qualified | None:
        able = [q for q in self.qualified if getattr(q, figure) is not None and q.load >= load]
        return min(able, key=lambda qualified: qualified.load, default=None)

    def at(self, load: Decimal) -> "Bench":
        """This bench with the figures that hold at this load."""
        figures: dict[str, float | None] = {}
        if found := self._nearest("repeatability", load):
            figures["repeatability"] = found.repeatability
            figures["repeatability_dof"] = found.repeatability_dof
        if found := self._nearest("eccentricity", load):
            figures["eccentricity"] = found.eccentricity
        return self.model_copy(update=figures) if figures else self

    def notes_at(self, load: Decimal) -> list[Doubt]:
        """Notes that say where the figures for this load came from."""
        name, notes = self.id or self.name, []
        for figure in ("repeatability", "eccentricity"):
            if found := self._nearest(figure, load):
                notes.append(from_qualification(figure, name, found.run, found.load))
            elif figure == "repeatability" and any(q.repeatability for q in self.qualified):
                has_figure = self.repeatability is not None
                notes.append(without_qualification(name, load, has_figure=has_figure))
        return notes


def from_qualification(key: str, name: str, run: int | None, load: Decimal) -> Doubt:
    """A note that the comparator's figure under `key` is from a qualification."""
    source = Message("its_qualification", "its qualification")
    if run:
        source = Message("its_qualification_in_run", "its qualification in run {run}", run=run)
    return note(
        "from_qualification",
        "The {figure} of {item}: from {source}, at {load}.",
        figure=_FIGURE_NAMES.get(key, key),
        key=key,
        item=name,
        source=source,
        load=printed.mass(load),
    )


def without_qualification(name: str, load: Decimal | None, *, has_figure: bool) -> Doubt:
    """A note that no qualification could give the comparator's repeatability."""
    wanted = Message("qualification", "qualification")
    if load:
        wanted = Message(
            "qualification_at", "qualification at {load} or above", load=printed.mass(load)
        )
    taken = Message("own_s", "the run's own s")
    if has_figure:
        taken = Message("registered_repeatability", "its registered repeatability")
    return note(
        "no_qualification",
        "{item} had no {wanted} on that day, so {taken} is used.",
        item=name,
        wanted=wanted,
        taken=taken,
    )


class SpanningSheet(WeighingSheet, title="A job on several benches"):
    comparator: f.Many[Bench] = Field(min_length=1, max_length=50)

    @model_validator(mode="after")
    def _told_apart(self) -> Self:
        if len({bench.name for bench in self.comparator}) < len(self.comparator):
            raise InputError(
                "comparator: Give each its own `balance`, its name in the configuration."
            )
        return self

    def bench(self, name: str | None, key: str) -> Bench:
        known = {bench.name: bench for bench in self.comparator}
        if name is None and len(known) == 1:
            return self.comparator[0]
        if name is None:
            raise InputError(f"{key}: Name the comparator. {nearest('', known)}")
        if name not in known:
            raise InputError(
                f"{key}: There is no comparator {quoted(name)}. {nearest(name, known)}"
            )
        return known[name]
