"""`verify`, `backup` and `restore`, and the stores of released formats."""

import contextlib
import json
import sqlite3
import zlib
from dataclasses import replace

import pytest
from helpers.json_events import named
from helpers.office_commands import Office, unguarded
from helpers.sheets import case, demo_job
from helpers.simulated_lab import laboratory, once, until

from counterpoise.metrology.errors import InputError
from counterpoise.records.air import air_log
from counterpoise.records.events.air_values import LoggerSample
from counterpoise.records.store.sqlite import Store


@pytest.fixture
async def weighed(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=2), "sbi") as lab:
        await lab.weigh()
    return Office(tmp_path), lab.events


def faults(office, *options):
    return " ".join(office.json("verify", *options, status=1)["faults"])


def change(store, reading, *keys):
    for key in keys:
        store.execute(
            "UPDATE journal SET body = json_set(body, ?, ?) WHERE seq = ?",
            (f"$.{key}", reading[key].replace("1000.00", "1000.01"), reading["seq"]),
        )


@pytest.mark.parametrize("how", ["changed", "removed", "reordered"])
@pytest.mark.of_a_file
def test_tampering_with_a_reading_is_named(weighed, how):
    office, events = weighed
    assert office.json("verify")["results"] == 1
    reading, other = named(events, "reading")[5:7]
    with unguarded(office) as store:
        if how == "changed":
            change(store, reading, "value", "raw")
        elif how == "removed":
            store.execute("DELETE FROM journal WHERE seq = ?", (reading["seq"],))
        else:
            for old, new in (
                (reading["seq"], -1),
                (other["seq"], reading["seq"]),
                (-1, other["seq"]),
            ):
                store.execute("UPDATE journal SET seq = ? WHERE seq = ?", (new, old))
    assert all(
        words in faults(office)
        for words in (f"ntry {reading['seq']} ", "readings.indications[2][2]")
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [(["value"], "but its line was"), (["value", "raw"], "do not give its recorded result")],
)
@pytest.mark.of_a_file
def test_a_rewritten_chain_still_has_to_add_up(weighed, keys, words):
    office, events = weighed
    with unguarded(office, rechain=True) as store:
        change(store, named(events, "reading")[5], *keys)
    assert words in faults(office)


@pytest.mark.of_a_file
def test_a_cut_off_end_shows_against_a_hash_from_elsewhere(weighed):
    office, events = weighed
    office("backup", backup := office.folder / "backup.db")
    messages = office.write(
        "mqtt.txt", f"counterpoise/comparator/result {json.dumps(events[-1])}\n"
    )
    kept = [
        ["--hash", events[-1]["hash"]],
        *(
            ["--against", path]
            for path in (backup, messages, office.report(1, "c.pdf"), office.report(1, "c.xml"))
        ),
    ]
    for options in kept:
        office("verify", *options)
    with unguarded(office) as store:
        store.executescript(
            f"DELETE FROM journal WHERE seq >= {events[0]['seq']}; DELETE FROM runs"
        )
    assert "cut off" in faults(office)
    with contextlib.closing(sqlite3.connect(office.folder / "lab.db")) as store, store:
        store.execute("DELETE FROM cursors")
    office("rebuild")
    office("verify")
    assert all("is not in this journal" in faults(office, *options) for options in kept)


@pytest.mark.of_a_file
async def test_a_backup_in_mid_run_restores_verifies_and_can_be_finished(tmp_path):
    async with laboratory(tmp_path, demo_job(cycles=2)) as lab:
        office = Office(tmp_path, lab.settings)
        await lab.weigh(once(1, 2, lambda: office("backup", tmp_path / "backup.db") and None))
        await lab.service.recorder.idle()
        assert "never overwritten" in office("restore", tmp_path / "backup.db", status=2).stderr
        lab.settings |= {"store": {"path": "restored.db"}, "control": {"socket": "restored.sock"}}
        await lab.service.close()
        office = Office(tmp_path, lab.settings)
        office("restore", tmp_path / "backup.db")
        assert office.json("verify")["results"] == 0
        async with lab.daemon():
            assert (await lab.operate(1))["event"] == "result"
    assert (len(named(lab.events, "reading")), office.json("verify")["results"]) == (10, 1)


@pytest.mark.parametrize(
    ("name", "protocol"),
    [("flask-job", "mt-sics"), ("steelyard-job", "mt-sics"), ("weights-job", "manual")],
)
async def test_typed_readings_verify_too(tmp_path, name, protocol):
    async with laboratory(tmp_path, case(name), protocol) as lab:
        await lab.weigh()
    assert Office(tmp_path).json("verify")["results"] == 1


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE runs SET started = '2020'",
        "DELETE FROM run_items WHERE role = 'certificate'",
        "DELETE FROM run_items WHERE role = 'standard'",
        "DROP TRIGGER documents_no_update; UPDATE documents SET content = x'00'",
    ],
)
@pytest.mark.of_a_file
def test_a_changed_index_or_file_is_seen(tmp_path, statement):
    office = Office(tmp_path).stock()
    office.import_kilogram()
    office("approve", 1, "--by", "x")
    office("issue", 1)
    with unguarded(office) as store:
        store.executescript(statement)
    assert faults(office)


@pytest.mark.parametrize("path", ["$.pressure", "$.loggers.room.pressure", "$.loggers.room.raw"])
@pytest.mark.of_a_file
def test_air_that_its_line_does_not_give_is_named(weighed, path):
    office, _ = weighed
    with unguarded(office, rechain=True) as store:
        store.execute(
            "UPDATE journal SET body = json_set(body, ?, '1003.21 hPa') WHERE event = 'air'",
            (path,),
        )
    assert "which its line" in str(faults(office))


def warmer(block):
    return zlib.compress(zlib.decompress(block).replace(b"20 ", b"21 ", 1))


@pytest.mark.parametrize(("statement", "words"), [
    ("UPDATE air SET body = json_set(body, '$.temperature', '5') WHERE rowid = 3", "was changed"),
    ("UPDATE air SET time = '2020' WHERE rowid = 4", "was changed"),
    ("UPDATE air SET body = json_remove(body, '$.link', '$.temperature')", "was changed"),
    ("DELETE FROM air WHERE rowid = 2", "was changed"),
    ("UPDATE air_blocks SET content = warmer(content)", "was changed"),
    ("UPDATE air_blocks SET latest = '0'", "was changed"),
    ("UPDATE air_blocks SET content = x'00'", "cannot be read"),
    ("DELETE FROM air_blocks; DELETE FROM air", "cut off"),
])  # fmt: skip
@pytest.mark.of_a_file
def test_a_change_to_the_air_log_is_noticed(tmp_path, statement, words):
    office = Office(tmp_path).stock()
    sample = LoggerSample(raw="", indicated={}, certificates={}, doubts=[], unmatched_lines=0)
    with Store(tmp_path / "lab.db") as store, store.writing() as connection:
        warm = replace(sample, temperature="20 °C")
        for minutes in (range(58), [58], [59], range(60, 65)):
            air_log.log_samples("room", {str(minute): warm for minute in minutes}, connection)
    office("verify")
    with unguarded(office) as store:
        store.create_function("warmer", 1, warmer)
        for trigger in ("air_no_update", "air_blocks_no_update", "air_blocks_no_delete"):
            store.execute(f"DROP TRIGGER {trigger}")
        store.executescript(statement)
    assert words in str(faults(office))


@pytest.mark.of_a_file
async def test_a_store_that_vanishes_raises_the_alarm_and_no_empty_one_is_made(tmp_path):
    store, away = tmp_path / "lab.db", tmp_path / "away"
    async with laboratory(tmp_path, demo_job()) as lab:
        store.rename(away)
        await until(lambda: lab.service.recorder.alarm)
        assert ("has vanished" in lab.service.recorder.alarm, store.exists()) == (True, False)
        away.rename(store)
        await until(lambda: not lab.service.recorder.alarm)
        await lab.weigh()
    store.unlink()
    assert (
        "has vanished"
        in Office(tmp_path)("register", "add", "set", "S", "model=x", status=2).stderr
    )
    for words in ("has vanished", "was exchanged"):
        with pytest.raises(InputError, match=words):
            async with laboratory(tmp_path, demo_job()):
                pass
        Store(store, create=True).close()
