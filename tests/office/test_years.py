"""A short life of a laboratory, and the faults that it must be able to find."""

from types import SimpleNamespace

import pytest
import years

from counterpoise.office.certificates import covered_items
from counterpoise.records.provenance import changed_facts
from counterpoise.records.resolving.weight_facts import VALUE, Fact
from counterpoise.records.runs import lineage


@pytest.mark.parametrize(("seed", "meets"), [(0, "amended"), (3, "restored")])
def test_each_certificate_is_right_or_listed(seed, meets):
    seen = years.live(50, seed, lists_every=10)
    assert seen["issued"] > 5 and seen[meets]


def overlook_U(patch):
    value = Fact.value
    patch.setattr(Fact, "value", lambda self, w: (w.offset,) if self is VALUE else value(self, w))


def look_only_one_level_down(patch):
    blind = SimpleNamespace(**vars(lineage) | {"has_result": lambda connection, run: False})
    patch.setattr(changed_facts, "lineage", blind)


def take_an_equal_id_for_the_same_weight(patch):
    patch.setattr(covered_items, "described_by", lambda found, table, customer: found[0])


@pytest.mark.parametrize(("plant", "first_seed", "finding"), [
    (overlook_U, 3, "not listed|while unfounded"),
    (look_only_one_level_down, 2, "not listed|while unfounded|still wrong"),
    (take_an_equal_id_for_the_same_weight, 0, "not what was entered"),
])  # fmt: skip
def test_a_planted_fault_is_found(monkeypatch, plant, first_seed, finding):
    """Each begins at a history that meets its fault early."""
    plant(monkeypatch)

    def live_on():
        for seed in range(first_seed, 20):
            years.live(50, seed, lists_every=100)

    with pytest.raises(AssertionError, match=finding):
        live_on()
