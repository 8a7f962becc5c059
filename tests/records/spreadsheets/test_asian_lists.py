"""Lists as laboratories in Japan, Taiwan and China keep them."""

from datetime import date

import pytest
from helpers.laboratories import LISTS, furnished, on
from helpers.office_commands import Office

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.fields import parse_date


def details(office, name):
    return office.json("register", "show", name)["entries"][0]


@pytest.mark.parametrize(
    "written",
    ["令和8年3月16日", "R8.3.16", "民國115年3月16日", "115/03/16", "民国 115 年 3 月 16 日"],
)
def test_dates_of_eras(written):
    assert parse_date(written) == date(2026, 3, 16)


def test_the_first_year_of_an_era_and_a_year_of_two_digits():
    assert parse_date("令和元年5月1日") == date(2019, 5, 1)
    with pytest.raises(InputError):
        parse_date("97/11/24")


def test_a_year_of_two_digits_is_asked_about_once(tmp_path):
    office, file = Office(tmp_path), LISTS / "taiwan/balances.csv"
    assert "--years" in office("register", "import", file, status=2).stderr
    office("register", "import", file, "--column", "上次校正日期=ROC")
    assert "23 unchanged" in office("register", "import", file).stdout
    found = details(office, "TN-01")
    assert found["certificates"] == [{"calibrated": "2009-03-16", "due": "2010-03-16"}]
    assert found["details"]["intervals"] == [
        {"max": "1010 g", "d": "1 mg"},
        {"max": "5100 g", "d": "10 mg"},
    ]


def test_a_year_that_its_era_puts_long_ago(tmp_path):
    office = Office(tmp_path)
    file = office.write("b.csv", "ID,d,Calibrated\nB,1 g,26/3/1\n")
    assert "is in 1937" in office("register", "import", file, "--years", "ROC", status=2).stderr


def test_a_list_of_incoming_weights_brings_its_customer_box_and_order(tmp_path):
    with on(2026, 12, 1):
        office = furnished(tmp_path, "japan")
        assert (
            "16 unchanged" in office("register", "import", LISTS / "japan/customer-box.csv").stdout
        )
    assert details(office, "26-0412")["details"]["items"] == ["B-2207", "C-0815-1kg"]
    iron = details(office, "C-0815-1kg")
    assert (iron["owner"], iron["details"]["material"]) == ("見本製薬株式会社", "grey cast iron")


def test_the_sign_of_a_weights_error_is_asked_about(tmp_path):
    office = Office(tmp_path)
    file = office.write("w.csv", "管理番号,公称値,器差 (mg),U (k=2) (mg)\nW,1 kg,0.31,0.5\n")
    assert "sign is not certain" in office("register", "import", file, status=2).stderr
    office("register", "import", file, "--column", "器差=nominal_minus_mass")
    assert details(office, "W")["certificates"][0]["correction"] == "-0.31 mg"


@pytest.mark.parametrize(
    ("figure", "key"), [("-0.00024", "correction"), ("99.99976", "conventional_mass")]
)
def test_a_mass_or_a_correction_is_told_by_its_size(tmp_path, figure, key):
    office = Office(tmp_path)
    office(
        "register",
        "import",
        office.write("w.csv", f"管理番号,公称値,協定値 (g),U (k=2) (mg)\nW,100 g,{figure},0.05\n"),
    )
    assert details(office, "W")["certificates"][0][key] == f"{figure} g"


def test_ranges_and_a_return_to_one_d(tmp_path):
    office = Office(tmp_path)
    office("register", "add", "instrument", "B", "max=2/5 kg", "d=1/2 g", "ranges=yes")
    assert details(office, "B")["details"]["ranges"][0] == {"max": "2 kg", "d": "1 g"}
    assert (
        "one `d` for each"
        in office("register", "add", "instrument", "B", "max=2/6 kg", status=2).stderr
    )
    office("register", "add", "instrument", "B", "d=2 g")
    assert details(office, "B")["details"] == {"id": "B", "max": "5 kg", "d": "2 g"}
