import math
import random
import tracemalloc

import GTC
import pytest
from helpers.sheets import CASES, case, data, evaluated
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import counterpoise
from counterpoise import InputError
from counterpoise.procedures.catalogue import check_worksheet


def budget(model, correlation=(), **inputs):
    return {
        "procedure": "budget",
        "model": model,
        "unit": "",
        "k": 2,
        "correlation": list(correlation),
        "input": [{"name": name, **table} for name, table in inputs.items()],
    }


def random_term(chance, reals, depth):
    """The same expression twice: as text, and evaluated by GTC."""
    if not depth:
        name = chance.choice(list(reals))
        return name, reals[name]
    (a, x), (b, y) = (
        random_term(chance, reals, depth - 1),
        random_term(chance, reals, chance.randrange(depth)),
    )
    return chance.choice(
        [
            lambda: (f"({a} + {b})", x + y),
            lambda: (f"({a} - 0.3*{b})", x - 0.3 * y),
            lambda: (f"({a} * {b})", x * y),
            lambda: (f"({a} / (1 + {b}^2))", x / (1 + y**2)),
            lambda: (f"sin({a})", GTC.sin(x)),
            lambda: (f"cos({a})", GTC.cos(x)),
            lambda: (f"sqrt(1 + {a}**2)", GTC.sqrt(1 + x**2)),
            lambda: (f"ln(2 + {a}²)", GTC.log(2 + x**2)),
            lambda: (f"exp(-{a}^2 / 50)", GTC.exp(-(x**2) / 50)),
            lambda: (f"atan2({a}, 1 + {b}^2)", GTC.atan2(x, 1 + y**2)),
            lambda: (f"((2 + sin({a}))^tanh({b}))", (2 + GTC.sin(x)) ** GTC.tanh(y)),
            lambda: (f"log10(3 + atan({a}))", GTC.log10(3 + GTC.atan(x))),
            lambda: (
                f"(asin(sin({a})/2) + acos(cos({b})/3))",
                GTC.asin(GTC.sin(x) / 2) + GTC.acos(GTC.cos(y) / 3),
            ),
            lambda: (
                f"(tan(sin({a})) * cosh(sin({b})) + sinh(cos({a})))",
                GTC.tan(GTC.sin(x)) * GTC.cosh(GTC.sin(y)) + GTC.sinh(GTC.cos(x)),
            ),
        ]
    )()


def test_500_random_models_agree_with_gtc():
    for seed in range(500):
        chance, correlated = random.Random(seed), seed % 4 == 0
        tables = {
            f"x{n}": {
                "value": chance.uniform(0.5, 3),
                "u": chance.uniform(0.001, 0.1),
                "dof": chance.choice([2, 5, 9.5, 40, math.inf]),
            }
            for n in range(chance.randint(2, 7))
        }
        reals = {
            name: GTC.ureal(
                t["value"], t["u"], math.inf if correlated else t["dof"], independent=not correlated
            )
            for name, t in tables.items()
        }
        pairs = [{"inputs": ["x0", "x1"], "r": chance.uniform(-0.95, 0.95)}] * correlated
        for pair in pairs:
            GTC.set_correlation(pair["r"], reals["x0"], reals["x1"])
        text, wanted = random_term(chance, reals, 3)
        found = evaluated(budget(text, pairs, **tables)).results[0]
        assert (found.value, found.u) == pytest.approx((wanted.x, wanted.u), rel=1e-6), text
        if not correlated and wanted.u:
            assert 1 / found.dof == pytest.approx(1 / wanted.df, rel=1e-6, abs=1e-300), text


def test_every_way_of_stating_an_input():
    sheet = budget(
        "y = a + b + c + d + f + g + lambda",
        a={"value": 1, "u": 0.1},
        b={"value": 0, "U": 0.6, "k": 3},
        c={"value": 0, "s": 0.6, "n": 4},
        d={"readings": [1, 2, 3]},
        f={"value": 0, "limit": 1, "distribution": "rectangular"},
        g={"value": 0, "limit": 1, "distribution": "Triangular"},
        **{"lambda": {"value": 0, "limit": 1, "distribution": "arcsine"}},
    )
    found = evaluated(sheet).results[0]
    assert (found.value, [line.u for line in found.components]) == (
        3,
        pytest.approx([0.1, 0.2, 0.3, 3**-0.5, 3**-0.5, 6**-0.5, 2**-0.5]),
    )
    sheet = budget("d", d={"readings": [1, 2, 3, 4, 5]}) | {"k": None, "coverage": "95 %"}
    assert evaluated(sheet).results[0].k == pytest.approx(2.776, abs=5e-4)


@pytest.mark.parametrize(
    ("model", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("x - 1 - 1", 1),
        ("18 / x / 2", 3),
        ("x^-1 × 6", 2),
        ("max(x, 1) + abs(-x) + hypot(x, 4) - min(x, 5)", 8),
    ],
)
def test_precedence(model, value):
    assert evaluated(budget(model, x={"value": 3, "u": 1})).results[0].value == pytest.approx(value)


def test_m3003_k5():
    limits = {
        name: {"value": 0, "limit": a, "distribution": "rectangular"}
        for name, a in (("drift", 0.1), ("d0", 0.05), ("d1", 0.05), ("air", 0.2))
    }
    found = evaluated(
        budget(
            "w + r + drift + d0 + d1 + air",
            w={"value": 0, "U": 0.1, "k": 2},
            r={"value": 0, "u": 0.05, "dof": 9},
            **limits,
        )
    )
    assert (
        pytest.approx(
            data("published-balance-volume")["m3003-K5"]["results"]["U"]["recomputed"], rel=1e-5
        )
        == found.results[0].U
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("__import__('os')", "no function"),
        ("x.real", "Expected an operator"),
        ("2x", r"Is a \* missing"),
        ("xx", "Did you mean 'x'"),
        ("(" * 60 + "x" + ")" * 60, "nested"),
        ("x+" * 3000 + "x", "at most 4000"),
        ("9^9^9^9 * x", "no value"),
        ("ln(-x)", "no value"),
        ("x / (x - 3)", "no value"),
        ("1,5 * x", "decimal point"),
        ("x *", "end of the formula"),
        ("1e999 * x", "finite"),
    ],
)
def test_a_bad_formula(model, message):
    with pytest.raises(InputError, match=message):
        evaluated(budget(model, x={"value": 3, "u": 1}))


@given(
    st.lists(
        st.sampled_from([*"x+-*/^(),. 2=", "0", "1e308", "sqrt(", "atan2(", "pi", "**", "abs("])
        | st.text(max_size=2),
        max_size=14,
    )
)
def test_any_formula_gives_a_finite_result_or_a_message(parts):
    try:
        found = evaluated(budget("".join(parts), x={"value": 3, "u": 1})).results[0]
    except InputError as error:
        assert str(error).startswith("model")
    else:
        assert math.isfinite(found.value + found.U)


def test_an_impossible_correlation_matrix_is_refused():
    pairs = [
        {"inputs": list(names), "r": r} for names, r in (("ab", 0.9), ("bc", 0.9), ("ac", -0.9))
    ]
    with pytest.raises(InputError, match="cannot all hold"):
        evaluated(budget("a + b + c", pairs, **{name: {"value": 0, "u": 1} for name in "abc"}))


def trials(sheet, count=200_000, **options):
    return [
        m.details["monte_carlo"]
        for m in counterpoise.evaluate(check_worksheet(sheet), monte_carlo=count, **options).results
    ]


@pytest.mark.parametrize(
    "name", [path.stem for path in CASES.glob("*.toml") if not path.stem.startswith("study")]
)
def test_monte_carlo_gives_the_linear_value_and_u(name):
    for linear, found in zip(evaluated(case(name)).results, trials(case(name)), strict=True):
        drawn_from_t = [
            x
            for line in linear.components
            for x in line.inputs
            if x["distribution"] == "normal" and x["dof"]
        ]
        widened = linear.u**2 + sum(
            x["contribution"] ** 2 * 2 / (x["dof"] - 2) for x in drawn_from_t
        )
        assert found["value"] == pytest.approx(linear.value, abs=0.015 * linear.u)
        assert found["u"] == pytest.approx(math.sqrt(widened), rel=0.012)


def test_monte_carlos_verdicts():
    (jis,) = trials(case("weights-jis-1kg-abba"))
    assert (jis["verdict"], jis["half_width"]) == ("conservative", pytest.approx(1.22, abs=0.01))
    normal = {"value": 1, "u": 1}
    for seed in range(10):
        assert (
            trials(budget("a + b + c", a=normal, b=normal, c=normal), 10_000, seed=seed)[0][
                "verdict"
            ]
            == "confirmed"
        )
    (square,) = trials(budget("x^2", x={"value": 0, "u": 1}))
    assert (square["verdict"], square["u"], square["interval"][1]) == (
        "rejected",
        pytest.approx(2**0.5, rel=0.02),
        pytest.approx(stats.chi2.ppf(0.97725, 1), rel=0.02),
    )
    assert trials(budget("a - b", [{"inputs": ["a", "b"], "r": 0.82}], a=normal, b=normal))[0][
        "u"
    ] == pytest.approx(0.6, rel=0.01)
    assert "no value in" in trials(budget("sqrt(x)", x=normal))[0]["text"]
    assert (
        trials(case("weights-jis-1kg-abba"))
        == [jis]
        != trials(case("weights-jis-1kg-abba"), seed=1)
    )


def test_monte_carlo_keeps_one_array_of_outputs_and_reports_progress():
    shares, count = [], 4_000_000
    tracemalloc.start()
    trials(case("weights-jis-1kg-abba"), count, progress=shares.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * count + 15e6
    assert (len(shares), shares[-1]) == (4, 1)


def with_units(model, unit, **inputs):
    tables = [
        {"name": n, "value": value, "unit": own, "u": u} for n, (value, own, u) in inputs.items()
    ]
    document = {"procedure": "budget", "model": model, "unit": unit, "k": 2, "input": tables}
    return check_worksheet(document).evaluate().results[0]


MASSES = {"m": (100.00004, "g", 0.00003), "dm": (0.21, "mg", 0.04)}
TILTED = {"m": (200, "g", 0), "a": (2, "deg", 0.1)}


@pytest.mark.parametrize(("model", "unit", "inputs", "value", "u"), [
    ("m + dm", "g", MASSES, 100.00025, 0.00005),
    ("m + dm/1000", "g", MASSES, 100.00025, 0.00005),
    ("m + dm*1e-3", "g", MASSES, 100.00025, 0.00005),
    ("m + dm", "mg", MASSES, 100000.25, 0.05),
    ("m*cos(a)", "g", TILTED, 199.8781654, 0.012182),
    ("m*cos(a*pi/180)", "g", TILTED, 199.8781654, 0.012182),
    ("m*(1 + x)", "g", {"m": (200, "g", 0), "x": (5, "ppm", 1)}, 200.001, 0.0002),
    ("rho*V", "mg", {"rho": (1.2, "kg/m3", 0), "V": (125, "cm³", 1)}, 150, 1.2),
    ("rho*V", "g", {"rho": (1.2, "kg/m3", 0), "V": (125, "cm³", 1)}, 0.15, 0.0012),
    ("V*(1 - g*(t - 20))", "mL", {"V": (100, "mL", 0), "g": (1e-5, "/K", 0), "t": (22, "°C", 1)},
     99.998, 0.001),
    ("m + n*d", "g", {"m": (100, "g", 0), "n": (3, "digits", 1), "d": (0.1, "mg", 0)},
     100.0003, 1e-4),
    ("p/(R*T)", "kg/m3", {"p": (900, "hPa", 1), "R": (300, "J/(kg K)", 0), "T": (300, "K", 0)},
     1, 1 / 900),
    ("m", "g", {"m": (250, "g", "0.05 mg")}, 250, 0.00005),
    ("m", "g", {"m": (250, "", "0.4 %")}, 250, 1),
])  # fmt: skip
def test_units_are_converted_unless_the_model_does_that(model, unit, inputs, value, u):
    found = with_units(model, unit, **inputs)
    assert (found.value, found.u) == (pytest.approx(value, rel=1e-9), pytest.approx(u, rel=1e-4))


@pytest.mark.parametrize("model", ["m + dm/100", "m + dm + 5", "m + dm + x"])
def test_units_that_clash_beside_a_number_are_refused(model):
    with pytest.raises(InputError, match="m in g, dm in mg"):
        with_units(model, "g", **MASSES, x=(1, "", 0.1))


@pytest.mark.parametrize(("model", "words"), [("m*9.81", "m in g unconverted"), ("m/t", "in °C")])
def test_units_that_cannot_be_followed_are_a_reservation(model, words):
    inputs = [
        {"name": n, "value": 20, "unit": unit, "u": 1} for n, unit in (("m", "g"), ("t", "°C"))
    ]
    document = {"procedure": "budget", "model": model, "unit": "N", "k": 2, "input": inputs}
    assert words in " ".join(check_worksheet(document).evaluate().reservations)
