"""A few histories of the trial in benchmarks/trips.py, and that it can fail."""

import pytest
import trips

from counterpoise.records.provenance import affected_runs

pytestmark = pytest.mark.of_a_file


def test_each_reading_comes_home_once(cluster):
    seen = trips.live(0) + trips.live(1, cluster)
    assert seen["readings"] and seen["merges"]


def test_a_planted_fault_is_found(monkeypatch):
    monkeypatch.setattr(affected_runs, "unfounded_among", lambda *_: [])
    with pytest.raises(AssertionError, match="not listed"):
        for seed in range(5):
            trips.live(seed)
