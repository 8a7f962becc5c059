"""The intervals or ranges of a balance that has several."""

from collections.abc import Sequence
from itertools import pairwise

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.schema import Table


class Interval(Table, title="One of its intervals or ranges"):
    max: f.ExactMass = common.capacity(usual=usual.BALANCE_MAX)
    d: f.ExactMass = common.scale_interval()
    e: f.ExactMass | None = common.verification_interval(default=None, usual=usual.BALANCE_E)


def require_in_order(parts: Sequence[Interval]) -> None:
    if any(a.max >= b.max or a.d > b.d for a, b in pairwise(parts)):
        raise InputError("List the intervals or ranges from the finest to the coarsest.")
