"""A `[[weight]]` table, and several weights used as one load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Self

from pydantic import model_validator

from counterpoise.language.needs import Need
from counterpoise.metrology import air, printed
from counterpoise.metrology.air import RHO_0, RHO_C
from counterpoise.metrology.budget import DIVISORS, Shape
from counterpoise.metrology.classes import MATERIALS, WeightClass, weight_mpe
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.statistics import dof_of_factor
from counterpoise.metrology.units import mass_text
from counterpoise.procedures.corrections import Correction, applies
from counterpoise.procedures.doubts import Doubt, note
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

# Cast iron alone is taken as the grey one where weights are made of no other, as Ito takes it.
PLAIN_CAST_IRON = ("鋳鉄", "鑄鐵", "铸铁")
_OTHER_NAMES = {
    "stainless steel": (
        "stainless ステンレス ステンレス鋼 非磁性ステンレス 不鏽鋼 不銹鋼"
        " 無磁不鏽鋼 不锈钢 无磁不锈钢 SUS304 SUS316 SUS316L SU316 JF-1 304 316 316L"
    ),
    "brass": "黄銅 真鍮 黄銅クロムメッキ 黃銅 黃銅鍍鉻 黄铜 铜镀铬",
    "grey cast iron": f"gray-cast-iron ねずみ鋳鉄 灰口鑄鐵 灰口铸铁 {' '.join(PLAIN_CAST_IRON)}",
    "carbon steel": "炭素鋼 碳鋼 碳钢 钢镀铬",
    "iron": "鉄 鐵 铁",
    "nickel silver": "洋白 洋銀",
    "aluminium": "aluminum アルミニウム アルミ 鋁 铝",
}
Material = Annotated[
    str,
    f.choice(
        *MATERIALS,
        also={each: name for name, others in _OTHER_NAMES.items() for each in others.split()},
    ),
]

MASS_KEYS = ("correction", "conventional_mass", "true_correction", "true_mass")
# For class M, in kg/m³ with U. The first spans cast iron to brass, the second aluminium to steel.
UNKNOWN_METAL, UNKNOWN_SHEET_METAL = (8000.0, 2000.0), (4000.0, 2000.0)
# Beyond this, what the volume leaves of a true mass's u is lost in the certificate's rounding.
LARGEST_SHARE_OF_VOLUME = 0.95


class Weight(Table, title="[[weight]]"):
    """A `[[weight]]` table. Masses are in g and densities in kg/m³."""

    id: f.Id = common.identifier()
    nominal: f.ExactMass = declare(
        "Nominal value", "Its nominal value, a mass", "200 g", usual=usual.A_SIZE
    )
    tolerances: f.Id | None = common.tolerances(default=None)
    stated_class: f.AnyClassOfWeight | None = common.weight_class(default=None, alias="class")
    mpe: f.PositiveMass | None = declare(
        "MPE",
        "Its maximum permissible error, if that is not its class's",
        "5 mg",
        default=None,
        usual=usual.MPE,
    )
    correction: f.Mass | None = declare(
        "Correction",
        "From its certificate: conventional mass minus nominal value",
        "0.12 mg",
        default=None,
        usual=usual.BY_CORRECTION,
    )
    conventional_mass: f.ExactMass | None = declare(
        "Conventional mass",
        "In place of `correction`",
        "1000.00012 g",
        default=None,
        usual=usual.BY_CORRECTION,
    )
    true_correction: f.Mass | None = declare(
        "True correction",
        "For a certificate of [true mass](worksheets.md#true-mass): true mass minus nominal value."
        " `U` is then that of the true mass",
        "0.9 mg",
        default=None,
        usual=usual.BY_CORRECTION,
    )
    true_mass: f.ExactMass | None = declare(
        "True mass",
        "In place of `true_correction`",
        "1000.0009 g",
        default=None,
        usual=usual.BY_CORRECTION,
    )
    previous: f.ExactMass | None = declare(
        "Previous mass",
        "Its conventional mass on the certificate before. Method bsmi takes the drift from the"
        " change",
        "200.00012 g",
        default=None,
        usual=usual.BY_CORRECTION,
    )
    U: f.PositiveMass | None = declare(
        "U",
        "The certificate's expanded uncertainty, a mass",
        "0.5 mg",
        default=None,
        usual=usual.WEIGHT_U,
    )
    k: f.CoverageFactor | None = common.coverage_factor(default=None, usual=usual.COVERAGE_FACTOR)
    drift: f.MassSpread | None = declare(
        "Drift, ±",
        "A ± limit of its change, taken as rectangular",
        "0.1 mg",
        default=None,
        usual=usual.DRIFT,
    )
    stated_drift: f.MassSpread | None = declare(
        "Stated drift",
        "The laboratory's own limit, where `drift` is the register's wider estimate. A run writes"
        " it",
        "0.05 mg",
        default=None,
        usual=usual.RECORDED,
    )
    material: Material | None = common.material(default=None)
    density: f.Density | None = declare(
        "Density", "As measured", "7950 kg/m3", default=None, usual=usual.DENSITY
    )
    density_U: f.DensitySpread | None = common.density_U(default=None, usual=usual.DENSITY_U)
    volume: f.BodyVolume | None = declare(
        "Volume",
        "In place of the density, at 20 °C",
        "124.85 cm3",
        default=None,
        usual=usual.BODY_VOLUME,
    )
    volume_U: f.BodyVolumeSpread | None = declare(
        "U of the volume", "Its U, with k = 2", "0.02 cm3", default=None, usual=usual.BODY_VOLUME_U
    )
    expansion: f.Coefficient | None = common.expansion(default=None, usual=usual.BODY_EXPANSION)
    polarisation: f.Polarisation | None = declare(
        "Polarisation",
        "Its measured magnetisation. With a class, this and the next three count in the"
        " [verdict](weights.md#the-verdict)",
        "2 µT",
        default=None,
        usual=usual.OF_THE_VERDICT,
    )
    susceptibility: f.Number | None = declare(
        "Susceptibility", "Its measured magnetic susceptibility", 0.01, default=None
    )
    roughness_rz: f.Roughness | None = declare(
        "Roughness Rz",
        "Its measured roughness Rz",
        "0.4 µm",
        default=None,
        usual=usual.OF_THE_VERDICT,
    )
    roughness_ra: f.Roughness | None = declare(
        "Roughness Ra",
        "Its measured roughness Ra",
        "0.1 µm",
        default=None,
        usual=usual.OF_THE_VERDICT,
    )
    calibration_air: f.AirDensity = declare(
        "Air at calibration",
        "The air's density at its own calibration",
        "1.18 kg/m3",
        default=RHO_0,
        usual=usual.AIR_DENSITY,
    )
    convection: f.MassSpread | None = declare(
        "Convection",
        "The largest apparent change from being warmer or colder than the room, for a balance's"
        " budget",
        "0.05 mg",
        default=None,
        usual=usual.CONVECTION,
    )
    set: f.Id | None = declare("Set", "The id of its set", "B17", default=None)
    helper: bool = declare(
        "Helper",
        "Your own, and only there to fill a design. It is left off the certificate",
        True,
        default=False,
    )
    mark: f.Text = declare("Mark", "What tells it from its twin", "*", default="")
    serial: f.Text = common.serial(default="")
    description: f.Text = common.description(default="")
    certificate: f.Text = common.certificate(default="")
    issuer: f.Text = common.issuer(default="")
    calibrated: f.Date | None = common.calibrated(default=None)
    due: f.Date | None = common.due(default=None)
    from_run: f.Whole | None = declare(
        "From our run", "The run of ours that gave its value", 7, default=None
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.correction is not None and self.conventional_mass is not None:
            raise InputError("Give `correction` or `conventional_mass`, not both.")
        if sum(getattr(self, key) is not None for key in MASS_KEYS) > 1:
            raise InputError("Give one mass: the conventional one or the true one, not both.")
        self._require_one_density()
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

    def _require_one_density(self) -> None:
        if self.volume is None and self.volume_U is None:
            return
        if self.volume is None or self.volume_U is None:
            raise InputError("Give `volume` and `volume_U` together.")
        if self.density is not None or self.density_U is not None:
            raise InputError("Give `volume` or `density`, not both.")
        density = 1000 * float(self.nominal) / self.volume
        if not 500 <= density <= 23_000:
            raise InputError(
                f"A `volume` of {self.volume:g} cm³ gives {mass_text(self.nominal)} a density of"
                f" {density:.4g} kg/m³. Check the number and its unit."
            )

    @property
    def weight_class(self) -> WeightClass | None:
        """Its class of R 111. Another standard's class gives None, so that no rule of R 111
        applies.
        """
        return self.stated_class if isinstance(self.stated_class, WeightClass) else None

    @property
    def other_class(self) -> str | None:
        return self.stated_class if isinstance(self.stated_class, str) else None

    @property
    def true_offset(self) -> float | None:
        """True mass minus nominal value, if a certificate gives the mass in that way."""
        if self.true_mass is not None:
            return float(self.true_mass - self.nominal)
        return self.true_correction

    @property
    def _conventional_offset(self) -> float | None:
        if self.conventional_mass is not None:
            return float(self.conventional_mass - self.nominal)
        return self.correction

    @property
    def offset(self) -> float | None:
        """Conventional mass minus nominal value, if a certificate gives a mass."""
        if self.true_offset is None:
            return self._conventional_offset
        nominal = float(self.nominal)
        conventional = air.conventional_mass(nominal + self.true_offset, self.known_density()[0])
        return float(conventional - nominal)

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

    def lacks(self, what: str, need: Need | None = None) -> InputError:
        return InputError(f"weight '{self.id}': {what}", need)

    def certified(self) -> tuple[float, float]:
        """The correction and its standard uncertainty, or zero within the class's tolerance."""
        if self.offset is not None and self.U is not None and self.k is not None:
            return self.offset, self._conventional_u(self.U / self.k)
        if self.offset is None and self.U is None and self.tolerance is not None:
            return 0.0, self.tolerance / DIVISORS["rectangular"]
        if self.other_class and self.offset is None and self.U is None:
            raise self.lacks(
                "As a standard it needs a certificate's value, or its `mpe`, or a row in a table"
                " of tolerances in the register."
            )
        raise self.lacks(
            "A standard needs `correction` (or `conventional_mass`) with `U` and `k`. "
            "To use it at its nominal value, give only its `class`."
        )

    @property
    def volume_u(self) -> float:
        """The standard uncertainty of its volume, in g per kg/m³ of air."""
        density, u = self.known_density()
        return float(self.nominal) * u / density**2

    @property
    def air_of_certificate(self) -> float:
        """The air through which its certified mass rests on its volume.

        A true mass rests on none, as if weighed in a vacuum, unless its U can be seen to hold the
        volume's share: the density is the certificate's own, and leaves some of U over.
        """
        if self.true_offset is None or self.U is None or self.k is None:
            return self.calibration_air
        share = self.calibration_air * self.volume_u / (self.U / self.k)
        holds_the_volume = self.has_own_density and share <= LARGEST_SHARE_OF_VOLUME
        return self.calibration_air if holds_the_volume else 0.0

    def _conventional_u(self, stated: float) -> float:
        """The u of the conventional mass, from the u that its certificate states.

        True mass owes ρal·u(V) to the volume, and conventional mass only (ρal − ρ0)·u(V).
        """
        if self.true_offset is None or not applies(Correction.TRUE_MASS):
            return stated
        of_true = self.air_of_certificate * self.volume_u
        of_conventional = (self.air_of_certificate - RHO_0) * self.volume_u
        u = math.sqrt(stated**2 - of_true**2 + of_conventional**2)
        return float(air.conventional_mass(u, self.known_density()[0]))

    @property
    def has_own_density(self) -> bool:
        """Whether its density or its volume is stated, and not assumed."""
        return self.density is not None or self.volume is not None

    @property
    def has_unknown_density(self) -> bool:
        return not self.has_own_density and self.material is None

    def known_density(self) -> tuple[float, float]:
        """The density and its standard uncertainty."""
        if self.volume is not None and self.volume_U is not None:
            of_volume = self._density_of(self.volume)
            return of_volume, of_volume * self.volume_U / 2 / self.volume
        density, expanded = MATERIALS[self.material] if self.material else (None, None)
        if self.has_unknown_density and self.weight_class and not self.is_at_least(WeightClass.F2):
            density, expanded = UNKNOWN_METAL if self.nominal >= 1 else UNKNOWN_SHEET_METAL
        density = self.density or density
        expanded = expanded if self.density_U is None else self.density_U
        if density is None or expanded is None:
            raise self.lacks(
                "Buoyancy needs its `density` with `density_U`, its `volume` with `volume_U`, or"
                " its `material`."
            )
        return density, expanded / 2

    def _density_of(self, volume: float) -> float:
        nominal = float(self.nominal)
        if self.true_offset is not None:
            return 1000 * (nominal + self.true_offset) / volume
        conventional = nominal + (self._conventional_offset or 0.0)
        return RHO_0 + 1000 * conventional * (1 - RHO_0 / RHO_C) / volume

    def density_notes(self) -> list[Doubt]:
        """Notes on what was assumed of its density, for a result that its buoyancy enters."""
        notes = []
        if self.has_unknown_density:
            density, u = self.known_density()
            notes.append(
                note(
                    "density_assumed",
                    "The density of {item} is not known. {density} ± {U} is assumed.",
                    item=self.id,
                    density=printed.number(density),
                    U=printed.number(2 * u, "g", "kg/m³"),
                )
            )
        if self.true_offset is not None and not self.air_of_certificate:
            notes.append(
                note(
                    "true_mass_independent",
                    "The true mass of {item} is taken as independent of its volume. U may be"
                    " smaller if you give its conventional mass.",
                    item=self.id,
                )
            )
        return notes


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
    def dof(self) -> float:
        """The degrees of freedom of `u`, from the certificates' k at 95.45 %."""
        if not applies(Correction.REFERENCE_DOF) or all((p.k or 2) <= 2 for p in self.pieces):
            return math.inf
        expanded = sum(max(p.k or 2, 2) * p.certified()[1] for p in self.pieces)
        return dof_of_factor(expanded / self.u)

    @property
    def shape(self) -> Shape:
        return "rectangular" if all(piece.U is None for piece in self.pieces) else "normal"

    @property
    def drift(self) -> float:
        return sum(piece.drift or 0.0 for piece in self.pieces)

    @property
    def _owed_to_density(self) -> float:
        """The part of the certificates' u that came from the densities, with its sign."""
        if applies(Correction.CALIBRATION_AIR):
            return sum((p.air_of_certificate - RHO_0) * p.volume_u for p in self.pieces)
        mean_air = sum(p.air_of_certificate * float(p.nominal / self.nominal) for p in self.pieces)
        return (mean_air - RHO_0) * sum(piece.volume_u for piece in self.pieces)

    def density(self) -> tuple[float, float]:
        """Total mass over total volume, and its standard uncertainty."""
        parts = [(float(p.nominal / self.nominal), *p.known_density()) for p in self.pieces]
        density = 1 / sum(share / rho for share, rho, _ in parts)
        return density, density**2 * sum(share * u / rho**2 for share, rho, u in parts)

    def density_correlation(self) -> float:
        """The correlation between the certified mass and the density.

        A certificate made in other air than 1.2 kg/m³ already rests on the weight's density. This
        is the −2(ρal − ρ0) term of R 111-1, C.6.3-1, and of EURAMET cg-18, 7.1.2-5b.
        """
        shared = self._owed_to_density
        if abs(shared) <= 1e-9 * self.u:
            return 0.0
        if abs(shared) > self.u:
            raise InputError(
                f"weight: In its `calibration_air`, the uncertainty of the density of {self.label} "
                f"alone gives {mass_text(abs(shared))}, more than the {mass_text(self.u)} (U/k) of "
                "its certificate. Take `density_U` from that certificate, and check `U`."
            )
        return -shared / self.u

    def uncancelled_density_u(self, air_density: float) -> float:
        """The u that the pieces' densities add if they are independent of each other.

        With one density for the whole load, pieces that were certified in thinner and in denser air
        than this would cancel each other.
        """
        if not applies(Correction.CALIBRATION_AIR):
            return 0.0
        parts = [(air_density - p.air_of_certificate) * p.volume_u for p in self.pieces]
        return math.sqrt(max(sum(part**2 for part in parts) - sum(parts) ** 2, 0.0))

    def drift_notes(self) -> list[Doubt]:
        missing = [piece.id for piece in self.pieces if piece.drift is None]
        return [
            note("no_drift", "No `drift` is stated for {item}, so the budget has none.", item=name)
            for name in missing
        ]

    def density_notes(self) -> list[Doubt]:
        return [each for piece in self.pieces for each in piece.density_notes()]
