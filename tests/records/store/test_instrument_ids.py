from counterpoise.records.store import instrument_ids
from counterpoise.records.store.sqlite import Store


def test_every_other_computer_with_an_instrument_of_that_id_is_named(tmp_path):
    with Store(tmp_path / "lab.db", create=True) as store, store.writing() as connection:
        for daemon, ids in {"a": ["room"], "b": ["room", "micro"], "c": ["room"]}.items():
            instrument_ids.declare(connection, daemon, ids)
        assert instrument_ids.elsewhere(connection, "a") == {"room": ["b", "c"], "micro": ["b"]}
