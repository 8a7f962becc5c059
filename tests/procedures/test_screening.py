"""The table of rules: slips are doubted, and sound work is not."""

import runpy
from datetime import date
from decimal import Decimal

import clean_work
import false_alarms
import pytest
import slips
from helpers.sheets import CASES, EXAMPLES, ROOT, case, changed, evaluated, reserved

from counterpoise.procedures.corrections import left_out, since
from counterpoise.procedures.doubts import without_advice
from counterpoise.procedures.rules import RULES

KILOGRAM, BALANCE, FLASK = "weights-r111-1kg-abba", "balance-jcss-3100g", "volume-flask-10l"
ONE_CYCLE = {"cycles": 1, "instrument__repeatability": "0.02 mg"}


def test_the_page_of_rules_is_up_to_date_and_each_quantity_has_its_range():
    page = runpy.run_path(str(ROOT / "docs" / "rules.py"))["page"]()
    assert page == (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")


def test_each_reservation_of_the_source_is_a_row_of_the_table():
    found = runpy.run_path(str(ROOT / "docs" / "catalogue.py"))["messages"]()
    raised = {each.code for each in found if each.maker == "reservation"}
    assert len(raised) > 40
    assert raised - RULES.keys() == set()


@pytest.mark.parametrize(
    ("name", "changes", "code"),
    [
        ("weights-jis-1kg-abba", {"weight__0__correction": "-1.5 g"}, "correction_beyond_u"),
        ("weights-jis-1kg-abba", {"weight__0__correction": "-1.53 µg"}, "correction_too_fine"),
        ("weights-jis-1kg-abba", {"weight__0__U": "3 g"}, "unusual_figure"),
        (KILOGRAM, {"weight__0__U": "0.50 µg"}, "unusual_figure"),
        (KILOGRAM, {"weight__0__density": "7590 kg/m3"}, "unusual_figure"),
        (KILOGRAM, {"weight__1__density": "795 kg/m3"}, "unusual_figure"),
        (KILOGRAM, {"air__pressure__1": "845.0 mmHg"}, "air_jump"),
        (KILOGRAM, {"instrument__d": "0.01 g"}, "finer_than_d"),
        (KILOGRAM, {"unit": "g"}, "coarser_than_d"),
        (
            KILOGRAM,
            {
                "cycles": 2,
                "readings__indications": [[0, 0.36, 0.03, 0.39], [0.04, 0.43, 0.06, 0.42]],
            },
            "rows_zigzag",
        ),
        ("scale-jjg17-250g", {"point__4__errors": [0.0015, 0.0018, 0.0016]}, "finer_than_e"),
        ("scale-jjg17-250g", {"point__4__repeats": 12}, "readings_not_as_planned"),
        (FLASK, {"fillings": 12}, "readings_not_as_planned"),
        (KILOGRAM, {"report__cmc": "0.5 g"}, "stated_u_far_above"),
        (
            KILOGRAM,
            ONE_CYCLE | {"readings__indications": [[0, 6.53, 0.02, 6.55]]},
            "rows_zigzag",
        ),
        (
            KILOGRAM,
            ONE_CYCLE | {"readings__indications": [[0, -5.52, 5.55, 0.02]]},
            "questioned_reading",
        ),
        (
            KILOGRAM,
            {"run__date": date(2026, 6, 1), "weight__0__calibrated": date(2026, 6, 2)},
            "calibrated_after_use",
        ),
        (
            KILOGRAM,
            {"run__date": date(2026, 6, 1), "order__received": date(2026, 6, 2)},
            "weighed_before_received",
        ),
        (BALANCE, {"instrument__e": "1 kg"}, "unusual_figure"),
        (BALANCE, {"instrument__max": "3100 kg"}, "loads_far_below_max"),
        (BALANCE, {"instrument__d": "10 g"}, "finer_than_d"),
        (BALANCE, {"indication__3__readings": [2201.0]}, "load_off_the_line"),
        (BALANCE, {"eccentricity__centre__1": 1001.0}, "readings_disagree"),
        (BALANCE, {"eccentricity__front_left": [998.9]}, "position_stands_out"),
        (BALANCE, {"instrument__e": "1 g", "conformity__class": "II"}, "intervals_outside_class"),
        (FLASK, {"vessel__reference_temperature": "2.0 °C"}, "unusual_figure"),
        (FLASK, {"vessel__neck_diameter": "50 cm"}, "unusual_figure"),
        (FLASK, {"uncertainty__meniscus": "0.79 cm"}, "unusual_figure"),
        (FLASK, {"filling__0__water_temperature": "29.0 °C"}, "water_far_from_air"),
        (FLASK, {"instrument__max": "6 kg"}, "above_balance_max"),
        (FLASK, {"vessel__tolerance": "2 mL"}, "u_above_tolerance"),
        ("scale-jjg17-250g", {"point__3__weights__0": "10 g"}, "weights_differ_from_point"),
        ("scale-jjg17-250g", {"unit": "mg"}, "finer_than_e"),
    ],
)
def test_a_slip_is_doubted(name, changes, code):
    assert code not in reserved(evaluated(case(name)))
    assert code in reserved(evaluated(changed(case(name), **changes)))


def test_a_reservation_names_the_figure_its_range_and_the_slip_and_the_customer_reads_no_advice():
    (message,) = evaluated(changed(case(KILOGRAM), weight__0__U="0.50 µg")).reserved
    said = "U of R1 is 0.5 µg, where 40 µg to 1.6 mg is usual."
    assert str(message).startswith(f"{said} Check ")
    assert "`weight[1].U`" in str(message)
    assert str(without_advice(message)) == said


@pytest.mark.parametrize(
    "path", [*CASES.glob("*.toml"), *EXAMPLES.glob("*readings.toml")], ids=lambda path: path.stem
)
def test_no_published_case_gains_a_reservation(path):
    with left_out(since(2)):
        before = reserved(evaluated(case(path.stem)))
    assert reserved(evaluated(case(path.stem))) == before


def test_few_slips_pass_in_silence():
    numbers = slips.clean_numbers(5, 15)[::2]
    outcomes = [each for number in numbers for each in slips.tried_drawn((number, False))]
    shares = {name: silent / count for name, (silent, count) in slips.shares(outcomes).items()}
    assert len(outcomes) > 1000
    assert shares["fields"] <= 0.06
    assert shares["readings"] <= 0.01
    assert shares["wrong units"] <= 0.03  # of so few, each one is over half a percent


def test_clean_work_is_seldom_doubted_and_only_by_chance():
    gained = [false_alarms.gained((number, False)) for number in range(200)]
    assert sum(map(bool, gained)) <= 4
    assert all(RULES[code].is_statistical for codes in gained for code in codes)


@pytest.mark.parametrize(("k", "dof"), [("2.87", 4), ("2.28", 10), ("2.05", 50)])
def test_a_references_degrees_of_freedom_come_from_its_k(k, dof):
    """The pairs are those of JCGM 100, table G.2, for 95.45 %."""
    sheet = changed(case(KILOGRAM), weight__0__k=Decimal(k))
    (weight,) = evaluated(sheet).results
    (line,) = [each for each in weight.components if each.name == "reference"]
    assert line.dof == pytest.approx(dof, rel=0.03)
    assert weight.k > evaluated(case(KILOGRAM)).results[0].k


def test_a_dominant_reference_passes_its_k_on_in_a_design_and_a_balance():
    design = changed(case("design-nist-4-1"), weight__3__k=Decimal("2.87"), weight__3__U="0.8 mg")
    assert evaluated(design).results[0].k == pytest.approx(2.87, abs=0.01)
    balance = changed(clean_work.drawn(11)[1], method="euramet-cg18")
    balance = changed(balance, weight__2__k=Decimal("2.87"), air={})
    lines = {line.name: line.dof for line in evaluated(balance).results[-1].components}
    assert lines["weights"] == pytest.approx(4)


def test_rounding_to_nearest_takes_at_most_five_percent_off_u():
    report = {"digits": 1, "rounding": "nearest"}
    (weight,) = evaluated(changed(case("weights-jis-1kg-abba"), report=report)).results
    assert weight.reported_U == 2  # of 1.32 mg


def test_a_verdict_that_only_rounding_gives_is_doubted():
    rows = [
        [x + Decimal("1.5") * (0 < n < 3) for n, x in enumerate(row)]
        for row in case(KILOGRAM)["readings"]["indications"]
    ]
    sheet = changed(case(KILOGRAM), readings__indications=rows)  # 4.49 mg ± 0.72 mg, MPE 5 mg
    assert evaluated(sheet).results[0].conforms is False
    assert reserved(evaluated(changed(sheet, report__step="1 mg"))) == ["rounding_turns_verdict"]


def test_uncertainty_in_use_ends_at_the_heaviest_load():
    sheet = changed(case(BALANCE), method="euramet-cg18", in_use={"temperature_range": "3 K"})
    for weight in sheet["weight"]:
        weight["class"] = "E2"
    (curve,) = evaluated(sheet).figures["curves"]
    assert [each["to"] for each in curve["in_use"]["intervals"]] == [3000]


def test_a_test_after_the_adjustment_is_not_reported_as_found():
    sheet = case(BALANCE)
    sheet |= {"as_found": {"indication": sheet["indication"]}, "conformity": {"tolerance": "1 g"}}
    checks = evaluated(sheet).checks
    assert [c.passed for c in checks if c.code == "test_as_found"] == [None, None]
    assert [c.passed for c in checks if c.code == "test_conformity"] == [True, True]
