import math
from decimal import Decimal
from itertools import combinations

import pytest
from helpers.json_events import named
from helpers.sheets import case, check, component, data, evaluated
from helpers.simulated_lab import laboratory
from hypothesis import given
from hypothesis import strategies as st

from counterpoise import InputError
from counterpoise.procedures import jobs
from counterpoise.procedures.catalogue import check_worksheet
from counterpoise.procedures.results import terms
from counterpoise.procedures.shared.eccentricity import CORNERS
from counterpoise.procedures.shared.pieces import fewest_pieces
from counterpoise.procedures.sheets.weight import Weight

PUBLISHED = data("published-balance-volume")
JCSS, BSMI = "balance-jcss-3100g", "balance-bsmi-5100g"


def assert_reproduces(found, printed):
    """Within 0.5 % of the print (or half its last digit), and of the recomputed value closely."""
    for key, figure in printed.items():
        if isinstance(figure, dict) and "recomputed" in figure:
            assert found[key] == pytest.approx(figure["recomputed"], rel=2e-4, abs=1e-12), key
            if figure["matches"] and key != "nu_eff":
                half_digit = 0.5 * 10 ** Decimal(figure["printed"]).as_tuple().exponent
                assert found[key] == pytest.approx(
                    float(figure["printed"]), rel=0.005, abs=half_digit * 1.001
                ), key


def point_figures(m):
    lines = {line.name: line.u for line in m.components}
    of_load = math.hypot(
        *(lines.get(n, 0) for n in ("weights", "drift of the weights", "buoyancy", "convection"))
    )
    return {
        "E": m.value,
        "u_E": m.u,
        "nu_eff": m.dof,
        "k": m.k,
        "U": m.U,
        "u_mref": of_load,
        "u_I": math.sqrt(m.u**2 - of_load**2),
        "u_ecc": lines.get("eccentricity"),
        "u_mc": lines.get("weights"),
        "u_drift": lines.get("drift of the weights"),
        "u_buoyancy": lines.get("buoyancy"),
    }


def assert_points(result, printed):
    by_load = {m.details["load"]: m for m in result.results}
    for point in printed:
        assert_reproduces(point_figures(by_load[point["load"]]), point)


def assert_in_use(result, printed, intervals):
    use = result.figures["curves"][0]["in_use"]
    terms = {
        f"u_rel_{short}": use["terms"].get(name)
        for short, name in (
            ("temp", "temperature"),
            ("buoy", "buoyancy"),
            ("tare", "tare"),
            ("ecc", "eccentricity"),
        )
    }
    lines = [
        line | {"Ugl_at_start": line["global_U_at_start"], "Ugl_slope": line["global_U_slope"]}
        for line in use["intervals"]
    ]
    assert_reproduces(use | terms | lines[0], printed)
    for line, wanted in zip(lines, intervals, strict=False):
        assert_reproduces(line, wanted)


def h1(**cg18):
    inputs = PUBLISHED["cg18-H1A-5d"]["inputs"]
    centre, *corners = inputs["eccentricity"]["readings_centre_first"]
    return {
        "procedure": "balance",
        "method": "euramet-cg18",
        "unit": "g",
        "cg18": {"drift_factor": 1.25, **cg18},
        "instrument": {"max": "220 g", "d": "0.1 mg", "temperature_coefficient": "1.5 ppm/K"},
        "weight": [
            {
                "id": w["nominal"],
                "nominal": f"{w['nominal']} g",
                "class": "E2",
                "k": 2,
                "U": f"{w['U']} g",
                "conventional_mass": f"{w['conventional_mass']} g",
                "material": "stainless steel",
            }
            for w in inputs["weights"]
        ],
        "repeatability": {"load": 100, "readings": inputs["repeatability"]["readings"]},
        "eccentricity": {"load": 100, "centre": centre, **dict(zip(CORNERS, corners, strict=True))},
        "indication": [
            {"load": p["weights"], "readings": p["indication"]} for p in inputs["points"]
        ],
    }


@pytest.mark.parametrize(("name", "options"), [
    ("cg18-H1A-5d", {}),
    ("cg18-H1A-5e", {"buoyancy": "temperature-range", "temperature_range": "5 K"}),
    ("cg18-H1A-option2", {"buoyancy": "corrected", "convection": "2 K"}),
])  # fmt: skip
def test_cg18_h1(name, options):
    sheet = h1(**options) | {"air": {"density": "1.173 kg/m3", "density_u": "0.014 kg/m3"}}
    assert_points(evaluated(sheet), PUBLISHED[name]["results"]["points"])


def test_cg18_h1_in_use():
    sheet = h1(buoyancy="5e", temperature_range="5 K") | {
        "in_use": {"temperature_range": "3 K", "accuracy": "1 %", "safety_factor": 3}
    }
    assert_in_use(evaluated(sheet), PUBLISHED["cg18-H1A-in-use"]["results"], [])


def test_cg18_buoyancy_after_an_adjustment():
    assert component(evaluated(h1(buoyancy="adjusted")).results[4], "buoyancy") == pytest.approx(
        0.00038 / 4 / 3**0.5
    )


def test_cg18_h2_multi_interval():
    inputs, printed = PUBLISHED["cg18-H2A"]["inputs"], PUBLISHED["cg18-H2A"]["results"]
    result = evaluated(
        {
            "procedure": "balance",
            "method": "euramet-cg18",
            "unit": "g",
            "instrument": {
                "intervals": [{k: f"{v} g" for k, v in i.items()} for i in inputs["intervals"]],
                "temperature_coefficient": "2 ppm/K",
            },
            "weight": [
                {"id": "10", "nominal": "10 kg", "class": "F2", "drift": "80 mg"},
                *({"id": n, "nominal": "20 kg", "class": "F2", "drift": "150 mg"} for n in "abc"),
            ],
            "repeatability": [
                {"load": f"{t['load']} g", "readings": t["readings"]}
                for t in inputs["repeatability"]
            ],
            "eccentricity": {"load": "a", "centre": 19995, "front_left": 19995, "back_left": 19990},
            "indication": [
                {"load": load, "readings": p["indication"]}
                for load, p in zip(
                    [[], "10", "a", ["a", "b"], ["a", "b", "c"]], inputs["points"], strict=True
                )
            ],
            "in_use": {
                "temperature_range": "3 K",
                "terms": inputs["in_use"]["terms"],
                "accuracy": "1 %",
                "safety_factor": 2,
            },
        }
    )
    assert_points(result, printed["points"])
    assert_in_use(result, printed["in_use"], printed["intervals"])


@pytest.mark.parametrize("printed", PUBLISHED["cg18-H4"]["results"]["fits"])
def test_cg18_h4_correlated_curve(printed):
    inputs, s = PUBLISHED["cg18-H4"]["inputs"], 0.03e-3 * 3**0.5
    # Each point has weights of its own, so that it can have exactly the guide's reference mass.
    weights, points = [], []
    for n, (used, reference, indication) in enumerate(
        zip(inputs["weights_used"], inputs["reference_g"], inputs["indication_g"], strict=True)
    ):
        for m, nominal in enumerate(used):
            u, drift = inputs["u_mc_and_u_drift_mg"][str(nominal)]
            weights.append(
                {
                    "id": f"{n}.{m}",
                    "nominal": f"{nominal} g",
                    "correction": f"{(reference - sum(used)) * (m == 0):.7f} g",
                    "U": f"{u} mg",
                    "k": 1,
                    "drift": f"{drift * 3**0.5} mg",
                    "density": "8000 kg/m3",
                    "density_U": "120 kg/m3",
                    "calibration_air": "1.045 kg/m3",
                }
            )
        points.append(
            {"load": [f"{n}.{m}" for m in range(len(used))], "readings": [indication] * 3}
        )
    result = evaluated(
        {
            "procedure": "balance",
            "method": "euramet-cg18",
            "unit": "g",
            "instrument": {"max": "400 g", "d": "0.1 mg"},
            "cg18": {"buoyancy": "5b", "correlated": True, "model_u": f"{printed['s_m_mg']} mg"},
            "air": {"density": "1.09 kg/m3", "density_u": "0.004 kg/m3"},
            "weight": weights,
            "indication": points,
            "repeatability": {
                "load": "200 g",
                "readings": [200 + s * x for x in (-1, -1, 0, 1, 1)],
            },
            "eccentricity": {
                "load": "200 g",
                "centre": 200,
                "front_left": 200,
                "back_left": 200.0001,
            },
        }
    )
    curve = result.figures["curves"][0]
    found = {
        "a1": curve["coefficients"][0] * 1e3,
        "var_a1": (curve["u"][0] * 1e3) ** 2,
        "chi2": curve["chi_squared"],
    }
    for key in found.keys() & printed.keys():
        assert found[key] == pytest.approx(printed[key]["recomputed"], rel=0.005)


def usp(d, s):
    step = s * math.sqrt(0.9)
    return evaluated(
        {
            "procedure": "balance",
            "unit": "g",
            "instrument": {"max": "220 g", "d": f"{d} g"},
            "usp": {"smallest_net_weight": "0.2 g"},
            "repeatability": {"load": "10 g", "readings": [10 - step, 10 + step] * 5},
        }
    )


def test_usp_41():
    for row in PUBLISHED["usp41-floor"]["results"]:
        assert_reproduces(usp(row["d"], 0).figures["usp"], row)
    assert_reproduces(usp(1e-5, 0.00015).figures["usp"], PUBLISHED["usp41-text"]["results"])
    assert [check(usp(1e-5, s), "USP <41> repeatability").passed for s in (0.00009, 0.00011)] == [
        True,
        False,
    ]


def test_the_jcss_case_reports_its_printed_figures_without_complaint():
    result = evaluated(case(JCSS))
    assert [str(m.reported_U) for m in result.results] == [
        "0.27",
        "0.13",
        "0.17",
        "0.21",
        "0.13",
        "0.17",
    ]
    assert not result.warnings


def test_the_bsmi_budget_at_5_kg_and_its_impossible_air():
    result = evaluated(case(BSMI))
    assert [1e3 * line.u for line in result.results[0].components] == pytest.approx(
        [1.717172, 0.173205, 1.490712, 2.886751, 2.886751, 0.962250, 9.814955], abs=1e-5
    )
    sheet = case(BSMI)
    sheet["room"]["pressure"] = ["760 mmHg", "760 mmHg"]
    assert any("does not fit the pressure" in warning for warning in evaluated(sheet).warnings)


def test_methods_side_by_side_and_one_that_lacks_a_test():
    sheet = case(JCSS) | {"method": ["jcss", "bsmi", "euramet-cg18"]}
    for weight in sheet["weight"]:
        weight["class"] = "F1"
    result = evaluated(sheet)
    assert [m.details["method"] for m in result.results] == ["jcss"] * 6 + ["euramet-cg18"] * 6
    assert "lacks the hysteresis test" in check(result, "tests for bsmi").detail
    assert result.tables[-1].columns == (terms.LOAD, "jcss", "euramet-cg18")
    with pytest.raises(InputError, match="bsmi: it lacks the hysteresis test"):
        evaluated(sheet | {"method": "bsmi"})


def test_equal_readings_an_outlier_and_a_slip():
    sheet = h1()
    sheet["repeatability"]["readings"] = [100] * 6
    assert (evaluated(sheet).results[0].k, evaluated(sheet).results[0].dof) == (2, math.inf)
    sheet["repeatability"]["readings"][3] = 100.002
    sheet["indication"][1]["readings"] = 500.004
    result = evaluated(sheet)
    assert "Reading 4, 100.002, is an outlier" in str(result.warnings)
    assert check(result, "plausible readings (indication[2])").passed is False


@pytest.mark.parametrize(("conformity", "verdicts"), [
    ({"class": "II"}, [True, True, True, True, True, True]),
    ({"tolerance": "0.2 g"}, [False, True, True, False, True, False]),
    ({"tolerance": "0.2 g", "rule": "simple"}, [True] * 6),
    ({"tolerance": "0.1 g", "rule": "simple"}, [False] * 6),  # a corner is 0.2 g off
])  # fmt: skip
def test_conformity(conformity, verdicts):
    sheet = case(JCSS) | {"conformity": conformity}
    sheet["instrument"]["e"] = "1 g"
    result = evaluated(sheet)
    assert [m.conforms for m in result.results] == verdicts
    assert result.decision_rule.lower().startswith(conformity.get("rule", "guarded"))


@given(
    st.lists(st.sampled_from([1, 2, 5, 10, 20, 50, 100]), max_size=9),
    st.integers(1, 200),
    st.integers(0, 20),
)
def test_no_load_in_the_window_has_fewer_pieces(sizes, low, width):
    weights = [Weight(id=n, nominal=f"{size} g") for n, size in enumerate(sizes)]
    fits = [
        n for n in range(1, 10) if any(low <= sum(c) <= low + width for c in combinations(sizes, n))
    ]
    found = fewest_pieces(weights, Decimal(low), Decimal(low + width), Decimal(low))
    assert (found and len(found)) == min(fits, default=None)
    assert not found or low <= sum(w.nominal for w in found) <= low + width


def job_for(method, **more):
    job = case("balance-job") | {
        "method": method,
        "room": {"density": ["1.15 kg/m3", "1.22 kg/m3"]},
    }
    job["instrument"]["offset_ratio"] = 0.5
    for key in ("adjust", "in_use", "usp", "conformity"):
        del job[key]
    for weight in job["weight"]:
        weight["drift"] = "0.05 mg"
    return job | more


@pytest.mark.parametrize(
    "method", ["jcss", "bsmi", "euramet-cg18", ["jcss", "bsmi", "euramet-cg18"]]
)
@pytest.mark.parametrize("parts", [None, "intervals", "ranges"])
def test_a_planned_job_satisfies_its_method(method, parts):
    job = job_for(method)
    job["weight"] += [
        job["weight"][-1] | {"id": n, "nominal": f"{size} g"} for n, size in (("a", 5), ("b", 20))
    ]
    if parts:
        del job["instrument"]["d"]
        job["instrument"][parts] = [
            {"max": "82 g", "d": "0.01 mg"},
            {"max": "220 g", "d": "0.1 mg"},
        ]
    result = jobs.prepare(check_worksheet(job)).rehearse()
    assert result.results
    assert not [warning for warning in result.warnings if "asks for" in warning]
    if parts and method == "euramet-cg18":
        assert component(result.results[-1], "rounding at zero") == pytest.approx(
            (1e-4 if parts == "ranges" else 1e-5) / 12**0.5
        )


def test_a_set_that_cannot_do_it_is_refused_before_any_reading():
    job = job_for("jcss")
    with pytest.raises(InputError, match="exceeds Max"):
        check_worksheet(job | {"indication": {"load": ["W200", "W50"]}})
    with pytest.raises(InputError, match="No load of 66 g to 220 g for eccentricity"):
        jobs.prepare(check_worksheet(job | {"weight": job["weight"][3:]}))


@pytest.mark.parametrize("protocol", ["mt-sics", "sbi"])
async def test_a_guided_run_recovers_planted_errors_as_found_and_as_left(tmp_path, protocol):
    job = job_for(["euramet-cg18", "bsmi"], adjust="internal", plan={"falling": True, "tare": True})
    async with laboratory(tmp_path, job, protocol) as lab:
        mechanism = lab.bench.mechanism
        mechanism.span_error, mechanism.eccentricity, mechanism.hysteresis = 2e-4, (2e-5, 0), 0.0008
        mechanism.noise, mechanism.drift, lab.bench.air.swing = 3e-5, 0, 0
        result = await lab.weigh()
    for row in result["results"]:
        planted = 2e-4 * row["load"] * (row["stage"] == "as found") + 0.0008 * (
            "falling" in row["label"] and row["load"] > 0
        )
        assert row["value"] == pytest.approx(planted, abs=max(row["U"], 1e-4)), row["label"]
    (corner,), (loop,) = (
        result["figures"]["as_left"][key] for key in ("eccentricity", "hysteresis")
    )
    assert corner["differences"]["right"] == pytest.approx(2e-5 * corner["load"], abs=1e-4)
    assert corner["differences"]["back_left"] == pytest.approx(
        -2e-5 * corner["load"] / 2**0.5, abs=1e-4
    )
    assert loop["loaded"] == pytest.approx(0.0008, abs=1e-4)
    assert not named(lab.events, "voided")
    shown = [event for event in named(lab.events, "completed") if event["tables"]]
    assert "Still missing for bsmi: eccentricity, hysteresis, indication." in [
        line for event in shown for line in event["lines"]
    ]
    assert all(
        "results" not in event and "not a result" in event["tables"][-1]["title"] for event in shown
    )


@pytest.mark.parametrize(
    "sequence", ["air", "repeatability", "eccentricity", "hysteresis", "indication"]
)
async def test_each_sequence_runs_alone(tmp_path, sequence):
    async with laboratory(tmp_path, job_for("jcss", sequences=sequence)) as lab:
        result = await lab.weigh()
    assert (result["results"], result["checks"][0]["passed"]) == ([], None)
    assert {reading["slot"][0] for reading in named(lab.events, "reading")} == {sequence} - {"air"}


async def test_a_comparators_figures_are_those_that_a_weights_job_takes(tmp_path):
    job = case("comparator-job")
    job["repeatability"]["cycles"] = 30
    async with laboratory(tmp_path, job) as lab:
        lab.bench.mechanism.noise, lab.bench.mechanism.eccentricity, lab.bench.mechanism.drift = (
            4e-5,
            (1e-6, 0),
            0,
        )
        figures = (await lab.weigh(_keep))["figures"]
    assert figures["repeatability"] == pytest.approx(0.04, rel=0.35)
    assert figures["eccentricity"] == pytest.approx(2, abs=0.2)
    sheet, keys = case("weights-jis-1kg-abba"), figures["job_keys"]
    sheet["sensitivity"]["indication_u"] = keys.pop("indication_u")
    sheet["instrument"] |= keys
    assert component(evaluated(sheet).results[0], "weighing process") == pytest.approx(
        3 * figures["repeatability"] / 2, rel=0.01
    )


async def _keep(prompt):
    return "keep" if prompt.get("question") else None
