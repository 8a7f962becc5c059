"""Whether the certificates that a sheet names still stand."""

import math

from sqlalchemy import Connection

from counterpoise.procedures.catalogue import Worksheet
from counterpoise.procedures.sheets.weight import Weight
from counterpoise.records import certificates, register


def withdrawn(connection: Connection, worksheet: Worksheet) -> list[str]:
    """The standards whose certificates, as the sheet has them, the register no longer upholds."""
    return [
        f"Certificate {weight.certificate} of {weight.id} was withdrawn, or the register gives it"
        " another value."
        for weight in worksheet.standards()
        if _is_withdrawn(connection, weight)
    ]


def _is_withdrawn(connection: Connection, weight: Weight) -> bool:
    entry = register.find(connection, "weight", weight.id)
    if entry is None or not weight.certificate:
        return False
    if weight.certificate in entry.withdrawn:
        return True
    if weight.from_run and certificates.amendment_of(connection, weight.certificate):
        return True
    same = [entry.weight(each) for each in entry.certificates if each.number == weight.certificate]
    return bool(same) and not any(math.isclose(w.offset or 0, weight.offset or 0) for w in same)
