"""Ordinary sheets on which U or the verdict is easy to get wrong."""

import csv
import math
from decimal import Decimal
from fractions import Fraction

import coverage_of_settings
import pytest
from GTC import ureal
from helpers.sheets import DATA, case, check, component, evaluated, reserved
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from counterpoise.metrology.classes import WeightClass, has_class, weight_mpe
from counterpoise.metrology.convection import apparent_change
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.weight_properties import density_limits

STEEL = {"density": "8000 kg/m3", "density_U": "4 kg/m3"}
CERTIFIED = {"correction": "0.1 mg", "U": "0.06 mg", "k": 2, "drift": "0 mg"}


def substitution(test, reference=(), nominal="1 kg", difference=0.1, **changes):
    return {
        "procedure": "weights",
        "method": "oiml-r111",
        "cycle": "ABBA",
        "cycles": 3,
        "reference": "R",
        "test": "T",
        "unit": "mg",
        "instrument": {"d": "0.001 mg", "repeatability": "0.003 mg"},
        "air": {"density": ["1.2 kg/m3"], "density_u": "0.0005 kg/m3"},
        "weight": [
            {"id": "R", "nominal": nominal, **(dict(reference) or CERTIFIED | STEEL)},
            {"id": "T", "nominal": nominal, **test},
        ],
        "readings": {"indications": [[0, difference, difference, 0]] * 3},
    } | changes


def design(series, weights, **changes):
    return {
        "procedure": "design",
        "unit": "mg",
        "comparator": [{"d": "0.001 mg", "repeatability": "0.005 mg"}],
        "air": {"density": ["1.2 kg/m3"], "density_u": "0.0005 kg/m3"},
        "series": [series],
        "weight": [
            {"id": name, "nominal": "1 kg", **STEEL, **own} for name, own in weights.items()
        ],
    } | changes


THREE = {"design": "3-1", "weights": ["R", "C", "T"], "restraint": "R"}
PERFECT = THREE | {"differences": [0.4, -0.1, -0.5]}


def first(sheet):
    return evaluated(sheet).results[0]


@pytest.mark.parametrize(("nominal", "test", "conforms"), [
    ("1 kg", {"class": "E2", **STEEL}, True),
    ("1 kg", {"class": "E2", "material": "stainless steel"}, True),
    ("1 kg", {"class": "E2", "density": "8400 kg/m3", "density_U": "20 kg/m3"}, False),
    ("1 kg", {"class": "E2", "density": "8200 kg/m3", "density_U": "20 kg/m3"}, None),
    ("1 kg", {"class": "E1", "material": "stainless steel"}, None),
    ("1 kg", {"class": "E1", "material": "brass"}, False),
    ("1 kg", {"class": "E1", "volume": "124.85 cm3", "volume_U": "0.002 cm3"}, True),
    ("1 g", {"class": "F1", "material": "aluminium"}, False),
    ("1 g", {"class": "F2", "material": "aluminium"}, True),
    ("1 kg", {"class": "M1"}, True),
    ("1 kg", {"class": "E2", **STEEL, "susceptibility": 0.08}, False),
    ("1 kg", {"class": "E2", **STEEL, "polarisation": "-9 µT"}, False),
    ("1 kg", {"class": "E2", **STEEL, "roughness_rz": "1.1 µm"}, False),
    ("1 kg", {"class": "F1", **STEEL, "mpe": "0.02 mg"}, False),
])  # fmt: skip
def test_each_property_counts_in_the_verdict(nominal, test, conforms):
    reference = STEEL | {"correction": "0 mg", "U": "0.02 mg", "k": 2}
    assert first(substitution(test, reference, nominal, 0.01)).conforms is conforms


def test_table_5_is_at_least_as_tight_as_its_rule():
    """R 111-1, 10.1: air that is 10 % off may cost a quarter of the MPE."""
    count = 0
    for nominal in (Decimal(n).scaleb(power) for power in range(-3, 3) for n in (1, 2, 5)):
        for weight_class in WeightClass:
            if has_class(nominal, weight_class) and nominal <= 100:
                limits = density_limits(nominal, weight_class) or ()
                allowed = weight_mpe(nominal, weight_class) / float(nominal) / 0.48
                for limit in filter(math.isfinite, limits):
                    count += 1
                    assert abs(1 / limit - 1 / 8000) <= 1.05 * allowed, (nominal, weight_class)
    assert count == 64  # of 66: classes M1-2 and M2-3 have no weight of 100 g


def test_a_verdict_says_what_was_assessed():
    rule = evaluated(substitution({"class": "E2", **STEEL})).decision_rule
    assert rule.endswith("Assessed: conventional mass, density. Not assessed: magnetism, surface.")
    measured = {"polarisation": "2 uT", "susceptibility": 0.01, "roughness_ra": "0.1 µm"}
    rule = evaluated(substitution({"class": "E2", **STEEL, **measured})).decision_rule
    assert rule.endswith("conventional mass, density, magnetism, surface roughness.")
    unknown = evaluated(substitution({"class": "M1"}))
    assert "Not assessed: density" in unknown.decision_rule
    assert "The density of T is not known. 8000 ± 2000 kg/m³ is assumed." in unknown.warnings
    with pytest.raises(InputError, match="`density`"):
        evaluated(substitution({"class": "F2"}))


def test_a_stated_mpe_cannot_widen_the_class():
    result = evaluated(substitution({"class": "F1", "mpe": "16 mg", **STEEL}, difference=12))
    assert (result.results[0].mpe, result.results[0].conforms) == (5, False)
    assert "stated MPE" in result.reservations[0]


@pytest.mark.parametrize(("reference", "passed"), [
    ({"class": "E1", **CERTIFIED}, True),
    ({"class": "E2", **CERTIFIED}, True),
    ({"class": "E2"}, False),
    ({"class": "M1", **CERTIFIED}, False),
])  # fmt: skip
def test_the_class_of_the_reference_is_checked(reference, passed):
    result = evaluated(substitution({"class": "E2", **STEEL}, reference | STEEL))
    assert check(result, "class of the reference").passed is passed
    result = evaluated(design(PERFECT, {"R": reference, "C": {}, "T": {"class": "E2"}}))
    assert check(result, "class of the reference").passed is passed


@pytest.mark.parametrize(("cycles", "passed"), [(1, False), (2, False), (3, True)])
def test_a_design_counts_the_comparisons_of_each_weight(cycles, passed):
    rows = [row for row in ([0.4, 0, 0.4], [0, 0.1, 0], [0, 0.5, 0]) for _ in range(cycles)]
    series = THREE | {"cycle": "ABA", "cycles": cycles, "readings": rows}
    result = evaluated(design(series, {"R": CERTIFIED, "C": {}, "T": {"class": "E1"}}))
    assert check(result, "cycles for the class").passed is passed


@given(st.integers(-1700, 1700), st.integers(300, 560), st.sampled_from(["up", "nearest"]))
def test_a_reader_reaches_the_printed_verdict_on_a_weight(micrograms, U, rounding):
    reference = STEEL | {"correction": f"{micrograms} µg", "U": f"{U} µg", "k": 2}
    sheet = substitution({"class": "E2", **STEEL}, reference, report={"rounding": rounding})
    found = first(sheet)
    value, expanded = (Fraction(text.split()[0]) for text in found.reported.split("±"))
    mpe = Fraction("1.6")
    assert found.conforms == (expanded <= mpe / 3 and abs(value) + expanded <= mpe)


@pytest.mark.parametrize("name", ["balance-jcss-3100g", "scale-jjg17-250g", "volume-flask-10l"])
def test_a_reader_reaches_the_printed_verdict_on_a_tolerance(name):
    def last(tolerance):
        sheet = case(name)
        if "balance" in name:
            sheet["conformity"] = {"tolerance": f"{tolerance} g"}
        elif "scale" in name:
            sheet["point"][-1]["tolerance"] = f"{tolerance} g"
        else:
            sheet["vessel"]["tolerance"] = f"{tolerance} mL"
        return evaluated(sheet).results[-1]

    found = last(100)
    error = found.reported_value - (10_000 if "volume" in name else 0)
    printed = abs(error) + found.reported_U
    assert (last(printed).conforms, last(printed - Decimal("0.0001")).conforms) == (True, False)


def test_jis_gives_no_verdict_where_buoyancy_matters():
    sheet = substitution({"class": "F1", "density": "8400 kg/m3", "density_U": "20 kg/m3"})
    sheet |= {"method": "jis-b7609", "air": {}, "room": {"density": ["1.0 kg/m3", "1.02 kg/m3"]}}
    sheet["instrument"]["control_factor"] = 2
    result = evaluated(sheet)
    assert result.results[0].conforms is None
    assert "over a third of u" in result.reservations[0]


@pytest.mark.parametrize(("corner", "repeat", "failed"), [
    (5005, 10005, []),
    (5010, 10005, ["eccentricity"]),
    (5005, 10010, ["repeatability"]),
])  # fmt: skip
def test_repeatability_and_eccentricity_are_judged(corner, repeat, failed):
    sheet = {
        "procedure": "balance", "method": "euramet-cg18", "unit": "g",
        "instrument": {"max": "15 kg", "d": "5 g", "e": "5 g"},
        "conformity": {"class": "III", "rule": "simple"},
        "repeatability": {"load": "10 kg", "readings": [10000, repeat, 10000, 10005, 10000]},
        "eccentricity": {"load": "B", "centre": 5000, "front_left": corner, "back_right": 5000},
        "indication": [{"load": [], "readings": 0}, {"load": "B", "readings": 5000}],
        "weight": [{"id": "B", "nominal": "5 kg", "class": "F2"}],
    }  # fmt: skip
    result = evaluated(sheet)
    assert [each.values["check"].values["test"].code for each in result.grounds] == failed
    assert [m.conforms for m in result.results] == [not failed] * 2


def test_a_pooled_s_that_dominates_gives_students_t():
    instrument = {"d": "0.001 mg", "repeatability": "0.9 mg", "repeatability_dof": 2}
    expected = stats.t.ppf((1 + 0.9545) / 2, 2)
    assert first(substitution(STEEL, instrument=instrument)).k == pytest.approx(expected)
    sheet = design(PERFECT, {"R": CERTIFIED, "C": {}, "T": {}}, comparator=[instrument])
    assert first(sheet).k == pytest.approx(expected)


def test_like_materials_in_unmeasured_air_have_a_buoyancy_term():
    steel = {"material": "stainless steel"}
    found = first(substitution(steel, CERTIFIED | steel, air={}))
    by_hand = 1e6 * 0.12 / math.sqrt(3) * math.sqrt(2) * 70 / 7950**2
    assert component(found, "buoyancy") == pytest.approx(by_hand, rel=1e-3)


@pytest.mark.parametrize(("airs", "now"), [((0.9, 1.2), 0.9), ((0.9, 1.2), 1.05)])
def test_each_piece_of_a_reference_keeps_its_calibration_air(airs, now):
    sheet = substitution(STEEL, air={"density": [f"{now} kg/m3"], "density_u": "0 kg/m3"})
    densities = (4, 140) if now == 0.9 else (140, 140)
    sheet["reference"] = ["R0", "R1"]
    sheet["weight"][:1] = [
        {"id": f"R{n}", "nominal": "500 g", **CERTIFIED, "U": "0.4 mg", "density": "8000 kg/m3"}
        | {"density_U": f"{U} kg/m3", "calibration_air": f"{air} kg/m3"}
        for n, (air, U) in enumerate(zip(airs, densities, strict=True))
    ]
    # What each certificate owes to its density is taken out, and the rest adds plainly.
    mass, rest = 0, 0
    for air, U in zip(airs, densities, strict=True):
        rest += math.sqrt(0.2**2 - (5e5 * (air - 1.2) * U / 2 / 8000**2) ** 2)
        mass += 5e5 * (air - now) / ureal(8000, U / 2)
    mass += ureal(0, rest) + 1e6 * (now - 1.2) / ureal(8000, 2)
    assert mass.u * 0.999 <= first(sheet).u <= mass.u * 1.15


def test_a_volume_gives_the_density():
    found = first(substitution({"volume": "124.85 cm3", "volume_U": "0.002 cm3"}))
    (density,) = (
        x
        for line in found.components
        for x in line.inputs
        if x["name"].startswith("density of the t")
    )
    assert (density["value"], density["u"]) == pytest.approx((8009.61, 0.0642), abs=5e-3)
    with pytest.raises(InputError, match="Check the number and its unit"):
        evaluated(substitution({"volume": "124.85 L", "volume_U": "0.002 L"}))


@pytest.mark.parametrize("mass", [{"true_correction": "0.12 mg"}, {"true_mass": "1000.00012 g"}])
def test_a_true_mass_counts_its_volume_once(mass):
    """0.060 mg for the conventional mass, and 1.2 kg/m³ times 0.0625 cm³, make 0.096 mg."""
    reference = STEEL | mass | {"U": "0.096 mg", "k": 2, "drift": "0 mg"}
    found = first(substitution(STEEL, reference))
    assert (found.value, found.U) == pytest.approx((0.22, 0.060), abs=3e-4)
    found = first(design(PERFECT, {"R": reference, "C": {}, "T": {}}))
    assert pytest.approx(math.hypot(0.06, 2 * 0.005 * math.sqrt(2 / 3)), abs=3e-4) == found.U


def test_a_true_mass_with_an_assumed_density_is_independent_of_it():
    reference = {"true_correction": "0 mg", "U": "0.1 mg", "k": 2, "material": "stainless steel"}
    by_hand = math.hypot(0.05, 1e6 * 1.2 * 70 / 7950**2)
    assert first(substitution(STEEL, reference)).u == pytest.approx(by_hand, rel=1e-3)


@pytest.mark.parametrize(("certified", "passed"), [("-0.31 mg", True), ("-0.42 mg", False)])
def test_a_check_standard_is_judged_within_its_certificate(certified, passed):
    own = {"correction": certified, "U": "0.1 mg", "k": 2}
    result = evaluated(design(PERFECT | {"check": "C"}, {"R": CERTIFIED, "C": own, "T": {}}))
    assert check(result, "check standard").passed is passed


def test_standards_may_restrain_a_design_apart():
    weights = {
        "S": {"nominal": "20 g", **CERTIFIED, "U": "0.08 mg"},
        "T": {"nominal": "20 g"},
        "s": {"nominal": "2 g", **CERTIFIED, "correction": "-0.03 mg", "U": "0.04 mg"},
        "t": {"nominal": "2 g"},
    }
    series = {"weights": list(weights), "restraint": ["S", "s"]}
    matrix = [[-1, 1, 0, 0], [-1, 1, 0, 0], [0, 0, -1, 1], [0, 0, -1, 1]]
    differences = [0.051, 0.049, 0.021, 0.019]
    result = evaluated(design(series | {"matrix": matrix, "differences": differences}, weights))
    assert [m.value for m in result.results] == pytest.approx([0.15, -0.01], abs=1e-5)
    assert [component(m, "reference") for m in result.results] == pytest.approx([0.04, 0.02], 1e-3)
    assert result.figures["series"][0]["dof"] == 2


def test_the_uncertainties_of_opposed_standards_do_not_cancel():
    weights = {"S": {"nominal": "2 kg", **CERTIFIED}, "s": CERTIFIED, "T": {}}
    series = {"weights": list(weights), "restraint": ["S", "s"], "matrix": [[1, -1, -1]]}
    found = first(design(series | {"differences": [0.2]}, weights))
    assert (found.value, component(found, "reference")) == pytest.approx((-0.2, 0.06), abs=1e-4)


def test_the_mass_code_pools_the_divisors_and_not_the_factors():
    small = {"nominal": "10 mg", "correction": "0 mg", "U": "1e-9 mg", "k": 2}
    series = {"weights": ["R", "T"], "restraint": "R", "matrix": [[1, -1]] * 2}
    series |= {"cycle": "double-substitution", "sensitivity_weight": "s"}
    series["readings"] = [[4, 0, 8, 12], [4, 0, 12, 16]]
    result = evaluated(design(series, {"R": CERTIFIED, "T": {}, "s": small}))
    in_air = 10 * (1 - 1.2 / 8000)
    assert result.figures["series"][0]["differences"] == pytest.approx([4 * in_air / 10] * 2)


def test_convection_has_the_whole_table():
    with (DATA / "cg18-convection.csv").open() as file:
        heading, *rows = csv.reader(file)
    for nominal, *cells in rows:
        for column, cell in zip(heading[1:], cells, strict=True):
            found = apparent_change(Decimal(nominal), float(column.removesuffix(" K")))
            assert 1000 * found == pytest.approx(float(cell))
    assert apparent_change(Decimal(1500), 2.5) == pytest.approx(1.27e-3)


def bowed_balance(degree):
    weights = {"A": "50 g", "B": "100 g", "C": "200 g"}
    points = (([], 0), ("A", 50.0009), ("B", 100.0012), (["A", "B"], 150.0009), ("C", 200))
    return {
        "procedure": "balance", "method": "euramet-cg18", "unit": "g", "adjust": "internal",
        "instrument": {"max": "200 g", "d": "0.1 mg"}, "cg18": {"degree": degree},
        "in_use": {"terms": ["eccentricity"], "accuracy": "0.001 %"},
        "repeatability": {"load": "B", "readings": [100.0012] * 4 + [100.0013]},
        "eccentricity": {"load": "B", "centre": 100, "front_left": 100, "back_right": 100},
        "indication": [{"load": load, "readings": reading} for load, reading in points],
        "weight": [
            {"id": name, "nominal": nominal, "class": "E2", **CERTIFIED, "correction": "0 mg"}
            for name, nominal in weights.items()
        ],
    }  # fmt: skip


def test_uncertainty_in_use_follows_the_curve():
    result = evaluated(bowed_balance(2))
    use = result.figures["curves"][0]["in_use"]
    (line,) = use["intervals"]
    for point in use["points"]:
        reading = point["reading"]
        error = 1.2e-3 * reading * (200 - reading) / 100**2
        assert point["global_U"] == pytest.approx(error + point["U"], abs=1e-7)
        assert line["global_U_at_start"] + line["global_U_slope"] * reading >= point["global_U"]
    # The error alone is 0.001 % at 116.7 g.
    assert (117 < use["minimum_weight"] < 135, result.reservations) == (True, [])
    assert "Raise `degree`" in evaluated(bowed_balance(1)).reservations[0]


@pytest.mark.parametrize("kind", ["weights", "balances"])
def test_U_covers_the_truth_whatever_the_settings(kind):
    tallies = [coverage_of_settings.study(kind, 60, group) for group in range(12)]
    assert sum(tally.covered for tally in tallies) / 12 >= 0.93
    assert sum(t.passed_outside for t in tallies) <= 0.025 * sum(t.outside for t in tallies)


def test_a_pool_of_two_degrees_of_freedom_is_expanded_by_itself():
    instrument = {"d": "0.001 mg", "repeatability": "0.052 mg", "repeatability_dof": 2}
    found = first(substitution(STEEL, instrument=instrument))
    assert pytest.approx(math.hypot(4.527 * 0.052 / math.sqrt(3), 0.06), rel=1e-3) == found.U


@pytest.mark.parametrize(("second", "passed"), [("-0.3 mg", True), ("0.25 mg", False)])
def test_the_standards_of_a_restraint_are_tested_against_each_other(second, passed):
    weights = {"R": CERTIFIED, "C": CERTIFIED | {"correction": second}, "T": {}}
    result = evaluated(design(PERFECT | {"restraint": ["R", "C"]}, weights))
    assert check(result, "standard of the restraint (C").passed is passed


def test_a_class_bounds_the_mpe_of_an_odd_nominal_value():
    result = evaluated(substitution({"class": "E2", "mpe": "5 mg", **STEEL}, nominal="300 g"))
    assert (result.results[0].mpe, "stated MPE" in result.reservations[0]) == (0.8, True)


def test_a_standard_far_outside_its_class_is_doubted():
    reference = STEEL | CERTIFIED | {"class": "E1", "correction": "3 mg"}
    assert "twice the MPE" in evaluated(substitution(STEEL, reference)).reservations[0]


@pytest.mark.parametrize("readings", [[100.0037, 99.9987], [100.0062]])
def test_readings_of_one_load_must_agree(readings):
    sheet = bowed_balance(2)
    sheet["indication"][2]["readings"] = readings
    assert "readings_disagree" in reserved(evaluated(sheet))


def test_hysteresis_under_load_counts_in_use():
    sheet = bowed_balance(2)
    sheet["in_use"]["terms"] = ["hysteresis"]
    sheet["hysteresis"] = {"load": "B", "extra": "A", "readings": [[0, 100, 100.005, 0]]}
    terms = evaluated(sheet).figures["curves"][0]["in_use"]["terms"]
    assert terms["hysteresis"] == pytest.approx(0.005 / 100 / math.sqrt(12))
