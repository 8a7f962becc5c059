import pytest

from counterpoise import InputError
from counterpoise.records.certificates import number_list
from counterpoise.records.certificates.numbering import is_after


def test_a_number_is_not_joined_to_a_line_that_a_full_disk_cut_short(tmp_path):
    path = tmp_path / "numbers.txt"
    path.write_text("2026-0001\n2026-00")
    number_list.add(path, "2026-0003")
    assert number_list.numbers_in(path) == ["2026-0001", "2026-00", "2026-0003"]


def test_adding_a_number_does_not_make_a_lost_list_look_complete(tmp_path):
    with pytest.raises(InputError):
        number_list.add(tmp_path / "numbers.txt", "2026-0003")
    assert not number_list.is_complete(tmp_path / "numbers.txt")


def test_numbers_are_ordered_by_their_count_and_only_within_a_series():
    assert is_after("2026-10000", "2026-9999")
    assert not is_after("2027-0002", "2026-0001")
