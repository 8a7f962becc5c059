"""What a reading's digits say of its unit and its range."""

from decimal import Decimal

import pytest

from counterpoise.procedures.shared.questions import Observation
from counterpoise.procedures.shared.reading_checks import wrong_digits
from counterpoise.procedures.shared.steps import Block, Weigh


@pytest.mark.parametrize(
    ("grams", "d", "typed", "kind"),
    [
        ("1.00000043", 1e-5, True, "unit"),  # a display in g, typed as mg
        ("0.43", 1e-5, True, "unit"),  # a display in mg, typed as g
        ("1000.00043", 1e-5, True, None),
        ("1000.0", 1e-5, True, None),
        ("0.0015", 1e-5, True, None),
        ("1250", 50, True, None),
        ("1000.4", 1, True, None),
        ("1000.0004", 1e-5, False, "coarse"),
        ("1000.00045", 5e-5, False, None),
    ],
)
def test_the_last_digit(grams, d, typed, kind):
    step = Weigh("Load", "A", nominal=Decimal(1000))
    digit = 10.0 ** Decimal(grams).as_tuple().exponent
    now = Observation(step, float(grams), 0, Block("", [step], d=d), digit, typed)
    assert getattr(wrong_digits(now), "kind", None) == kind
