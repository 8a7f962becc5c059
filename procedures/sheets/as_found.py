"""`[as_found]`: what weights gave before they were cleaned or adjusted (ISO/IEC 17025, 7.8.4.1)."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table


class FoundWeight(Table, title="[[as_found.weight]]"):
    id: f.Id = common.identifier()
    correction: f.Text = declare("Correction", "As found, a mass", "7.1 mg", usual=usual.A_SIZE)
    U: f.Text = declare("U", "Its expanded uncertainty", "0.5 mg", usual=usual.A_SIZE)
    k: f.CoverageFactor = common.coverage_factor()
    conforms: bool | None = declare(
        "Conforms", "Whether it conformed as found", False, default=None
    )
    run: f.Whole | None = declare(
        "Run", "Its own run, if the weights have several", 7, default=None
    )
    date: f.Date | None = declare("Date", "The day of that run", "2026-06-01", default=None)

    @model_validator(mode="after")
    def _masses(self) -> Self:
        """Check the masses. They stay text, so that the certificate gives them digit for digit."""
        for text in (self.correction, self.U):
            parse_quantity(text, "mass")
        return self


class AsFound(Table, title="[as_found], for weights"):
    treatment: f.Text = declare(
        "Treatment", "What was done to them", "adjusted", default="cleaned or adjusted"
    )
    run: f.Whole | None = declare("Run", "The run that weighed them as they came", 7, default=None)
    date: f.Date | None = declare(
        "Date", "The day of a result from elsewhere", "2026-06-01", default=None
    )
    weight: f.Many[FoundWeight] = Field(default_factory=list, max_length=100)

    @property
    def runs(self) -> list[int]:
        return list(dict.fromkeys(filter(None, (each.run or self.run for each in self.weight))))

    def require_among(self, subjects: Sequence[str]) -> None:
        if not self.weight:
            raise InputError(
                "as_found: Give each weight's result as an [[as_found.weight]] table, or name a"
                " configuration, so that it is taken from the earlier run.",
                Need.CONFIGURATION,
            )
        for found in self.weight:
            if found.id not in subjects:
                raise InputError(f"as_found: {quoted(found.id)} is not calibrated in this sheet.")
