"""What the records say of a new run, and results as found."""

from datetime import date
from decimal import Decimal

import clean_work
import false_alarms
import pytest
import slips
from helpers.office_commands import Office
from helpers.sheets import CYCLES, changed, kilogram_job
from openpyxl import load_workbook

CUSTOMER = {"name": "Example Pharma Ltd", "address": "1 Sample Street", "country": "GB"}


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def weighed(office, month, correction=1.62, *, zero=None, status=0, **changes):
    """Import the kilogram as if it had this correction. Gives the codes of its reservations."""
    shift, zero = correction - 1.62, month / 10 if zero is None else zero
    rows = [
        [Decimal(f"{x + zero + shift * (0 < n < 3):.2f}") for n, x in enumerate(row)]
        for row in CYCLES
    ]
    sheet = kilogram_job(customer=CUSTOMER, readings={"indications": rows})
    sheet["air"] |= {"temperature": "20.4 °C", "pressure": "1008.2 hPa", "humidity": "47 %"}
    sheet = changed(sheet, weight__0__certificate="M-1", run__date=date(2026, month, 1), **changes)
    found = office.json("import", office.write("sheet.toml", sheet), status=status)
    return [each["code"] for each in found["findings"] if each["level"] == "reservation"]


def test_a_weight_is_compared_with_its_last_result(office):
    assert weighed(office, 1, 3.1) == []
    assert weighed(office, 2, 3.4) == []
    assert weighed(office, 3, -3.4) == ["sign_turned"]
    assert weighed(office, 4, 0.4) == ["differs_from_history"]
    assert weighed(office, 5, 0.4, customer=CUSTOMER | {"name": "Another Ltd"}) == []
    office("verify")


def test_the_same_readings_serve_one_item_on_one_day(office):
    assert weighed(office, 1, zero=0) == []
    assert weighed(office, 1, zero=0, weight__0__drift="0.01 mg") == []  # a second attempt
    assert weighed(office, 2, zero=0) == ["same_readings"]
    assert weighed(office, 1, zero=0, test="X2", weight__1__id="X2") == ["same_readings"]


def test_a_standard_is_compared_with_its_figures_under_the_same_certificate(office):
    weighed(office, 1, weight__0__correction="0.31 mg")
    other = {"test": "X2", "weight__1__id": "X2"}
    assert weighed(office, 2, weight__0__correction="-0.31 mg", **other) == [
        "differs_from_earlier_run"
    ]
    assert weighed(office, 3, weight__0__correction="0.13 mg", **other) == [
        "differs_from_earlier_run"
    ]
    assert weighed(office, 4, weight__0__correction="0.31 mg", **other) == []


def test_the_pressure_is_compared_with_that_of_this_place(office):
    weighed(office, 1)
    weighed(office, 2)
    assert weighed(office, 3, air__pressure="756 hPa") == ["pressure_unusual_here"]
    assert weighed(office, 4, air__pressure="756 hPa", place="In the mountains") == []


def test_as_found_is_never_a_result_as_left_and_reaches_each_document(office):
    treated = {"as_found": {"treatment": "adjusted"}}
    weighed(office, 1, 7.14, status=1)
    weighed(office, 2, 0.44, **treated)
    assert weighed(office, 2, 0.47, zero=0.5, **treated) == []
    office.certify(3)
    row = [cell.value for cell in load_workbook(office.report(3, "c.xlsx"))["As found"][2]]
    assert (row[0], row[2], row[5]) == ("X1", pytest.approx(7.14, abs=0.05), "DOES NOT CONFORM")
    assert office.report(3, "c.xml").read_text().count("conformity>fail<") == 1
    sheet = office.folder / "sheet.toml"
    assert "as left" in office("import", sheet, "--date", "2026-02-20", status=2).stderr


def test_the_register_warns_of_an_unusual_figure(office):
    keys = ("nominal=1 kg", "density=795 kg/m3", "density_U=30 kg/m3")
    assert (
        "Warning: Density of W1 is 795 kg/m³"
        in office("register", "add", "weight", "W1", *keys).stdout
    )


def test_a_year_of_history_shows_more_slips_and_doubts_no_sound_work():
    (number,) = slips.clean_numbers(1, 1)
    alone, with_history = (slips.tried_drawn((number, each)) for each in (False, True))
    silent = [sum(each.is_silent for each in outcomes) for outcomes in (alone, with_history)]
    assert silent[1] < silent[0] / 2
    for number in range(0, len(clean_work.IN_TURN), 3):
        assert not false_alarms.gained((number, True))
