"""What a job takes from the register, and how a sheet is loaded with it."""

from datetime import date

import pytest
from helpers.json_events import json_lines
from helpers.office_commands import Office
from helpers.sheets import case

import counterpoise
from counterpoise.office.config import load_config
from counterpoise.office.office import open_store
from counterpoise.records.resolving.job import resolve
from counterpoise.records.resolving.resolution import FromRegister, Records

STANDARD = ["nominal=1 kg", "class=E2", "material=stainless steel", "U=0.5 mg", "k=2"]


def test_each_figure_says_where_it_came_from(tmp_path):
    office = Office(tmp_path).stock()
    certificate = ["certificate=C-7", "calibrated=2026-01-01", "correction=0.1 mg"]
    office("register", "add", "weight", "S", *STANDARD, *certificate)
    job = case("kilogram-job") | {"reference": "S"}
    with open_store(load_config(office.config)) as store, store.reading() as connection:
        resolution = resolve(job, Records(connection, date(2026, 6, 1)))
    (taken,) = [each for each in resolution.taken if each.source.id == "S"]
    assert taken.source == FromRegister("weight", "S", "C-7")
    assert taken.value["correction"] == "0.1 mg"
    assert "weight" not in job


@pytest.mark.parametrize(("day", "warnings"), [("2026-01-31", 0), ("2026-02-01", 1)])
def test_every_way_of_loading_a_sheet_warns_of_an_expired_standard(tmp_path, day, warnings):
    sheet = case("weights-jis-1kg-abba") | {"run": {"date": day, "operator": "Operator"}}
    sheet["weight"][0]["due"] = "2026-01-31"
    office = Office(tmp_path)
    path = office.write("sheet.toml", sheet)
    sentence = "The certificate of R1 was due on 2026-01-31."
    assert counterpoise.evaluate(counterpoise.load(path)).warnings.count(sentence) == warnings
    assert office("import", path).stdout.count(sentence) == warnings
    exported = office.write("again.toml", office("export", 1).stdout)
    assert office.json("evaluate", exported)["warnings"].count(sentence) == warnings


def test_an_empty_certificate_number_matches_nothing(tmp_path):
    office = Office(tmp_path).stock()
    certificate = ["certificate=", "calibrated=2026-01-01", "correction=0.1 mg", "serial=OURS"]
    office("register", "add", "weight", "B17-1kg", *STANDARD, *certificate)
    theirs = {"id": "B17-1kg", "nominal": "1 kg", "material": "brass", "serial": "THEIRS"}
    office.import_kilogram(office.write("job.toml", case("kilogram-job") | {"weight": [theirs]}))
    office("details", 1, "customer.id=example")
    office.certify(1)
    (entry,) = office.json("register", "show", "B17-1kg")["entries"]
    assert [each["correction"] for each in entry["certificates"]] == ["0.1 mg"]


def test_a_weight_named_std1_is_no_summary_row(tmp_path):
    office = Office(tmp_path).stock()
    office("register", "add", "weight", "STD1", *STANDARD, "correction=0.1 mg")
    job = case("kilogram-job") | {"reference": "STD1", "cycles": 1}
    job |= {"air": {"density": "1.2 kg/m3", "density_u": "0.001 kg/m3"}}
    rows = "Load,Reading (mg)\nSTD1,0.00\nB17-1kg,1.52\nB17-1kg,1.54\nSTD1,0.02\n"
    files = office.write("job.toml", job), office.write("readings.csv", rows)
    office("import", *files, "--date", "2026-06-01", "--weighed-by", "Operator")
    result = json_lines(office("show", 1, "--json").stdout)[-1]
    assert result["results"][0]["value"] == pytest.approx(0.1 + 1.52)
