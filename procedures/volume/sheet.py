"""The worksheet of a volume calibration."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from counterpoise.metrology import water
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import Kind, WrongUnitError, parse_quantity
from counterpoise.procedures.results.terms import AS_FOUND, AS_LEFT
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Described, WeighingSheet
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table
from counterpoise.procedures.sheets.vessel import Vessel, Volume

JCSS, CG19 = "jcss", "euramet-cg19"
STAGES = (AS_FOUND, AS_LEFT)


class Uncertainty(Table, title="[uncertainty]"):
    """The table of a vessel's uncertainties. Each is standard, or a limit where its key says so."""

    mass: f.MassSpread = declare(
        "u of a weighing",
        "The standard uncertainty of the water's mass",
        "0.2 mg",
        usual=usual.WATER_MASS_U,
    )
    air_density: f.DensitySpread | None = declare(
        "u of air density",
        "The standard uncertainty of the air's density",
        "0.002 kg/m3",
        default=None,
        usual=usual.AIR_DENSITY_U,
    )
    water_density: f.Text | None = declare(
        "u of water density",
        "The standard uncertainty of the water's density, as a density or a share",
        "0.005 kg/m3",
        default=None,
        usual=usual.WATER_DENSITY_U,
    )
    water_purity_limit: f.Text | None = declare(
        "Water's purity, ±",
        "A ± limit from its impurities, as either",
        "5 ppm",
        default=None,
        usual=usual.WATER_DENSITY_U,
    )
    water_temperature: f.TemperatureSpread = declare(
        "u of the water",
        "The standard uncertainty of its temperature",
        "0.1 K",
        usual=usual.WATER_TEMPERATURE_U,
    )
    vessel_temperature_limit: f.TemperatureSpread | None = declare(
        "Vessel's temp., ±",
        "A ± limit between the vessel's temperature and the water's",
        "0.2 K",
        default=None,
        usual=usual.VESSEL_TEMPERATURE,
    )
    weight_density_limit: f.DensitySpread | None = declare(
        "Weights' density, ±",
        "A ± limit of the density of the balance's adjustment weight",
        "60 kg/m3",
        default=None,
        usual=usual.ADJUSTMENT_DENSITY,
    )
    handling: f.Ratio | None = declare(
        "u of handling",
        "For a pipette: what the operator, hand warmth and air cushion add, as a share of the"
        " volume",
        "0.1 %",
        default=None,
        usual=usual.RELATIVE_TOLERANCE,
    )
    meniscus: f.Text | None = declare(
        "u of the meniscus",
        "The standard uncertainty of setting it, as a volume or a height",
        "0.02 mL",
        default=None,
        usual=usual.MENISCUS,
    )
    meniscus_limit: f.Text | None = declare(
        "Meniscus, ±",
        "A ± limit of setting the meniscus, as a volume or a height",
        "0.1 mm",
        default=None,
        usual=usual.MENISCUS,
    )
    evaporation: f.MassSpread | None = declare(
        "u of evaporation",
        "The standard uncertainty of a pipette's correction for it",
        "0.01 mg",
        default=None,
        usual=usual.EVAPORATION,
    )


class Filling(Table, title="[[filling]]"):
    mark: Volume | None = declare(
        "Mark", "To which it was filled", "50 mL", default=None, usual=usual.A_SIZE
    )
    channel: Annotated[f.Whole, f.within(1, 384)] | None = declare(
        "Channel", "Of a pipette, counted from 1", 2, default=None
    )
    stage: Annotated[str, f.choice(*STAGES)] | None = declare(
        "Stage", "as found or as left", "as left", default=None
    )
    blank: bool = declare("Blank", "Nothing was delivered", True, default=False)
    empty: f.Reading | None = declare("Empty", "The reading before", 48.2011, default=None)
    full: f.Reading | None = declare("Full", "The reading after", 147.9023, default=None)
    water_temperature: Annotated[f.Temperature, AfterValidator(water.require_in_range)] | None = (
        declare(
            "Water temperature", "As measured", "20.2 °C", default=None, usual=usual.TEMPERATURE
        )
    )


class Balance(Described, title="[instrument], for a volume"):
    max: f.ExactMass | None = common.capacity(default=None, usual=usual.A_SIZE)


class VolumeSheet(WeighingSheet, title='procedure = "volume"'):
    method: Annotated[str, f.choice(JCSS, CG19, also={"cg19": CG19})] = declare(
        "Method", "jcss or euramet-cg19", "euramet-cg19"
    )
    fillings: Annotated[f.Whole, f.within(1, 100)] | None = declare(
        "Fillings", "At each mark, and for each channel", 10, default=None
    )
    tips: f.Text = declare(
        "Tips", "The kind that a pipette was used with", "Maker's 200 µL", default=""
    )
    draining_time: f.Duration | None = declare(
        "Draining time", "Of a vessel that delivers", "30 s", default=None, usual=usual.NO_FIGURE
    )
    instrument: Balance = Field(default_factory=Balance)
    vessel: Vessel
    uncertainty: Uncertainty
    filling: list[Filling] = Field(default_factory=list, max_length=5000)
    # For a pipette.
    adjust: bool = declare(
        "Adjust",
        "A pipette is weighed as found, adjusted, and weighed as left",
        True,
        default=False,
    )
    one_receiver: bool = declare(
        "One receiver",
        "A pipette's deliveries are added up. Otherwise each has its own empty reading",
        False,
        default=True,
    )
    evaporation: f.MassSpread | None = declare(
        "Evaporation",
        "In place of a blank: the mass that is lost during one delivery",
        "0.02 mg",
        default=None,
        usual=usual.EVAPORATION,
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        u = self.uncertainty
        if self.is_pipette:
            self._require_a_pipettes_keys()
        elif (
            self.adjust
            or self.evaporation
            or u.evaporation
            or any(each.blank or each.channel or each.stage for each in self.filling)
        ):
            raise InputError(
                '`adjust`, `evaporation`, `blank`, `channel` and `stage` need kind = "pipette".'
            )
        elif (u.meniscus is None) == (u.meniscus_limit is None):
            raise InputError("uncertainty: Give either `meniscus` or `meniscus_limit`.")
        if u.water_density is None and u.water_purity_limit is None:
            raise InputError("uncertainty: Give `water_density` or `water_purity_limit`.")
        if self.method == CG19 and u.weight_density_limit is None:
            raise InputError(f"uncertainty.weight_density_limit: Method {CG19} needs it.")
        if any(self.mark_of(filling) > self.vessel.nominal for filling in self.filling):
            raise InputError("filling: A `mark` is above the vessel's nominal volume.")
        return self

    def _require_a_pipettes_keys(self) -> None:
        if self.method != CG19:
            raise InputError(f"method: A pipette needs {CG19}, which counts its repeatability.")
        if self.uncertainty.meniscus or self.uncertainty.meniscus_limit:
            raise InputError("uncertainty: A pipette has no meniscus. Leave that key out.")
        if any(mark > self.vessel.nominal for mark in self.vessel.marks):
            raise InputError("vessel.marks: One is above the pipette's nominal volume.")
        if self.evaporation is not None and any(each.blank for each in self.filling):
            raise InputError("evaporation: Give that or a `blank` filling, not both.")
        has_stages = any(each.stage for each in self.filling)
        has_marks = len(self.vessel.marks) > 1 or any(each.mark for each in self.filling)
        for number, each in enumerate(self.filling, 1):
            if (each.channel or 1) > self.vessel.channels:
                raise InputError(f"filling[{number}]: Its `channel` is above vessel.channels.")
            needed = {
                "channel": self.vessel.channels > 1,
                "stage": has_stages or self.adjust,
                "mark": has_marks,
            }
            for key, is_needed in needed.items():
                if is_needed and getattr(each, key) is None:
                    raise InputError(f"filling[{number}]: Say which `{key}` it is of.")

    @property
    def is_pipette(self) -> bool:
        return self.vessel.kind == "pipette"

    @property
    def water(self) -> float:
        """The mass of the water that fills the vessel, roughly, in g."""
        return float(self.vessel.nominal)

    @property
    def stages(self) -> list[str | None]:
        if self.adjust:
            return list(STAGES)
        return list(dict.fromkeys(each.stage for each in self.filling)) or [None]

    def mark_of(self, filling: Filling) -> Decimal:
        if self.is_pipette and len(self.vessel.marks) == 1:
            return filling.mark or self.vessel.marks[0]
        return filling.mark or self.vessel.nominal

    def either(self, key: str, kind: Kind, other: Kind, factor: Any) -> float:
        """An uncertainty of one kind, or of another that `factor()` converts."""
        text = getattr(self.uncertainty, key)
        for tried in (kind, other):
            try:
                value = abs(float(parse_quantity(text.removeprefix("±"), tried))) if text else 0.0
            except WrongUnitError:
                continue
            except InputError as error:
                raise InputError(f"uncertainty.{key}: {error}") from None
            else:
                return value if tried == kind else value * float(factor())
        raise InputError(f"uncertainty.{key}: {quoted(text)} is neither a {kind} nor a {other}.")
