"""A `[[weight]]` table, and several weights used as one load."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from counterpoise.metrology.air import RHO_0
from counterpoise.metrology.budget import DIVISORS, Shape
from counterpoise.metrology.classes import MATERIALS, WeightClass, weight_mpe
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.schema import Table

Material = Annotated[
    str, f.choice(*MATERIALS, also={"aluminum": "aluminium", "gray cast iron": "grey cast iron"})
]


class Weight(Table):
    """Masses are in g and densities in kg/m³."""

    id: f.Id
    nominal: f.ExactMass
    weight_class: f.ClassOfWeight | None = Field(None, alias="class")
    mpe: f.PositiveMass | None = None
    correction: f.Mass | None = None
    conventional_mass: f.ExactMass | None = None
    previous: f.ExactMass | None = None
    U: f.PositiveMass | None = None
    k: f.CoverageFactor | None = None
    drift: f.MassSpread | None = None
    material: Material | None = None
    density: f.Density | None = None
    density_U: f.DensitySpread | None = None
    expansion: f.Coefficient | None = None
    calibration_air: f.AirDensity = RHO_0
    convection: f.MassSpread | None = None
    set: f.Id | None = None
    mark: f.Text = ""
    serial: f.Text = ""
    description: f.Text = ""
    certificate: f.Text = ""
    calibrated: f.Date | None = None
    due: f.Date | None = None
    from_run: f.Whole | None = None  # the run in this laboratory that its certificate rests on

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.correction is not None and self.conventional_mass is not None:
            raise InputError("Give `correction` or `conventional_mass`, not both.")
        if self.U is not None and self.k is None:
            raise InputError("`U` needs its coverage factor: add `k` from the certificate.")
        if self.density is not None and self.material is not None and self.density_U is None:
            raise InputError("A stated `density` needs its own `density_U`.")
        previous = float(self.previous - self.nominal) if self.previous else 0.0
        # The coarsest weight of R 111, 1 mg of class M1, may be 20 % off.
        allowed = max(0.02 * float(self.nominal), min(0.3 * float(self.nominal), 0.02))
        for key, offset in (("The conventional mass", self.offset), ("`previous`", previous)):
            if abs(offset or 0.0) > allowed:
                raise InputError(
                    f"{key} is {mass_text(offset or 0.0)} from the nominal value of "
                    f"{mass_text(self.nominal)}. Check the number and its unit."
                )
        if self.weight_class and self.mpe is None:
            weight_mpe(self.nominal, self.weight_class)
        return self

    @property
    def offset(self) -> float | None:
        """Conventional mass minus nominal value, if a certificate gives it."""
        if self.conventional_mass is not None:
            return float(self.conventional_mass - self.nominal)
        return self.correction

    @property
    def tolerance(self) -> float | None:
        if self.mpe is None and self.weight_class:
            return weight_mpe(self.nominal, self.weight_class)
        return self.mpe

    @property
    def label(self) -> str:
        return f"{self.id} ({mass_text(self.nominal)}{' ' + self.mark if self.mark else ''})"

    def is_at_least(self, weight_class: WeightClass) -> bool:
        """Whether it is of that class or a finer one. A weight with no class is not."""
        return self.weight_class is not None and self.weight_class.is_at_least(weight_class)

    def lacks(self, what: str) -> InputError:
        return InputError(f"weight '{self.id}': {what}")

    def certified(self) -> tuple[float, float]:
        """The correction and its standard uncertainty, or zero within the class's tolerance."""
        if self.offset is not None and self.U is not None and self.k is not None:
            return self.offset, self.U / self.k
        if self.offset is None and self.U is None and self.tolerance is not None:
            return 0.0, self.tolerance / DIVISORS["rectangular"]
        raise self.lacks(
            "A standard needs `correction` (or `conventional_mass`) with `U` and `k`. "
            "To use it at its nominal value, give only its `class`."
        )

    def known_density(self) -> tuple[float, float]:
        """The density and its standard uncertainty."""
        density, expanded = MATERIALS[self.material] if self.material else (None, None)
        density = self.density or density
        expanded = expanded if self.density_U is None else self.density_U
        if density is None or expanded is None:
            raise self.lacks("Buoyancy needs its `density` with `density_U`, or its `material`.")
        return density, expanded / 2


@dataclass(frozen=True)
class Load:
    """Weights on the pan together. Their uncertainties add plainly, as they are correlated."""

    pieces: Sequence[Weight]

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(piece.id for piece in self.pieces)

    @property
    def label(self) -> str:
        return " + ".join(piece.label for piece in self.pieces)

    @property
    def nominal(self) -> Decimal:
        return sum((piece.nominal for piece in self.pieces), Decimal(0))

    @property
    def offset(self) -> float:
        return sum(piece.certified()[0] for piece in self.pieces)

    @property
    def u(self) -> float:
        return sum(piece.certified()[1] for piece in self.pieces)

    @property
    def shape(self) -> Shape:
        return "rectangular" if all(piece.U is None for piece in self.pieces) else "normal"

    @property
    def drift(self) -> float:
        return sum(piece.drift or 0.0 for piece in self.pieces)

    @property
    def calibration_air(self) -> float:
        return sum(p.calibration_air * float(p.nominal / self.nominal) for p in self.pieces)

    def density(self) -> tuple[float, float]:
        """Total mass over total volume, and its standard uncertainty."""
        parts = [(float(p.nominal / self.nominal), *p.known_density()) for p in self.pieces]
        density = 1 / sum(share / rho for share, rho, _ in parts)
        return density, density**2 * sum(share * u / rho**2 for share, rho, u in parts)

    def density_correlation(self) -> float:
        """A certificate made in other air than 1.2 kg/m³ already rests on the weight's density.

        This is the −2(ρal − ρ0) term of R 111-1, C.6.3-1, and of EURAMET cg-18, 7.1.2-5b.
        """
        excess = self.calibration_air - RHO_0
        if abs(excess) < 1e-9:
            return 0.0
        density, u = self.density()
        shared = float(self.nominal) * excess * u / density**2
        if abs(shared) > self.u:
            raise InputError(
                f"weight: In its `calibration_air`, the uncertainty of the density of {self.label} "
                f"alone gives {mass_text(abs(shared))}, more than the {mass_text(self.u)} (U/k) of "
                "its certificate. Take `density_U` from that certificate, and check `U`."
            )
        return -shared / self.u

    def drift_warnings(self) -> list[str]:
        missing = [piece.id for piece in self.pieces if piece.drift is None]
        return [f"No `drift` is stated for {name}, so the budget has none." for name in missing]
