"""The records that the benchmark makes up must be sound, or it times a refusal."""

import pytest
import ten_years
from helpers.sheets import demo_job
from helpers.simulated_lab import instruments

from counterpoise.metrology.errors import InputError
from counterpoise.office.audit import recomputing_runs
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


@pytest.mark.of_a_file
async def test_verify_on_two_cores_and_since_a_hash(tmp_path, monkeypatch):
    async with instruments(tmp_path, demo_job(cycles=3, settle="0 s")) as lab, lab.daemon():
        await lab.weigh()
    monkeypatch.setattr(recomputing_runs, "FEWEST_FOR_PROCESSES", 1)
    monkeypatch.setattr(recomputing_runs, "BATCH", 4)
    with Store(tmp_path / "lab.db") as store:
        ten_years.fill(store, lab.events, 10)
        yesterday = verify(store).head
        ten_years.fill(store, lab.events, 10)
        today = verify(store, since=yesterday)
        assert (today.results, today.faults, today.head) == (10, [], verify(store).head)
        with pytest.raises(InputError, match="not in this journal"):
            verify(store, since="1" * 64)
        with store.writing() as connection:
            for (name,) in connection.exec_driver_sql(
                "SELECT name FROM sqlite_master WHERE type = 'trigger'"
            ).all():
                connection.exec_driver_sql(f"DROP TRIGGER {name}")
            connection.exec_driver_sql("UPDATE runs SET title = 'Other' WHERE id IN (3, 15)")
            connection.exec_driver_sql(
                "UPDATE air_blocks SET latest = '2020' WHERE last / 100 = 15"
            )
        air = verify(store).faults[-1]
        assert air.startswith("The air log was changed")
        old, new = (f"The list of runs disagrees with the journal about run {n}." for n in (3, 15))
        assert verify(store).faults == verify(store, cores=2).faults == [old, new, air]
        assert verify(store, since=yesterday).faults == [new, air]
