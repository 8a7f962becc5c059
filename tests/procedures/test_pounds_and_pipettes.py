"""Pounds against the NIST Mass Code, other classes against a made-up table, and pipettes."""

import copy
import json
import math
import re
from decimal import Decimal
from statistics import mean, stdev

import pytest
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office
from helpers.sheets import DATA, case, evaluated
from helpers.simulated_lab import laboratory

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text, parse_quantity

NIST = json.loads((DATA / "nist-pounds.json").read_text())["examples"]
MICROPOUND = 0.45359237  # mg


@pytest.mark.parametrize(
    ("text", "grams"),
    [("5 lb", "2267.96185"), ("8 oz", "226.796185"), ("1/32 oz", "0.88592259765625")],
)
def test_a_mass_is_exact_and_stays_as_it_is_marked(text, grams):
    mass = parse_quantity(text, "mass")
    assert (mass, mass_text(mass)) == (Decimal(grams), text)


@pytest.mark.parametrize("text", ["1½ lb", "1 1/2 lb", "1/3 oz", "1/2 g"])
def test_a_doubtful_fraction_is_refused(text):
    with pytest.raises(InputError):
        parse_quantity(text, "mass")


def sheet_of(example):
    """The reports have no uncertainty of densities, air or the sensitivity weight."""
    inputs, weights, series = example["inputs"], {}, []
    air = {"temperature": [], "pressure": [], "humidity": [], "cycle": [], "density_u": "0 kg/m3"}
    exact, lines = {"density_U": "0 kg/m3"}, 0
    # One division of the large comparator is about a gram.
    unit = "g" if "504" in example["id"] else "mg"
    for n, stated in enumerate(inputs["series"]):
        following, columns = inputs["series"][n + 1 : n + 2], []
        for each in stated["weights"]:
            if each["id"] == "PSum" and following:
                pairs = zip(following[0]["weights"], following[0]["restraint"], strict=True)
                columns.append([weight["id"] for weight, is_in in pairs if is_in])
                continue
            table = weights[each["id"]] = {
                "id": each["id"],
                "nominal": f"{each['nominal_lb']} lb",
                "density": f"{each['density_g_cm3']} g/cm3",
                "expansion": f"{each['cubic_expansion_per_K']} /K",
                **exact,
            }
            if "accepted_true_correction_mg" in each:
                table["true_correction"] = f"{each['accepted_true_correction_mg']} mg"
            columns.append([each["id"]])

        def marked(key, sign=1):
            return [c[0] for c, x in zip(columns, stated[key], strict=True) if x == sign]  # noqa: B023

        for name in marked("restraint") if n == 0 else ():
            weights[name] |= {"U": f"{inputs['restraint_type_b_u_mg']} mg", "k": 2}
        small = stated["sensitivity_weight"]
        weights[f"s{n}"] = {
            "id": f"s{n}",
            "nominal": f"{round(small['mass_mg'])} mg",
            "true_mass": f"{small['mass_mg']} mg",
            "U": "1e-9 mg",
            "k": 2,
            "density": f"{small['mass_mg'] / small['volume20_cm3']:.9f} kg/m3",
            "expansion": f"{small['cubic_expansion_per_K']} /K",
            **exact,
        }
        signed = zip(stated["check"], stated["weights"], strict=True)
        accepted = sum(sign * each["accepted_true_correction_mg"] for sign, each in signed if sign)
        table = {
            "accepted": f"{accepted:.6f} mg",
            "weights": columns,
            "restraint": marked("restraint"),
            "check": marked("check"),
            "check_minus": marked("check", -1),
            "matrix": stated["matrix"],
            "readings": stated["readings"],
            "cycle": "double-substitution",
            "sensitivity_weight": f"s{n}",
            "within_s": f"{stated['within_s_mg']} mg",
            "between_s": f"{stated['between_s_mg']} mg",
        }
        series.append({key: value for key, value in table.items() if value})
        for end, line in enumerate((lines + 1, lines := lines + len(stated["matrix"]))):
            air["temperature"].append(f"{stated['t_C'][end]} °C")
            air["pressure"].append(f"{stated['p_mmHg'][end]} torr")
            air["humidity"].append(f"{stated['rh_pct'][end]} %")
            air["cycle"].append(line)
    tables = {"comparator": [{"d": "0.000001 mg"}], "weight": list(weights.values())}
    return {"procedure": "design", "unit": unit, "air": air, "series": series, **tables}


@pytest.mark.parametrize("example", NIST, ids=lambda example: example["id"])
def test_a_mass_code_report_in_pounds(example):
    sheet = sheet_of(example)
    result, mg = evaluated(sheet), 1000 if sheet["unit"] == "g" else 1
    conventional = {m.label: m for m in result.results}
    compared = 0
    for n, printed in enumerate(example["printed"]):
        figures = result.figures["series"][n]
        columns = {
            key: [mg * column[key] for column in figures["columns"]]
            for key in ("true_correction", "type_a", "type_b")
        }
        found = {f"{key}_mg": values for key, values in columns.items()}
        found["U_mg"] = [
            2 * math.hypot(a, b)
            for a, b in zip(found["type_a_mg"], found["type_b_mg"], strict=True)
        ]
        found |= {"s_mg": mg * figures["s"], "F": figures["F"]}
        found["t"] = result.figures["check_standards"][n]["t"]
        for key, value in found.items():
            # The file gives its own differences to two digits.
            allowed = 1.06 * example["max_abs_difference"][key] + 1e-7
            assert value == pytest.approx(printed[key], abs=allowed), (n, key)
        stated = example["inputs"]["series"][n]["weights"]
        for each, micropounds in zip(stated, printed["conventional_correction_ulb"], strict=True):
            if (m := conventional.get(each["id"])) and m.series == n + 1:
                allowed = 1.06 * example["max_abs_difference"]["conventional_correction_ulb"]
                assert mg * m.value / MICROPOUND == pytest.approx(micropounds, abs=allowed)
                assert m.weight.nominal == f"{each['nominal_lb']:g} lb"
                compared += 1
    assert compared == len(conventional) > 1


def pound_job(**keys):
    steel = {"nominal": "5 lb", "material": "stainless steel"}
    certified = {"correction": "1 mg", "U": "1 mg", "k": 2, "certificate": "C", "drift": "1 mg"}
    return {
        "procedure": "weights", "method": "oiml-r111", "cycle": "ABBA", "cycles": 2, "unit": "mg",
        "reference": "R", "test": "T", "instrument": {"d": "0.1 mg", "repeatability": "0.2 mg"},
        "air": {"density": "1.2 kg/m3", "density_u": "0.001 kg/m3"},
        "customer": {"name": "C", "address": "There"},
        "readings": {"indications": [[0, 20, 20, 0], [0, 20, 20, 0]]},
        "weight": [{"id": "R", **steel, **certified}, {"id": "T", **steel, **keys}],
    }  # fmt: skip


def test_class_1_is_never_m1():
    with pytest.raises(InputError, match='"ASTM 1"') as refusal:
        evaluated(pound_job(**{"class": "1"}))
    assert "M1" not in str(refusal.value)
    (unjudged,) = evaluated(pound_job(**{"class": "ASTM 1"})).results
    assert (unjudged.conforms, unjudged.details["class"]) == (None, "ASTM 1")


def test_a_job_in_micropounds():
    job = pound_job() | {"unit": "µlb"}
    (found,) = evaluated(job).results
    assert found.value == pytest.approx(20 + 1 / MICROPOUND, abs=0.01)
    assert found.weight.conventional_mass == "5.0000222 lb"


def test_a_laboratorys_table_judges_is_named_and_has_consequences(tmp_path):
    office = Office(tmp_path)
    table = "Denomination,Class 00,Class 0,Class 1\n5 lb,{},25,50\n1/2 oz,-,1,2\n"
    entering = "--kind", "tolerances", "--with", "id=ASTM made-up", "--with", "unit=mg"
    office("register", "import", office.write("t.csv", table.format(10)), *entering)
    day = "--date", "2026-06-01", "--weighed-by", "Operator"
    for name, status in (("ASTM 0", 0), ("ASTM Class 00", 1)):
        office("import", office.write("s.toml", pound_job(**{"class": name})), *day, status=status)
    office("approve", 1, "--by", "Somebody")
    office("issue", 1)
    text = pdf_text(office.report(1, "c.pdf"))
    assert "5 lb ASTM 0 2267.9828 g 21.0 mg" in text  # 2267.96185 g + 21.0 mg
    assert "the laboratory’s table ASTM made-up" in text.replace("'", "’")
    assert "2267961.85" in office.report(1, "c.xml").read_text()
    corrected = office.write("t.csv", table.format(10).replace("25", "20"))
    assert "T had an MPE of 25 mg" in office("register", "import", corrected, *entering).stdout
    office("recompute", 1)
    assert "DOES NOT CONFORM" in pdf_text(office.report(3, "d.pdf")).replace("\n", " ")
    twice = office.write("t.csv", "Nominal,Class,Tolerance (mg)\n5 lb,0,10\n5 lb,0,25\n")
    assert "two limits" in office("register", "import", twice, *entering, status=2).stderr


def pipette(fillings, **vessel):
    sheet = case("pipette-job")
    del sheet["vessel"]["marks"], sheet["vessel"]["limit"], sheet["fillings"]
    sheet["vessel"] |= {"nominal": "20 µL", "tolerance": "0.2 µL", **vessel}
    air = {"temperature": "21 °C", "pressure": "984 hPa", "humidity": "59 %"}
    return sheet | {"air": air, "filling": copy.deepcopy(fillings)}


MASSES = [19.71, 19.98, 20.21, 19.84]  # mg
Z = 1.0028  # µL/mg, at 20.2 °C and 984 hPa
WATER = {"water_temperature": "20.2 °C"}


def test_a_pipettes_errors():
    sheet = pipette([{"empty": 0, "full": m, **WATER} for m in MASSES], random_tolerance="0.2 µL")
    result = evaluated(sheet)
    (found,) = result.results
    assert found.reported.startswith("19.99 µL")
    assert (found.details["s"], found.details["cv"]) == pytest.approx(
        (Z * stdev(MASSES), 100 * stdev(MASSES) / mean(MASSES)), rel=1e-4
    )
    assert "s = 0.21 µL, limit 0.2 µL" in str(result.grounds[0])


def test_one_receiver_and_a_blank():
    readings = [round(500 + sum(MASSES[:n]) - 0.05 * n, 2) for n in range(1, 5)]
    fillings = [{"full": reading} for reading in readings]
    fillings[0] |= {"empty": 500, **WATER}
    fillings.append({"full": round(readings[-1] - 0.05, 2), "blank": True})
    (found,) = evaluated(pipette(fillings)).results
    assert found.details["fillings"] == pytest.approx([Z * m for m in MASSES], rel=1e-4)


async def test_two_channels_as_found_and_as_left_at_the_bench(tmp_path):
    job = case("pipette-job") | {"fillings": 3, "adjust": True}
    job["vessel"] |= {"channels": 2, "marks": ["20 µL", "200 µL"]}
    async with laboratory(tmp_path, job) as lab:
        ending = await lab.weigh()
    labels = [each["label"] for each in ending["results"]]
    assert (labels[1], labels[-1]) == ("20 µL, channel 2, as found", "200 µL, channel 2, as left")
    assert [each["value"] for each in ending["results"]] == pytest.approx(
        [20, 20, 200, 200] * 2, abs=0.1
    )
    office = Office(tmp_path, lab.settings)
    assert office.json("verify")["results"] == 1
    text = pdf_text(office.report(1, "c.pdf"))
    assert "Pipette of 200 µL, volume delivered" in text
    assert office.report(1, "c.xml").read_text().count("beforeAdjustment") == 4


def test_deliveries_go_where_their_rows_say(tmp_path):
    office, job = Office(tmp_path), pipette([]) | {"adjust": True, "fillings": 2}
    del job["filling"]
    rows = ["as left,19.94", "as left,19.95", "as found,19.44", "as found,19.45"]
    table = "Stage,Net (mg),Water temperature (°C)\n" + "".join(f"{row},20.2\n" for row in rows)
    files = office.write("job.toml", job), office.write("r.csv", table)
    said = office("import", *files, "--date", "2026-06-01", "--weighed-by", "A", status=1).stdout
    assert re.search(r"19\.500 µL.*DOES NOT.*\nfound", said)
    assert re.search(r"as left +20\.00\d* µL", said)


def test_a_stated_mpe_does_not_widen_the_tables(tmp_path):
    office = Office(tmp_path)
    table = office.write("t.csv", "Nominal,Class 4 (mg)\n5 lb,9\n")
    office("register", "import", table, "--kind", "tolerances", "--with", "id=ASTM made-up")
    sheet = office.write("s.toml", pound_job(**{"class": "ASTM 4", "mpe": "50 mg"}))
    assert office.json("evaluate", sheet, status=1)["results"][0]["mpe"] == 9
