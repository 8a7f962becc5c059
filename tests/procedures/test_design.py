"""Weighing designs, against the NIST Mass Code, the NIST e-Handbook and the simulator's truth."""

import coverage_of_subdivision as subdivision
import numpy as np
import pytest
from helpers.json_events import named
from helpers.sheets import case, check, data, evaluated
from helpers.simulated_lab import laboratory

import counterpoise
from counterpoise.procedures.catalogue import check_worksheet

PUBLISHED = data("published-weights")


def design(ids, nominals, **series):
    steel = {"density": "8000 kg/m3", "density_U": "0 kg/m3", "expansion": "0 /K"}
    certified = {"correction": "0 mg", "U": "1e-9 mg", "k": 2, "drift": "0 mg"}
    return {
        "procedure": "design",
        "unit": "mg",
        "comparator": [{"d": "0.00001 mg"}],
        "air": {"density": ["1.2 kg/m3"], "density_u": "0 kg/m3"},
        "weight": [
            {
                "id": i,
                "nominal": f"{n} g",
                **steel,
                **(certified if i in series["restraint"] else {}),
            }
            for i, n in zip(ids, nominals, strict=True)
        ],
        "series": [{"weights": list(ids), **series}],
    }


@pytest.mark.parametrize(
    ("name", "source"),
    [("design-nist-52211", "double-substitution-52211"), ("design-nist-4-1", "design-4-1-1kg")],
)
def test_a_mass_code_report_as_closely_as_its_recomputation(name, source):
    result, printed = evaluated(case(name)), PUBLISHED[source]["printed"]
    (series,), (standard,) = result.figures["series"], result.figures["check_standards"]
    column = {key: [c[key] for c in series["columns"]] for key in series["columns"][0]}
    found = {
        "mass_correction_mg": column["true_correction"],
        "type_a_mg": column["type_a"],
        "type_b_mg": column["type_b"],
        "residuals_mg": series["residuals"],
        "s_mg": series["s"],
        "dof": series["dof"],
        "F": series["F"],
        "F_critical": series["F_limit"],
        "t": standard["t"],
        "check_sd_mg": standard["sd"],
        "differences_mg": series["differences"],
        "U_k2_mg": 2 * np.hypot(column["type_a"], column["type_b"]),
    }
    for key in found.keys() & printed.keys():
        # The file gives its own differences to two digits.
        allowed = 1.06 * PUBLISHED[source]["max_abs_difference"][key] + 1e-7
        assert found[key] == pytest.approx(printed[key], abs=allowed), key
    for m in result.results:
        assert m.value == pytest.approx(
            printed["conventional_correction_mg"][int(m.label[1]) - 1], abs=5e-6
        )
    assert (check(result, "F-test").passed, check(result, "check standard").passed) == (True, True)


def test_the_handbooks_solution_and_factors():
    source = PUBLISHED["design-22211-factors"]

    def columns(differences, **s):
        sheet = design(
            "abcde",
            [2, 2, 2, 1, 1],
            matrix=source["inputs"]["design"],
            restraint=["a", "b"],
            differences=differences,
            **s,
        )
        return evaluated(sheet).figures["series"][0]["columns"]

    for line, wanted in enumerate(source["printed"]["solution_times_16"]):
        solved = columns([16 * (1 - 1.2 / 8000) * (n == line) for n in range(7)])
        assert [c["true_correction"] for c in solved] == pytest.approx(wanted, abs=1e-7)
    for factor, s in (
        ("K1", {"within_s": "1 mg"}),
        ("K2", {"within_s": "1e-9 mg", "between_s": "1 mg"}),
    ):
        assert [c["type_a"] for c in columns([0] * 7, **s)] == pytest.approx(
            source["printed"][factor], abs=4.8e-5
        )


def test_a_circular_weighing_with_quadratic_drift():
    source = PUBLISHED["circular-100g"]
    sheet = design(
        ["100", "100s", "50+50s"],
        [100] * 3,
        circles=[[1, 2, 3]],
        cycle="circular",
        cycles=4,
        drift_degree=2,
        restraint=["100"],
        readings=source["inputs"]["cycles_g"],
    )
    result = evaluated(sheet | {"unit": "g"})
    (series,) = result.figures["series"]
    first, second = (1e6 * x for x in series["indicated"])
    assert [first, second, -first - second] == pytest.approx(
        source["printed"]["differences_ug"], abs=0.00036
    )
    assert [1e6 * x for x in series["drift"][0]] == pytest.approx(
        source["printed"]["drift_coefficients_ug"], abs=0.00045
    )
    # The same fit by ordinary least squares gives each difference from the restraint its u.
    x = np.hstack([np.tile(np.eye(3), (4, 1)), np.arange(12.0)[:, None] ** [1, 2]])
    _, squares, *_ = np.linalg.lstsq(x, np.ravel(source["inputs"]["cycles_g"]) - 100)
    c = squares[0] / 7 * np.linalg.inv(x.T @ x)
    assert [m.u for m in result.results] == pytest.approx(
        [(c[0, 0] + c[n, n] - 2 * c[0, n]) ** 0.5 for n in (1, 2)], rel=1e-3
    )
    assert [round(m.dof) for m in result.results] == [7, 7]


@pytest.mark.parametrize(
    ("nominals", "series", "words"),
    [
        (
            [1, 1, 1, 1],
            {"matrix": [[1, -1, 0, 0], [0, 0, 1, -1], [1, -1, 0, 0]]},
            r"cannot determine c \(1 g\), d \(1 g\)",
        ),
        ([1, 1, 1, 2], {"design": "4-1"}, "Line 3 sets 1 g against 2 g"),
        ([1, 1, 1, 1], {"design": "3-1"}, "3 columns, but `weights` has 4"),
        ([2, 2, 1, 1], {"design": "3-1", "weights": ["a", "b", ["c", "d"]]}, "cannot determine c"),
        ([1, 1, 1, 1], {"design": "4-1", "cycle": "circular"}, "too few to fit a drift"),
    ],
)
async def test_a_design_that_cannot_work_is_refused_before_any_weighing(
    tmp_path, nominals, series, words
):
    sound = design("abc", [1] * 3, design="3-1", restraint=["a"])
    async with laboratory(
        tmp_path, design("abcd", nominals, restraint=["a"], **series), job=sound
    ) as lab:
        with pytest.raises(counterpoise.InputError, match=words):
            await lab.start()


def test_the_subdivision_covers_the_true_masses():
    shares = subdivision.trials(40)
    assert len(shares) == 14
    assert np.mean([row[:2] for row in shares.values()]) > 0.9
    assert np.mean([row[2] for row in shares.values()]) == pytest.approx(1, abs=0.2)


def test_the_covariance_and_monte_carlo_agree_with_the_budgets():
    worksheet = check_worksheet(case("design-nist-52211"))
    result = counterpoise.evaluate(worksheet, monte_carlo=20_000)
    covariance = np.array(result.figures["covariance"])
    assert np.sqrt(np.diag(covariance)) == pytest.approx(
        [m.details["monte_carlo"]["u"] for m in result.results], rel=0.03
    )
    # W1 is weighed only against W2 + W3 + W4, so their difference has one line's scatter.
    v = np.array([1, -1, -1, -1])
    assert v @ covariance @ v == pytest.approx(0.2261**2 + 4 * 0.135017**2, rel=1e-3)


@pytest.mark.parametrize(("line", "series"), [("1.4", 1), ("2.7", 2), ("3.11", 3)])
def test_a_failed_f_test_names_the_line(line, series):
    result = subdivision.weigh(1, (line, 1e-4))[0].evaluate()
    failed = check(result, f"F-test (series {series})")
    assert (failed.passed, f"Line {line} (" in failed.detail) == (False, True)


def test_three_lines_cannot_tell_which_is_at_fault():
    sheet = design(
        "abc", [1] * 3, design="3-1", restraint=["a"], within_s="0.001 mg", differences=[0.1, 0, 0]
    )
    assert "cannot tell which of lines 1.1, 1.2, 1.3" in check(evaluated(sheet), "F-test").detail


@pytest.mark.parametrize("answer", ["", "keep it was no mistake"])
async def test_the_line_at_fault_is_offered_again(tmp_path, answer):
    job = design("abcd", [100] * 4, design="4-1", restraint=["a"], within_s="0.01 mg", cycle="ABA")
    async with laboratory(tmp_path, job) as lab:
        spoil = [1, 2]

        async def meddle(prompt):
            lab.bench.offset = 0.0
            if spoil and (prompt.get("block"), prompt.get("step")) == (4, spoil[0]):
                lab.bench.offset = 3e-4 * (spoil.pop(0) == 1)
            return (
                answer
                if prompt.get("offer")
                else "keep checked"
                if prompt.get("question")
                else None
            )

        ending = await lab.weigh(meddle)
    assert [p["offer"] for p in named(lab.events, "prompt") if p.get("offer")] == ["1.5"]
    assert ending["checks"][0]["passed"] is (answer == "")
    assert [e["block"] for e in named(lab.events, "voided")] == [4] * (answer == "")


@pytest.mark.parametrize(
    "series",
    [
        {"cycle": "double-substitution", "sensitivity_weight": "s"},
        {"cycle": "circular", "cycles": 3},
        {"cycles": 2},
    ],
)
async def test_each_way_of_weighing_a_line_recovers_the_truth(tmp_path, series):
    job = design("abc", [100] * 3, design="3-1", restraint=["a"], within_s="0.002 mg", **series)
    job["weight"][1] |= {"class": "F2", "density": "7200 kg/m3"}
    job["weight"].append({**job["weight"][0], "id": "s", "nominal": "50 mg"})
    job["air"] = {"density_u": "0.0001 kg/m3"}
    async with laboratory(tmp_path, job) as lab:
        lab.bench.air.pressure = 90_000
        lab.bench.adjust()
        lab.bench.mechanism.span_error = 0.01 * ("sensitivity_weight" in series)
        ending = await lab.weigh()
    for row in ending["results"]:
        assert row["true_mass_correction"]["value"] == pytest.approx(
            1000 * (lab.hands.bodies[row["label"]].mass - 100), abs=0.005
        )


def test_rounding_does_not_average_out_over_equal_readings():
    sheet = design(
        "ab", [1] * 2, matrix=[[1, -1]], restraint=["a"], cycles=6, readings=[[0] * 4] * 6
    )
    assert evaluated(sheet | {"comparator": {"d": "1 mg"}}).results[0].u == pytest.approx(
        6**-0.5, rel=1e-3
    )
