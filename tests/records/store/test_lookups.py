"""The work of finding what rests on a certificate, counted in steps of SQLite's machine."""

import pytest
import resting_on
from helpers.office_commands import Office
from sqlalchemy import Engine, event

pytestmark = pytest.mark.of_a_file


def steps_of(work, office):
    counted = []

    def count(connection, _record):
        connection.set_progress_handler(lambda: counted.append(1), 1)

    event.listen(Engine, "connect", count)
    try:
        return work(office), len(counted)
    finally:
        event.remove(Engine, "connect", count)


def test_earlier_uses_of_a_weight_add_no_work_to_a_new_certificate(tmp_path):
    steps = {}
    for runs in (10, 100):
        (folder := tmp_path / str(runs)).mkdir()
        resting_on.furnish(office := Office(folder), runs)
        resting_on.recertify(office)
        resting_on.serve(office, range(1))
        found, steps[runs] = steps_of(resting_on.trace, office)
        assert found == 1
    assert 0 < steps[100] < 1.1 * steps[10]
