"""`[[comparator]]`, for a job that may span several benches."""

from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.doubts import Doubt, note
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Comparator, WeighingSheet
from counterpoise.procedures.sheets.schema import Table


class Qualified(Table):
    """What a qualification found at one load. It holds for that load and for lighter ones."""

    load: f.ExactMass
    run: f.Whole | None = None
    repeatability: f.MassSpread | None = None
    repeatability_dof: f.Dof | None = None
    eccentricity: f.MassSpread | None = None


class Bench(Comparator):
    balance: f.Id | None = None  # its name in the configuration
    min: f.ExactMass | None = None
    between_days: f.MassSpread | None = None
    qualified: list[Qualified] = Field(default_factory=list, max_length=100)

    @property
    def name(self) -> str:
        return self.balance or self.id or "the comparator"

    def _nearest(self, figure: str, load: Decimal) -> Qualified | None:
        able = [q for q in self.qualified if getattr(q, figure) is not None and q.load >= load]
        return min(able, key=lambda qualified: qualified.load, default=None)

    def at(self, load: Decimal) -> "Bench":
        """With the figures that hold at this load."""
        figures: dict[str, float | None] = {}
        if found := self._nearest("repeatability", load):
            figures["repeatability"] = found.repeatability
            figures["repeatability_dof"] = found.repeatability_dof
        if found := self._nearest("eccentricity", load):
            figures["eccentricity"] = found.eccentricity
        return self.model_copy(update=figures) if figures else self

    def notes_at(self, load: Decimal) -> list[Doubt]:
        """Where those figures came from."""
        name, notes = self.id or self.name, []
        for figure in ("repeatability", "eccentricity"):
            if found := self._nearest(figure, load):
                notes.append(from_qualification(figure, name, found.run, found.load))
            elif figure == "repeatability" and any(q.repeatability for q in self.qualified):
                has_figure = self.repeatability is not None
                notes.append(without_qualification(name, load, has_figure=has_figure))
        return list(map(note, notes))


def from_qualification(figure: str, name: str, run: int | None, load: Decimal) -> str:
    source = f"its qualification in run {run}" if run else "its qualification"
    return f"The {figure} of {name}: from {source}, at {mass_text(load)}."


def without_qualification(name: str, load: Decimal | None, *, has_figure: bool) -> str:
    where = f" at {mass_text(load)} or above" if load else ""
    taken = "its registered repeatability" if has_figure else "the run's own s"
    return f"{name} had no qualification{where} on that day, so {taken} is used."


class SpanningSheet(WeighingSheet):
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
