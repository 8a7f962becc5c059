from counterpoise.records.store import cursors
from counterpoise.records.store.sqlite import Store


def test_a_prefix_is_plain_text_and_no_pattern(tmp_path):
    with Store(tmp_path / "lab.db", create=True) as store, store.writing() as connection:
        for name, seq in [("a_b/one", 1), ("axb/two", 2), ("a_b/one", 3)]:
            cursors.move_cursor(connection, name, seq)
        assert cursors.cursors_under(connection, "a_b/") == {"one": 3}
        cursors.drop_cursor(connection, "a_b/one")
        assert cursors.read_cursor(connection, "a_b/one") is None
