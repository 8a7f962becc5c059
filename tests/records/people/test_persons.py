import pytest

from counterpoise.records.people.persons import is_one_name, may_be_one_person


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Jörg Müller", "Joerg Mueller"),
        ("Dr. Alice Smith", "smith, alice"),
        ("山田 太郎", "山田太郎"),
    ],
)
def test_one_name_in_two_spellings(a, b):
    assert is_one_name(a, b)


@pytest.mark.parametrize("short", ["A. Smith", "Smith", "AS", "asmith"])
def test_a_shortened_name_may_be_that_person_but_is_not_their_name(short):
    assert may_be_one_person(short, "Alice Smith")
    assert not is_one_name(short, "Alice Smith")


def test_two_people_of_one_family_are_told_apart():
    assert not may_be_one_person("Bob Smith", "Alice Smith")
