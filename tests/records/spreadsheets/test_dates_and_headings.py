from datetime import date, time
from decimal import Decimal

import pytest

from counterpoise import InputError
from counterpoise.records.spreadsheets.dates import Calendar, clock
from counterpoise.records.spreadsheets.headings import Heading, by_names, read_heading


def test_one_row_settles_the_order_of_day_and_month_for_all():
    assert Calendar(["25/12/2026"]).day("03/04/2026") == date(2026, 4, 3)
    assert Calendar(["12/25/2026"]).day("03/04/2026") == date(2026, 3, 4)
    with pytest.raises(InputError):
        Calendar(["01/02/2026"]).day("03/04/2026")


@pytest.mark.parametrize(("text", "hour"), [("12:05 am", 0), ("12:05 PM", 12), ("1:05 pm", 13)])
def test_a_clock_of_twelve_hours(text, hour):
    assert clock(text) == ("", time(hour, 5))


def test_a_heading_gives_its_key_its_unit_and_its_k():
    keys = by_names({"U": "expanded uncertainty", "u": ""})
    assert read_heading("Expanded uncertainty (mg), k = 2", keys) == Heading("U", "mg", Decimal(2))
    assert read_heading("u [µg]", keys).key == "u"
