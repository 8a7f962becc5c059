"""The records that the benchmark makes up must be sound, or it times a refusal."""

import pytest
import ten_years
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments

from counterpoise.office.audit.verifying import verify
from counterpoise.records.store.sqlite import Store


@pytest.mark.of_a_file
async def test_copied_runs_and_air_verify(tmp_path):
    async with instruments(tmp_path, demo_job(cycles=3, settle="0 s")) as lab, lab.daemon():
        await lab.weigh()
    with Store(tmp_path / "lab.db") as store:
        ten_years.fill(store, lab.events, 10)
        audit = verify(store)
    assert (audit.results, audit.faults) == (11, [])
