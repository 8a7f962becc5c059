import csv
from decimal import Decimal

import pytest
from helpers.sheets import DATA, data

import counterpoise
from counterpoise import InputError
from counterpoise.metrology.classes import WeightClass, weight_mpe
from counterpoise.metrology.rounding import round_result
from counterpoise.metrology.sensors import polynomial_correction, tabulated_correction
from counterpoise.metrology.statistics import two_sigma_factor
from counterpoise.metrology.units import convert_mass, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("1kg", "mass", "1000"),
        ("1 000 g", "mass", "1000"),
        ("1\u202f000,5 g", "mass", "1000.5"),
        ("5 μg", "mass", "5e-6"),
        ("5 µg", "mass", "5e-6"),
        ("5 UG", "mass", "5e-6"),
        ("\u22121,5 mg", "mass", "-0.0015"),
        ("0,500 g", "mass", "0.5"),
        ("1,000.5 g", "mass", "1000.5"),
        ("１２．５ ｇ", "mass", "12.5"),
        ("1.000 021 kg", "mass", "1000.021"),
        ("2e-3 g", "mass", "0.002"),
        ("7950 kg/m³", "density", "7950"),
        ("7.95 g/cm3", "density", "7950"),
        ("20℃", "temperature", "20"),
        ("293.15 K", "temperature", "20"),
        ("68 °F", "temperature", "20"),
        ("1013 mbar", "pressure", "101300"),
        ("45 %RH", "humidity", "45"),
        ("5 ppm/K", "coefficient", "5e-6"),
    ],
)
def test_a_quantity_as_people_type_it(text, kind, value):
    assert float(parse_quantity(text, kind)) == pytest.approx(float(value), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,000 g", "ambiguous"),
        ("1000", "no unit"),
        ("1 furlong", "not a unit of mass"),
        ("1 Mg", "megagram"),
        ("10³ g", "raised power"),
        ("1 00 g", "not a number"),
        ("nan g", "not a mass"),
        ("1e99 g", "outside"),
    ],
)
def test_a_doubtful_quantity_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, "mass")


def test_a_change_of_unit_keeps_every_digit():
    assert f"{convert_mass(Decimal('100.00120'), 'g', 'mg'):f}" == "100001.20"


@pytest.mark.parametrize("name", ["air-masscor", "air-mass-code", "air-outside-range"])
def test_cipm_2007(name):
    example = data("published-weights")[name]
    for point, expected in zip(
        example["inputs"]["points"], example["recomputed"]["air_density_kg_m3"], strict=True
    ):
        pressure = f"{point['p_Pa']} Pa" if "p_Pa" in point else f"{point['p_mmHg']} torr"
        found = counterpoise.air_density(f"{point['t_C']} °C", pressure, f"{point['rh_pct']} %")
        assert found == pytest.approx(expected, abs=1e-9)


def test_every_maximum_permissible_error():
    for row in csv.DictReader((DATA / "oiml-r111-mpe.csv").read_text().splitlines()):
        for weight_class in WeightClass:
            name = str(weight_class)
            if row[name]:
                assert weight_mpe(Decimal(row["nominal_g"]), weight_class) == pytest.approx(
                    float(row[name]) / 1000
                )
            else:
                with pytest.raises(InputError, match="has no weight"):
                    weight_mpe(Decimal(row["nominal_g"]), weight_class)


@pytest.mark.parametrize(("dof", "k"), [(1, 13.97), (2, 4.53), (4.9, 2.87), (10, 2.28), (20, 2.13)])
def test_coverage_factors_of_r111_table_c4(dof, k):
    assert two_sigma_factor(dof) == pytest.approx(k, abs=0.005)


@pytest.mark.parametrize(("value", "expanded", "options", "texts"), [
    (3.5, 1.318, {}, ("3.5", "1.4")),
    (1.0, 0.1 + 0.2, {}, ("1.00", "0.30")),
    (12.345, 0.995, {}, ("12.3", "1.0")),
    (12345.0, 991, {}, ("12300", "1000")),
    (-0.0004, 0.13, {}, ("0.00", "0.13")),
    (0.125, 0.13, {}, ("0.12", "0.13")),
    (150.0, 141.4, {"digits": 3, "up": False}, ("150", "141")),
    (-2.6, 9.06, {"step": Decimal(1)}, ("-3", "10")),
])  # fmt: skip
def test_rounding(value, expanded, options, texts):
    assert tuple(f"{x:f}" for x in round_result(value, expanded, **options)) == texts


def test_sensor_corrections():
    coefficients = [Decimal(c) for c in ("-9.5", "0.326", "-0.00505", "0.0000321")]
    assert 50 + polynomial_correction(Decimal(50), coefficients) == Decimal("48.1875")
    points = [[Decimal(10), Decimal("0.2")], [Decimal(30), Decimal("-0.2")]]
    assert [tabulated_correction(Decimal(x), points) for x in (0, 15, 40)] == [
        Decimal(c) for c in ("0.2", "0.1", "-0.2")
    ]


def test_classes_are_ordered_from_the_finest_as_in_r111():
    names = ["E1", "E2", "F1", "F2", "M1", "M1-2", "M2", "M2-3", "M3"]
    for place, name in enumerate(names):
        finer = [str(each) for each in WeightClass if each.is_at_least(WeightClass(name))]
        assert finer == names[: place + 1]
