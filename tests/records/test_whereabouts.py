from counterpoise.records import whereabouts
from counterpoise.records.store import Store


def test_every_other_computer_with_an_instrument_of_that_id_is_named(tmp_path):
    with Store(tmp_path / "lab.db", create=True) as store, store.writing() as connection:
        for daemon, ids in {"a": ["room"], "b": ["room", "micro"], "c": ["room"]}.items():
            whereabouts.declare(connection, daemon, ids)
        assert whereabouts.elsewhere(connection, "a") == {"room": ["b", "c"], "micro": ["b"]}
