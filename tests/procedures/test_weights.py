import math
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import coverage_of_weights
import pytest
from helpers.sheets import case, check, component, data, evaluated

from counterpoise import InputError

JIS, R111 = "weights-jis-1kg-abba", "weights-r111-1kg-abba"


@pytest.mark.parametrize(("name", "column"), [(JIS, 0), ("weights-jis-1kg-aba", 1)])
def test_each_component_of_itos_budgets(name, column):
    printed = {
        "weighing process": (0.15, 0.866025), "reference": (0.25, 0.25),
        "drift of the reference": (0.577350, 0.577350), "buoyancy": (0.126893, 0.292659),
        "sensitivity": (0.005385, 0.016155), "rounding": (0.004082, 0.004082),
        "eccentricity": (0.004619, 0.004619),
    }  # fmt: skip
    found = evaluated(case(name)).results[0]
    assert {c.name: c.u for c in found.components} == pytest.approx(
        {k: v[column] for k, v in printed.items()}, abs=2e-6
    )
    assert sum(c.share for c in found.components) == pytest.approx(1)


def test_what_is_reported():
    found = evaluated(case(JIS)).results[0]
    assert (found.reported, found.details["conventional_mass"], found.conforms) == (
        "3.5 mg ± 1.4 mg",
        "1000.0035 g",
        True,
    )
    true_mass = 1000.0035 * (1 - 1.2 / 8000) / (1 - 1.2 / 8400)
    assert found.details["true_mass_correction"]["value"] == pytest.approx(
        (true_mass - 1000) * 1e3, abs=1e-6
    )


@pytest.mark.parametrize(("index", "nominal"), list(enumerate([1, 2, 10, 20, 50])))
def test_a_laboratorys_own_milligram_readings(index, nominal):
    recomputed = data("published-weights")["abba-f1-milligram"]["recomputed"][
        "conventional_correction_mg"
    ]
    assert evaluated(case(f"f1-{nominal}mg-readings")).results[0].value == pytest.approx(
        recomputed[index], abs=1e-11
    )


def test_the_ten_kilogram_budget_of_ea_4_02():
    """Its limits of 10 mg for buoyancy and for eccentricity are stated in this sheet's terms."""
    half_range = 0.010 / 10_000 / (1 / 7000 - 1 / 8000)
    found = evaluated(
        {
            "procedure": "weights",
            "method": "jis-b7609",
            "cycle": "ABBA",
            "cycles": 3,
            "unit": "mg",
            "reference": "S",
            "test": "X",
            "instrument": {
                "d": "0.001 mg",
                "repeatability": f"{14.2 * 3**0.5} mg",
                "control_factor": 1,
                "eccentricity": "20 mg",
                "offset_ratio": 1,
            },
            "room": {"density": [f"{1.2 - half_range} kg/m3", f"{1.2 + half_range} kg/m3"]},
            "weight": [
                {
                    "id": "S",
                    "nominal": "10 kg",
                    "conventional_mass": "10000.005 g",
                    "U": "45 mg",
                    "k": 2,
                    "drift": "15 mg",
                    "density": "8000 kg/m3",
                    "density_U": "0 kg/m3",
                },
                {"id": "X", "nominal": "10 kg", "density": "7000 kg/m3", "density_U": "0 kg/m3"},
            ],
            "readings": {"indications": [[0, 10, 10, 0], [0, 30, 30, 0], [0, 20, 20, 0]]},
        }
    ).results[0]
    wanted = data("published-weights")["abba-budget-10kg"]["recomputed"]
    assert (10_000 + found.value / 1e3, found.u, found.U) == pytest.approx(
        tuple(wanted.values()), rel=1e-6
    )


@pytest.mark.parametrize("name", coverage_of_weights.SETTINGS)
def test_u_covers_the_simulators_truth(name):
    covered, spread = coverage_of_weights.study(coverage_of_weights.SETTINGS[name], 600)
    assert covered >= 0.925
    assert spread == pytest.approx(1, abs=0.1)


def test_k_is_students_t_where_the_runs_own_s_dominates():
    sheet = case(R111)
    sheet["readings"]["indications"] = [[0, b, b, 0] for b in (-20, -10, 0, 10, 20)]
    assert evaluated(sheet).results[0].k == pytest.approx(2.87, abs=0.005)
    sheet["instrument"]["repeatability"] = "16 mg"
    assert evaluated(sheet).results[0].k == 2


def test_the_references_own_calibration_air_can_make_buoyancy_negative():
    sheet = case(R111)
    sheet["air"] = {"density": "1.0 kg/m3", "density_u": "0 kg/m3"}
    sheet["weight"][0]["calibration_air"] = "1.0 kg/m3"
    sheet["weight"][1] |= {"density": "7950 kg/m3", "density_U": "0 kg/m3"}
    variance = 1e6**2 * -0.2 * (-0.2 - 2 * -0.2) * 15**2 / 7950**4  # R 111-1, C.6.3-1
    assert component(evaluated(sheet).results[0], "buoyancy") == pytest.approx(
        -math.sqrt(-variance), rel=1e-3
    )


def test_each_cycle_has_its_own_air():
    sheet = case(R111)
    densities = [1.15, 1.16, 1.17, 1.18, 1.19]
    sheet["air"] = {
        "density": [f"{d} kg/m3" for d in densities],
        "cycle": [1, 2, 3, 4, 5],
        "density_u": "0.001 kg/m3",
    }
    wanted = [
        x + 1000000.42 * (d - 1.2) * (1 / 8400 - 1 / 7950)
        for x, d in zip([1.215, 1.245, 1.18, 1.225, 1.2], densities, strict=True)
    ]
    assert evaluated(sheet).results[0].details["differences"] == pytest.approx(wanted)


def test_several_references_add_linearly_and_a_series_gives_each_weight():
    sheet = case(R111)
    half = {
        "nominal": "500 g",
        "correction": "0.1 mg",
        "U": "0.2 mg",
        "k": 2,
        "drift": "0.3 mg",
        "material": "Brass",
    }
    test = {"nominal": "1 kg", "class": "M1", "material": "brass"}
    sheet["weight"] = [
        {"id": "a", **half},
        {"id": "b", **half},
        {"id": "x", **test},
        {"id": "y", **test},
    ]
    sheet |= {"reference": ["a", "b"], "test": ["x", "y"], "cycle": "AB1..BnA", "cycles": 2}
    sheet["readings"]["indications"] = [[0, 5, -7, 2], [2, 7, -5, 4]]
    x, y = evaluated(sheet).results
    assert (x.value, y.value) == pytest.approx((4.2, -7.8))
    assert (component(x, "reference"), component(x, "drift of the reference")) == pytest.approx(
        (0.2, 0.6 / 3**0.5)
    )


def test_the_cmc_is_a_floor_and_counts_against_conformity():
    sheet = case(JIS) | {"report": {"cmc": "1.6 mg"}}
    found = evaluated(sheet).results[0]
    assert (found.U, found.reported_U, found.conforms) == (
        pytest.approx(1.6),
        Decimal("1.6"),
        False,
    )
    assert evaluated(case(JIS) | {"report": {"cmc": "1 mg"}}).results[0].reported_U == Decimal(
        "1.4"
    )


def test_checks_fail_or_say_that_they_cannot_tell():
    assert check(evaluated(case(JIS)), "room limits").detail.startswith("not assessed")
    sheet = case(JIS) | {"air": {"temperature": "23 °C", "pressure": "900 hPa", "humidity": "65 %"}}
    sheet["readings"]["indications"][0] = [0, 6, 6, 0]
    sheet["weight"][1]["class"] = "E1"
    result = evaluated(sheet)
    failed = {c.name.split(" (")[0] for c in result.checks if c.passed is False}
    assert failed == {
        "room limits",
        "standard deviation",
        "U against MPE/3",
        "conformity",
        "conformity of the density",
        "ambient limits of class E1",
    }
    sheet = case("weights-jis-1kg-aba")
    sheet["weight"][1]["class"] = "E1"
    assert check(evaluated(sheet), "cycles for the class").passed is False


@pytest.mark.parametrize(
    ("minutes", "rise", "passed"), [(20, 1.6, False), (20, 0.2, None), (120, 1.6, True)]
)
def test_temperature_change_in_an_hour(minutes, rise, passed):
    sheet, start = case(R111), datetime(2026, 1, 5, tzinfo=UTC)
    sheet["air"] |= {
        "time": [start + timedelta(minutes=minutes * n / 10) for n in range(11)],
        "temperature": [f"{20 + rise * n / 10:.2f} °C" for n in range(11)],
        "pressure": ["845 hPa"] * 11, "humidity": ["45 %"] * 11,
    }  # fmt: skip
    assert check(evaluated(sheet), "temperature change in 1 h").passed is passed


def test_jis_warns_when_the_buoyancy_that_it_leaves_out_matters():
    assert not evaluated(case(JIS)).warnings
    high_up = case(JIS) | {"room": {"density": ["0.99 kg/m3", "1.01 kg/m3"]}}
    assert "leaves it out" in evaluated(high_up).warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda s: s["instrument"].update(repeatibility="1 mg"),
            "instrument: Unknown key 'repeatibility'. Did you mean 'repeatability'",
        ),
        (lambda s: s["weight"][0].update(u="1 mg"), "Unknown key 'u'"),
        (
            lambda s: s["weight"][0].update(U=Decimal("0.5")),
            r"weight\[1\].U \('R1'\): '0.5' has no unit",
        ),
        (lambda s: s["weight"][0].pop("k"), "coverage factor"),
        (lambda s: s["weight"][0].update(correction="-150 g"), "Check the number and its unit"),
        (lambda s: s["weight"][1].pop("density"), "weight 'T1': Buoyancy needs"),
        (lambda s: s["weight"][1].update(density="8.4 kg/m3"), "outside 500 to 23000"),
        (lambda s: s["weight"][1].update(nominal="2 kg"), "nominal values must be equal"),
        (lambda s: s.update(reference="r1"), "Did you mean 'R1'"),
        (lambda s: s.update(cycles=5), "calls for 5 rows"),
        (lambda s: s.update(unit="g"), "Check the sheet's `unit`"),
        (lambda s: s.pop("room"), "room's limits"),
        (lambda s: s.pop("readings"), "this is a job"),
        (
            lambda s: s["readings"]["indications"][1].pop(),
            r"indications\[2\]: A cycle of ABBA has 4",
        ),
    ],
)
def test_bad_input_names_its_key(change, message):
    sheet = case(JIS)
    change(sheet)
    with pytest.raises(InputError, match=message):
        evaluated(sheet)
