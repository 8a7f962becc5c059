"""The example laboratories' registers, as their lists give them."""

from datetime import UTC, datetime

import time_machine

from helpers.office_commands import Office
from helpers.sheets import EXAMPLES

LISTS = EXAMPLES / "laboratories"
_FILES = {
    "japan": "reference-weights.csv comparators.csv cmc.csv customer-box.csv customer-balances.csv",
    "taiwan": "standard-weights.csv balances.csv",
    "beijing": "standard-weights.csv",
}


def on(*day):
    """Sets the clock, since the standards' certificates run out."""
    return time_machine.travel(datetime(*day, 3, tzinfo=UTC))


def furnished(folder, name):
    office = Office(folder)
    for file in (*_FILES[name].split(), "sops.toml"):
        role = (
            ("--with", "role=reference")
            if (name, file) == ("taiwan", "standard-weights.csv")
            else ()
        )
        office("register", "import", LISTS / name / file, "--years", "ROC", *role)
    return office
