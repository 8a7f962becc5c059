"""A row about a weight, which may say one thing in two ways, or in a laboratory's shorthand."""

import re
from decimal import Decimal

from counterpoise.metrology.classes import MATERIALS
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text, parse_quantity, split_quantity
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.schema import keys_of, validate
from counterpoise.procedures.sheets.weight import PLAIN_CAST_IRON, Weight

MARKED = re.compile(r"(.*?\d)\s*([*•●·'′]{1,3})?\s*([^\s*•●·'′()\d]+)?\s*\(?([*•●·'′]{1,3})?\)?")
NOMINAL_PLUS = re.compile(r"(\d[\d.,' ]*[a-zµμ]+)\s*([-+])\s*(\d.*)", re.IGNORECASE)
_SAME_DENSITY = Decimal("0.002")  # as a share, for a volume that is rounded


def _grams(text: str) -> tuple[Decimal, Decimal]:
    """The mass, and half of its last digit."""
    value, unit = split_quantity(text, "mass")
    return unit.to_base(value), unit.to_base(Decimal("0.5").scaleb(int(value.as_tuple().exponent)))


def _drop_redundant_mass(values: Document, whole: str, correction: str) -> None:
    if not (whole in values and correction in values and "nominal" in values):
        return
    (mass, coarse), (offset, fine) = _grams(values[whole]), _grams(values[correction])
    if abs(mass - _grams(values["nominal"])[0] - offset) > coarse + fine:
        raise InputError(
            f"{correction}: {values[correction]} does not agree with the mass of {values[whole]}."
            " Check both against the certificate."
        )
    del values[whole if coarse >= fine else correction]


def _drop_redundant_volume(values: Document) -> None:
    if not values.keys() >= {"volume", "density", "nominal"}:
        return
    density = (
        1000
        * _grams(values["nominal"])[0]
        / max(parse_quantity(values["volume"], "volume"), Decimal("1e-12"))
    )
    digits, _ = split_quantity(values["volume"], "volume")
    rounding = Decimal("0.5").scaleb(int(digits.as_tuple().exponent)) / max(
        digits, Decimal("1e-12")
    )
    if abs(density - parse_quantity(values["density"], "density")) > density * (
        _SAME_DENSITY + rounding
    ):
        raise InputError(
            f"volume: {values['volume']} gives {density:.0f} kg/m³, and not {values['density']}."
            " Check both against the certificate."
        )
    spare = "density" if "volume_U" in values and "density_U" not in values else "volume"
    for key in (spare, f"{spare}_U"):
        values.pop(key, None)


def _drop_true_mass(values: Document) -> str | None:
    true = [key for key in ("true_mass", "true_correction") if key in values]
    if not (true and values.keys() & {"correction", "conventional_mass"}):
        return None
    others = {key: value for key, value in values.items() if key not in true}
    conventional = validate(Weight, _of_weight(others))
    if conventional.has_own_density and conventional.U:
        bare = {k: v for k, v in values.items() if k not in ("correction", "conventional_mass")}
        converted = validate(
            Weight,
            {"density_U": "0 kg/m3"} | _of_weight(bare) if "density" in bare else _of_weight(bare),
        ).offset
        if abs((converted or 0) - (conventional.offset or 0)) > conventional.U:
            raise InputError(
                f"{true[0]}: It does not agree with the conventional mass and the density."
            )
    del values[true[0]]
    return "The conventional mass is kept, and the true mass left out."


def _of_weight(values: Document) -> Document:
    return {key: value for key, value in values.items() if key in keys_of(Weight)}


def _density_U_of_material(values: Document) -> str | None:
    if not values.keys() >= {"density", "material"} or "density_U" in values:
        return None
    known = {f.fold_word(name): figures for name, figures in MATERIALS.items()}
    if f.fold_word(values["material"]) not in known:
        return None
    usual, U = known[f.fold_word(values["material"])]
    if abs(float(parse_quantity(values["density"], "density")) - usual) > U:
        raise InputError(
            f"density: {values['density']} is unusual for {values['material']}, so it needs its own"
            " uncertainty. Add a column Density uncertainty."
        )
    values["density_U"] = f"{U:g} kg/m3"
    return "The density has no uncertainty, so that of the material is taken."


def _settle_mass(values: Document) -> None:
    """Give a mass its key, where its heading has left that to its size or its sign."""
    if "nominal" not in values:
        return
    key = "correction"
    if "nominal_minus_mass" in values:
        number, _, unit = values.pop("nominal_minus_mass").partition(" ")
        figure = f"{0 - Decimal(number):f} {unit}"
    elif "mass_or_correction" in values:
        figure = values.pop("mass_or_correction")
        if 2 * _grams(figure)[0] > _grams(values["nominal"])[0]:
            key = "conventional_mass"
    else:
        return
    if _grams(values.setdefault(key, figure))[0] != _grams(figure)[0]:
        raise InputError(f"{key}: One column gives {values[key]}, and another {figure}.")


def _kind_of_cast_iron(values: Document) -> str | None:
    if values.get("material") not in PLAIN_CAST_IRON:
        return None
    return (
        f"{values['material']} is taken as grey cast iron. If it is white cast iron, correct that."
    )


def name_of(values: Document) -> str:
    """An id from what tells the pieces of a box apart."""
    nominal = (
        mass_text(parse_quantity(values["nominal"], "mass")).replace(" ", "").replace("µ", "u")
    )
    return "-".join(filter(None, (values.get("set") or values.get("serial"), nominal))) + str(
        values.get("mark", "")
    )


def reconcile(values: Document) -> list[str]:
    """Leave one figure for each fact, in place. Gives what the user should be told."""
    _settle_mass(values)
    _drop_redundant_mass(values, "conventional_mass", "correction")
    _drop_redundant_mass(values, "true_mass", "true_correction")
    _drop_redundant_volume(values)
    told = _kind_of_cast_iron(values), _density_U_of_material(values), _drop_true_mass(values)
    return list(filter(None, told))
