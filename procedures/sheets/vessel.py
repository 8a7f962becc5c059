"""A flask, a cylinder or a pipette. Units: mL and cm."""

import math
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from counterpoise.language.message import Figure, Message
from counterpoise.metrology import printed
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.units import find_unit, parse_quantity
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.base import Described
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

Volume = Annotated[Decimal, f.quantity("volume", "positive", Decimal)]
Length = Annotated[float, f.quantity("length", "positive")]
_KINDS = {
    "flask": Message("flask", "Flask"),
    "cylinder": Message("cylinder", "Cylinder"),
    "pipette": Message("pipette", "Pipette"),
    "other": Message("vessel", "Vessel"),
}
VOLUMES = {
    "contained": Message("contained", "contained"),
    "delivered": Message("delivered", "delivered"),
}


class Shape(Described, title="A vessel"):
    kind: Annotated[str, f.choice("flask", "cylinder", "pipette", "other")] = declare(
        "Kind", "flask, cylinder, pipette or other", "flask", default="other"
    )
    channels: Annotated[f.Whole, f.within(1, 384)] = declare(
        "Channels", "Of a pipette", 8, default=1
    )
    nominal: Volume | None = declare(
        "Nominal volume", "Its nominal volume", "100 mL", default=None, usual=usual.A_SIZE
    )
    volume: Annotated[str, f.choice("contained", "delivered")] = declare(
        "Marked for",
        "contained, or delivered where a receiver is weighed",
        "delivered",
        default="contained",
    )
    neck_diameter: Length | None = declare(
        "Neck diameter",
        "For a meniscus that is given as a height",
        "13 mm",
        default=None,
        usual=usual.NECK,
    )
    division: Volume | None = declare(
        "Division",
        "In place of the neck's diameter: the volume of one division of its scale",
        "1 mL",
        default=None,
        usual=usual.DIVISION,
    )
    division_length: Length | None = declare(
        "Division length",
        "The length of one division",
        "1.8 mm",
        default=None,
        usual=usual.DIVISION_LENGTH,
    )

    @model_validator(mode="before")
    @classmethod
    def _a_pipette_delivers(cls, data: Any) -> Any:
        if isinstance(data, dict) and f.fold_word(data.get("kind")) == "pipette":
            if f.fold_word(data.get("volume", "delivered")) != "delivered":
                raise InputError("A pipette's `volume` is delivered. Leave that key out.")
            return data | {"volume": "delivered"}
        return data

    @property
    def unit(self) -> str:
        return "µL" if self.kind == "pipette" else "mL"

    def shown(self, millilitres: Decimal) -> Decimal:
        return find_unit(self.unit, "volume").from_base(millilitres).normalize()

    def text(self, millilitres: Decimal) -> str:
        return str(self.figure(millilitres))

    def kind_and_size(self) -> Message:
        """The vessel, as a certificate names it."""
        if self.nominal is None:
            return _KINDS[self.kind]
        return Message(
            "vessel_of",
            "{kind} of {nominal}, volume {volume}",
            kind=_KINDS[self.kind],
            nominal=self.figure(self.nominal),
            volume=VOLUMES[self.volume],
        )

    def figure(self, millilitres: Decimal) -> Figure:
        return printed.number(self.shown(millilitres), "f", self.unit)

    def cross_section(self) -> float:
        if self.neck_diameter and not self.division:
            return math.pi * self.neck_diameter**2 / 4
        if self.division and self.division_length and not self.neck_diameter:
            return float(self.division) / self.division_length
        raise InputError(
            "vessel: A meniscus as a length needs `neck_diameter`, or else `division` and"
            " `division_length`."
        )


def _volume_or_share(written: str) -> str:
    if parse_quantity(written, "ratio" if "%" in normalise(written) else "volume") <= 0:
        raise InputError(f"{quoted(written)} must be above zero.")
    return written


VolumeOrShare = Annotated[f.Text, AfterValidator(_volume_or_share)]


class Limit(Table, title="[[vessel.limit]], for a pipette"):
    """A pipette's limits at one selected volume. A percentage is of that volume."""

    mark: Volume = declare("Mark", "The selected volume", "20 µL", usual=usual.A_SIZE)
    systematic: VolumeOrShare | None = declare(
        "Systematic limit",
        "The limit of the systematic error, as a volume or a share",
        "3 %",
        default=None,
        usual=usual.VESSEL_TOLERANCE,
    )
    random: VolumeOrShare | None = declare(
        "Random limit", "The limit of s", "0.3 µL", default=None, usual=usual.RANDOM_TOLERANCE
    )

    def in_millilitres(self, written: str | None) -> Decimal | None:
        if written and "%" in normalise(written):
            return parse_quantity(written, "ratio") * self.mark
        return parse_quantity(written, "volume") if written else None


class Vessel(Shape, title="[vessel]"):
    nominal: Volume = declare("Nominal volume", "Its nominal volume", "100 mL", usual=usual.A_SIZE)
    marks: f.Many[Volume] = declare(
        "Volumes",
        "The volumes that are calibrated. The default is the nominal one",
        ["50 mL", "100 mL"],
        default=[],
        max_length=50,
        usual=usual.A_SIZE,
    )
    reference_temperature: f.Temperature = common.reference_temperature(usual=usual.MARKED_AT)
    expansion: f.Coefficient = common.expansion(usual=usual.EXPANSION)
    expansion_limit: f.Coefficient = common.expansion_limit(usual=usual.EXPANSION_LIMIT)
    tolerance: Volume | None = common.tolerance(default=None, usual=usual.VESSEL_TOLERANCE)
    random_tolerance: Volume | None = common.random_tolerance(
        default=None, usual=usual.RANDOM_TOLERANCE
    )
    limit: f.Many[Limit] = Field(default_factory=list, max_length=50)
    rule: f.Rule = common.rule(default="guarded")

    @model_validator(mode="after")
    def _fitting(self) -> Self:
        if self.kind != "pipette" and (self.random_tolerance or self.limit or self.channels > 1):
            raise InputError('`random_tolerance`, `limit` and `channels` need kind = "pipette".')
        if len({each.mark for each in self.limit}) < len(self.limit):
            raise InputError("limit: Two of them have the same `mark`.")
        return self

    def limits_at(self, mark: Decimal) -> tuple[Decimal | None, Decimal | None]:
        """The limits of the systematic and of the random error, at one selected volume."""
        for own in self.limit:
            if own.mark == mark:
                return (
                    own.in_millilitres(own.systematic) or self.tolerance,
                    own.in_millilitres(own.random) or self.random_tolerance,
                )
        return self.tolerance, self.random_tolerance


def volume_text(millilitres: Decimal) -> str:
    return f"{millilitres.normalize():f} mL"
