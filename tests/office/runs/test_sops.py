"""Jobs that follow an SOP: its revisions, departures from it, and the CMC that goes with it."""

import pytest
from helpers.certificate_files import pdf_text
from helpers.laboratories import LISTS, furnished, on
from helpers.sheets import case, changed, evaluated, reserved

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.document import parse_toml

# The cycles of Ito's case B, whose budget gives U = 2.22 mg.
ITO = case("weights-jis-1kg-aba")["readings"]


@pytest.fixture
def japan(tmp_path):
    with on(2026, 12, 1):
        office = furnished(tmp_path, "japan")
        office("register", "add", "customer", "見本製薬株式会社", "address=東京都見本区1-1")
        yield office


def weighed(office, sop="JIS-F2", test="C-0815-1kg", rows=3, status=0, **keys):
    piece = {"test": test, "reference": "WS-1kg", "comparator": "kilogram", "cycles": rows}
    piece |= {"indications": [[a, b - 10, c] for a, b, c in ITO["indications"][:rows]]}
    sheet = {"sop": sop, "test": test, "piece": [piece | {"sensitivity": ITO["sensitivity"]}]}
    when = "--date", "2026-12-01", "--weighed-by", "Ann"
    return office.json("import", office.write("job.toml", sheet | keys), *when, status=status)


def revised(office, status=0, **changes):
    sop = parse_toml((LISTS / "japan/sops.toml").read_text(encoding="utf-8"))["sop"][1]
    return office(
        "register",
        "import",
        office.write("sop.toml", {"sop": [changed(sop, **changes)]}),
        status=status,
    )


def test_a_job_is_an_sop_and_an_item(japan):
    (result,) = weighed(japan)["results"]
    assert (result["U_computed"], result["U"]) == (pytest.approx(2.22, abs=0.005), 5.0)
    assert result["mpe"] == 15
    japan.certify(1)
    text = pdf_text(japan.report(1, "c.pdf"))
    assert ("JIS-F2, revision 1" in text, "Departure" in text) == (True, False)
    assert [run["run"] for run in japan.json("trace", "JIS-F2")["runs"]] == [1]


def test_a_departure_is_stated_and_another_spelling_is_none(japan):
    weighed(
        japan,
        rows=2,
        cycles=2,
        room={"temperature": ["20 °C", "26 °C"]},
        references="WS-1kg",
        cycle="aba",
    )
    japan.certify(1)
    text = pdf_text(japan.report(1, "c.pdf"))
    assert "Departure from the SOP: cycles is 2, where it says 3." in text
    assert text.count("Departure") == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rows": 2}, "piece[1].cycles is 2, where it says 3"),
        ({"report": {"digits": 3}}, "report.digits is 3, where it says nothing"),
    ],
)
def test_a_key_that_the_sop_does_not_have_may_depart_too(japan, keys, words):
    weighed(japan, **keys)
    (line,) = japan.json("review")["runs"]
    assert (line["standing"], words in line["why"]) == ("held", True)


def test_a_corrected_max_reaches_the_balances_result(japan):
    sheet = case("balance-jcss-3100g") | {"instrument": "QC-01", "place": "There"}
    japan("import", japan.write("b.toml", sheet), "--date", "2026-12-01", "--weighed-by", "Ann")
    assert "had max 3100 g" in japan("register", "add", "instrument", "QC-01", "max=3200 g").stdout


def test_a_step_that_hides_a_balances_errors():
    sheet = case("balance-bsmi-5100g-room")
    assert "step_hides_errors" in reserved(evaluated(sheet | {"report": {"step": "0.1 g"}}))
    in_d = evaluated(sheet | {"report": {"step": "d"}})
    assert [float(each.reported_U) for each in in_d.results] == [0.03, 0.02, 0.02, 0.01, 0.01, 0.01]


def test_a_result_keeps_its_revision(japan):
    weighed(japan)
    japan.certify(1)
    assert "give this one a new number" in revised(japan, status=2, job__cycles=5).stderr
    revised(japan, revision="2", job__comparator__0__repeatability="0.80 mg")
    assert "1 of the rows" in revised(japan).stdout  # the old file does not undo it
    assert "Every result rests on" in japan("affected").stdout
    japan("verify")
    exported = parse_toml(japan("export", 1).stdout)
    assert exported["sop"]["revision"] == "1"
    assert evaluated(exported).results[0].U_computed == pytest.approx(2.22, abs=0.005)
    assert weighed(japan)["results"][0]["U_computed"] > 3
    earlier = weighed(japan, sop={"id": "JIS-F2", "revision": "1"})
    assert earlier["results"][0]["U_computed"] == pytest.approx(2.22, abs=0.005)


def test_an_sop_for_another_class_gives_a_reservation(japan):
    found = weighed(japan, test="B-2207-1kg", status=1)
    assert "sop_for_other_items" in [each["code"] for each in found["findings"]]
    assert found["results"][0]["cmc"] == 1.5  # that of its own class


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"job__cylces": 4}, "cycles"),
        ({"job__room__temperature": ["20", "26"]}, "room.temperature"),
        ({"job__test": "T1"}, "belongs to one job"),
        ({"job__air": {"temperature": "20 °C"}}, "belongs to one job"),
        ({"max": "1 kg"}, "Only an SOP for balances"),
    ],
)
def test_a_faulty_sop_is_refused_when_it_is_entered(japan, changes, words):
    assert words in revised(japan, status=2, revision="2", **changes).stderr


def test_without_a_store_the_sop_is_missed():
    with pytest.raises(InputError, match="needs a store"):
        evaluated(case("weights-jis-1kg-aba") | {"sop": "JIS-F2"})


@pytest.mark.parametrize(
    ("instrument", "floor"),
    [
        ({"max": "3100 g", "d": "0.1 g"}, 0.12),
        ({"max": "6200 g", "d": "0.1 g"}, 0.15),
        ({"max": "8000 g", "d": "0.1 g"}, None),
    ],
)
def test_a_balances_cmc_goes_by_d_and_max(japan, instrument, floor):
    sheet = case("balance-jcss-3100g")
    sheet["instrument"] |= instrument
    assert {each.cmc for each in evaluated(japan.resolved(sheet)).results} == {floor}


def test_a_cmc_with_a_column_for_each_nominal_value_replaces_the_last(japan):
    table = japan.write("scope.csv", "Class,500 g,1 kg\nF1,0.75,1.5\nF2,2.5,4.0\n")
    assert "has no unit" in japan("register", "import", table, "--kind", "cmc", status=2).stderr
    japan("register", "import", table, "--kind", "cmc", "--with", "unit=mg")
    assert weighed(japan)["results"][0]["U"] == 4.0
