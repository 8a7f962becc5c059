import json

import openpyxl
import pytest
from helpers.json_events import named
from helpers.processes import cli
from helpers.sheets import CASES, case, component, data, evaluated
from helpers.simulated_lab import laboratory

import counterpoise
from counterpoise import InputError
from counterpoise.office.identity import Claim
from counterpoise.procedures.sheets.document import to_toml

PUBLISHED = data("published-balance-volume")
STUDY = "study-flask-meniscus"


def test_water_densities():
    for row in PUBLISHED["tanaka-2001"]["results"]:
        assert counterpoise.water_density(f"{row['t_C']} °C") == pytest.approx(
            row["density"]["recomputed"], abs=1e-7
        )
    with pytest.raises(InputError, match="0 to 40"):
        counterpoise.water_density("45 °C")


def test_the_flask_of_cg19():
    """Ten fillings are made to have the guide's mean and standard deviation."""
    example, step = PUBLISHED["cg19-flask-1000mL"], 0.044 * 0.9**0.5 * 996.9505 / 999.6224
    found = evaluated(
        {
            "procedure": "volume",
            "method": "euramet-cg19",
            "unit": "g",
            "air": {"density": "0.0012 g/mL"},
            "vessel": {
                "nominal": "1 L",
                "reference_temperature": "20 °C",
                "expansion": "10 ppm/K",
                "expansion_limit": "0.5 ppm/K",
            },
            "uncertainty": {
                "mass": "0.00127 g",
                "air_density": "1.76e-6 g/mL",
                "water_purity_limit": "4.992e-6 g/mL",
                "meniscus_limit": "0.015 mL",
                "water_temperature": f"{(0.0045**2 + 0.001**2 / 12) ** 0.5} K",
                "vessel_temperature_limit": "0.025 K",
                "weight_density_limit": "0.06 g/mL",
            },
            "filling": [
                {"empty": 0, "full": 996.9505 + sign * step, "water_temperature": "19.11 °C"}
                for sign in (1, -1) * 5
            ],
        }
    ).results[0]
    wanted = [figure["recomputed"] for figure in example["results"].values()]
    assert found.value == pytest.approx(wanted[0], abs=1e-6)
    assert [found.u, found.dof, found.k, found.U] == pytest.approx(wanted[1:], rel=1e-3)
    names = {"weight_density": "density of the weights", "gamma": "expansion"}
    for key, value in example["recomputed_contributions"].items():
        assert component(found, names.get(key, key.replace("_", " "))) == pytest.approx(
            value, rel=0.005
        )


async def test_a_cylinder_guided_at_two_marks(tmp_path):
    job = case("flask-job") | {"fillings": 2}
    job["vessel"] |= {"marks": ["500 mL", "1 L"], "tolerance": "0.1 mL"}
    async with laboratory(tmp_path, job) as lab:
        lab.bench.air.swing = 0

        async def thermometer(prompt):
            return "20,0" if prompt.get("typed") else None

        result = await lab.weigh(thermometer)
        z = (1 - lab.bench.air_density() / 8000) / (0.9982067 - lab.bench.air_density() / 1000)
    assert [r["value"] for r in result["results"]] == pytest.approx([498.5 * z, 997 * z], abs=0.02)
    assert [r["conforms"] for r in result["results"]] == [False, False]


def test_the_study_prints_the_guides_table_and_warns_of_the_slip():
    result = evaluated(case(STUDY) | {"vessel": {"neck_diameter": "5 cm"}})
    table = result.figures["anova"]
    assert [row["sum_of_squares"] for row in table[:4]] == pytest.approx(
        [0.02301778, 72.10485778, 0.04239556, 0.53804], abs=1e-8
    )
    assert [row["F"] for row in table[:3]] == pytest.approx([0.770, 2412.25, 0.709], abs=5e-3)
    assert table[4]["mean_square"] ** 0.5 == pytest.approx(0.120, abs=5e-4)
    assert result.figures["meniscus_cm"] == pytest.approx(0.079, abs=5e-4)
    assert [warning[:5] for warning in result.warnings] == ["+0.32"]
    assert all(
        figure in cli("evaluate", CASES / f"{STUDY}.toml").stdout
        for figure in ("72.10485778", "2412.25")
    )


def test_ranges_and_an_unbalanced_table():
    cells = [
        ("d1", "a", [0, 1, 2]),
        ("d2", "a", [2, 2]),
        ("d1", "b", [5, 5]),
        ("d2", "b", [5, 6, 4]),
    ]
    sheet = case(STUDY) | {"cell": [{"day": d, "operator": o, "values": v} for d, o, v in cells]}
    assert evaluated(sheet | {"method": "range"}).results[0].u == pytest.approx(
        (1 + 1 / 3 + 3.6**2 / 3) ** 0.5
    )
    with pytest.raises(InputError, match="unbalanced: day d1, operator b has 2 values"):
        evaluated(sheet)


@pytest.mark.parametrize("form", ["long.csv", "wide.csv", "book.xlsx"])
def test_a_study_from_a_file(tmp_path, form):
    sheet = case(STUDY)
    cells = sheet.pop("cell")
    rows = [
        ["Day", "Operator", "Value (mL)"],
        *([c["day"], c["operator"], v] for c in cells for v in c["values"]),
    ]
    if form == "wide.csv":
        rows = [
            ["Meniscus, April"],
            [],
            ["day", "operator", 1, 2, 3, 4, 5],
            *([c["day"], c["operator"], *c["values"]] for c in cells),
        ]
        (tmp_path / form).write_text(
            "\r\n".join(";".join(str(x).replace(".", ",") for x in row) for row in rows),
            encoding="utf-16",
        )
    elif form == "long.csv":
        (tmp_path / form).write_text("\n".join(",".join(map(str, row)) for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / form)
    (tmp_path / "study.toml").write_text(to_toml(sheet | {"data": form}))
    assert counterpoise.evaluate(tmp_path / "study.toml").results[0].u == pytest.approx(
        1.552328, rel=1e-6
    )


async def test_a_study_of_stored_runs(tmp_path):
    async with laboratory(tmp_path, case("weights-jis-1kg-abba"), replay=True, logger=None) as lab:
        for lab.client.claim in (Claim("A"), Claim("B")):
            await lab.weigh()
    (tmp_path / "study.toml").write_text(
        'procedure = "study"\nmethod = "anova"\nfactors = "operator"\nunit = "µg"\nruns = [1, 2]'
    )
    result = json.loads(
        cli("evaluate", tmp_path / "study.toml", "--config", lab.config, "--json").stdout
    )
    squares = 2 * sum(x**2 for x in (60, -90, 30, 0))
    assert (result["results"][0]["value"], result["results"][0]["u"], result["simulated"]) == (
        pytest.approx(3500),
        pytest.approx((squares / 7) ** 0.5),
        True,
    )


async def test_a_steelyard_with_a_slip_a_decimal_comma_and_full_width_digits(tmp_path):
    entries = ["49,8", "４９．７", "49.9 g", "2500", "249.5", "249400 mg", "249,6"]
    async with laboratory(tmp_path, case("steelyard-job")) as lab:
        lab.balance.inject("silent")  # it needs no balance

        async def operator(prompt):
            with pytest.raises(InputError, match="ambiguous"):
                await lab.client.say(1, prompt["seq"], "249,500")
            return entries.pop(0)

        result = await lab.weigh(operator)
    assert [event["value"] for event in named(lab.events, "questioned")] == ["2500"]
    assert [row["value"] for row in result["results"]] == pytest.approx([0.2, 0.5])
