"""The worksheet of a weights calibration."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.shared import cycles
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.base import Comparator, WeighingSheet
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table
from counterpoise.procedures.sheets.weight import Load, Weight

JIS, R111 = "jis-b7609", "oiml-r111"
Method = Annotated[str, f.choice(JIS, R111)]
MOST_IN_SERIES = 5  # R 111-1, C.4.2


class Sensitivity(Table, title="[sensitivity], for weights"):
    weight: f.Id = declare("Weight", "The id of the small weight", "S10")
    indication_u: f.MassSpread = declare(
        "u of the step",
        "The standard uncertainty of the step that it makes",
        "0.01 mg",
        usual=usual.COMPARATOR_LIMIT,
    )


class ClassLimit(Table, title="[[limit]], for weights"):
    """An MPE that is narrower than R 111's, as in JIS B 7609:2000."""

    weight_class: f.ClassOfWeight = common.weight_class(alias="class")
    nominal: f.ExactMass = declare("Nominal value", "A mass", "1 kg", usual=usual.A_SIZE)
    mpe: f.PositiveMass = declare(
        "MPE", "Of the test weights of that class and value", "15 mg", usual=usual.OF_ITS_PIECES
    )


def with_limits(
    weights: Sequence[Weight], test: Sequence[str], limits: Sequence[ClassLimit]
) -> list[Weight]:
    """The weights, where each test weight with no MPE of its own has that of its row."""
    stated = {(row.weight_class, row.nominal): row.mpe for row in limits}
    limited = []
    for weight in weights:
        mpe = stated.get((weight.weight_class, weight.nominal)) if weight.weight_class else None
        is_limited = mpe and weight.id in test and weight.mpe is None
        limited.append(weight.model_copy(update={"mpe": mpe}) if is_limited else weight)
    return limited


class Readings(Table, title="[readings]"):
    indications: list[list[f.Reading]] = declare(
        "Indications",
        "A row to a cycle, with the Bs in the order of `test`",
        [[0.01, 1.52, 1.55, 0.02]],
        default=[],
    )
    sensitivity: list[f.Reading] = declare(
        "Sensitivity", "Without and with the small weight", [0.02, 10.03], default=[]
    )


class WeightsSheet(WeighingSheet, title='procedure = "weights"'):
    allows_a_swap = True

    method: Method = declare("Method", "oiml-r111 or jis-b7609", "oiml-r111")
    cycle: cycles.Cycle = declare(
        "Cycle", "ABBA, ABA, or AB1..BnA for up to five test weights", "ABA"
    )
    cycles: f.Count = common.cycles()
    preload: Annotated[f.Whole, f.within(0, 10)] = declare(
        "Preload", "Rounds of loading before the first cycle", 1, default=0
    )
    spread: Annotated[str, f.choice("deviation", "range")] = declare(
        "Spread",
        "range estimates s from the range, for class F2 or lower",
        "range",
        default="deviation",
    )
    reference: f.Ids = common.reference()
    test: f.Ids = common.test()
    instrument: Comparator
    sensitivity: Sensitivity | None = None
    limit: f.Many[ClassLimit] = Field(default_factory=list, max_length=300)
    as_found: AsFound | None = None
    readings: Readings = Field(default_factory=Readings)

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        self.require_comparable()
        if self.swaps and (len(self.test) > 1 or self.cycles % 2):
            raise InputError(
                "changer.swap: It needs one test weight, and an even number of cycles."
            )
        return self

    @model_validator(mode="after")
    def _with_limits(self) -> Self:
        return self.model_copy(update={"weight": with_limits(self.weight, self.test, self.limit)})

    def require_comparable(self) -> None:
        reference = self.reference_load
        for weight in self.test_weights:
            if weight.id in self.reference:
                raise InputError(f"test: '{weight.id}' cannot be its own reference.")
            if weight.nominal != reference.nominal:
                raise InputError(
                    f"test: {weight.label} is compared with a reference of "
                    f"{mass_text(reference.nominal)}. Their nominal values must be equal."
                )
        if self.instrument.max and reference.nominal > self.instrument.max:
            raise InputError(
                f"instrument.max: {reference.label} exceeds the comparator's capacity."
            )
        if self.cycle == cycles.SERIES and len(self.test) > MOST_IN_SERIES:
            raise InputError(f"test: {cycles.SERIES} takes at most {MOST_IN_SERIES} test weights.")
        if self.sensitivity:
            self.load([*self.reference, *self.test, self.sensitivity.weight], "sensitivity.weight")
        width = {"ABBA": 4, "ABA": 3}.get(self.cycle, len(self.test) + 2)
        cycles.require_rows(self.readings.indications, width, self.cycle, "readings.indications")

    @property
    def swaps(self) -> bool:
        return self.changer is not None and self.changer.swap

    @property
    def reference_load(self) -> Load:
        return self.load(self.reference, "reference")

    @property
    def test_weights(self) -> list[Weight]:
        return list(self.load(self.test, "test").pieces)

    @property
    def sensitivity_load(self) -> Load | None:
        return (
            self.load([self.sensitivity.weight], "sensitivity.weight") if self.sensitivity else None
        )

    @property
    def row_count(self) -> int:
        return self.cycles * (1 if self.cycle == cycles.SERIES else len(self.test))

    @property
    def corrects_for_air(self) -> bool:
        air = self.air
        measured = air.density or air.pressure or air.has_uncertainty
        return self.method == R111 and bool(measured)

    def rows_of(self, test: int) -> range:
        """The rows that hold a test weight's readings so far."""
        first = 0 if self.cycle == cycles.SERIES else test * self.cycles
        return range(first, min(first + self.cycles, len(self.readings.indications)))

    def differences(self, test: int) -> list[Decimal]:
        column = test if self.cycle == cycles.SERIES else 0
        rows = self.readings.indications
        return [cycles.difference(self.cycle, rows[row], column) for row in self.rows_of(test)]
