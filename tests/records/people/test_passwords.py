import pytest

from counterpoise import InputError
from counterpoise.records.people.passwords import Passwords


@pytest.fixture
def passwords(tmp_path):
    made = Passwords(tmp_path / "lab.db")
    made.set("Ann", "caf\u00e9 au lait")
    return made


def test_a_password_is_right_however_its_accent_was_typed(passwords, tmp_path):
    assert passwords.is_right("Ann", "cafe\u0301 au lait")
    assert not passwords.is_right("Ann", "cafe au lait")
    (file,) = tmp_path.iterdir()
    assert b"au lait" not in file.read_bytes()
    assert file.stat().st_mode & 0o077 == 0


def test_after_three_misses_even_the_right_password_must_wait(passwords):
    for _ in range(3):
        assert not passwords.is_right("Ann", "a wrong guess")
    with pytest.raises(InputError):
        passwords.is_right("Ann", "caf\u00e9 au lait")


def test_a_ticket_ends_with_its_password(passwords):
    ticket = passwords.ticket("Ann")
    assert passwords.honours("Ann", ticket)
    passwords.set("Ann", "another password")
    assert not passwords.honours("Ann", ticket)
