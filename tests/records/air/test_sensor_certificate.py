from datetime import date
from decimal import Decimal

import pytest

from counterpoise.records.air.sensor_certificate import SensorCertificate, in_force


def barometer(**keys):
    return SensorCertificate.model_validate({"quantity": "pressure", "unit": "hPa", **keys})


@pytest.mark.parametrize(
    ("keys", "corrected"),
    [
        ({"corrections": [[950, 1], [1050, 3]]}, "1002 hPa"),
        ({"errors": [[950, 1], [1050, 3]]}, "998 hPa"),
        ({"polynomial": [1, "0.002"]}, "1003 hPa"),
    ],
)
def test_a_value_is_corrected_in_the_certificates_unit(keys, corrected):
    assert barometer(**keys).correct((Decimal(100), "kPa")) == (corrected, [])


def test_air_outside_the_points_and_a_day_after_the_due_date_are_doubted():
    certificate = barometer(corrections=[[950, 1], [1050, 3]], due="2026-01-31")
    corrected, doubts = certificate.correct((Decimal(900), "hPa"), date(2026, 2, 1))
    assert corrected == "901 hPa"
    assert [doubt.code for doubt in doubts] == ["sensor_out_of_range", "sensor_expired"]


def test_the_newest_certificate_up_to_the_day_is_in_force():
    old, new = barometer(calibrated="2025-01-01"), barometer(calibrated="2026-01-01")
    assert in_force([new, old], "pressure", date(2025, 12, 31)) is old
    assert in_force([new, old], "pressure", date(2026, 1, 1)) is new
    assert in_force([new, old], "humidity", date(2026, 1, 1)) is None
