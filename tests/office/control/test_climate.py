"""The rooms' air: excursions, gaps, files and alarms."""

import io
from datetime import UTC, date, datetime, timedelta

import openpyxl
from helpers.certificate_files import pdf_text
from helpers.office_commands import Office

from counterpoise.daemon.instruments.room_alarms import RoomAlarms
from counterpoise.daemon.recorder import Recorder
from counterpoise.office import office as rooms
from counterpoise.office.config import load_config
from counterpoise.office.control.climate import climate
from counterpoise.records import journal
from counterpoise.records.air import air_log
from counterpoise.records.events import RoomAlarm
from counterpoise.records.events.air_values import LoggerSample

LOGGER = {"name": "room", "protocol": "vaisala-ptu300", "port": "nowhere", "interval": "1 h"}
SETTINGS = {"logger": [LOGGER | {"room": {"temperature": ["18 °C", "23 °C"]}}]}
START = datetime(2025, 1, 1, 12, tzinfo=UTC)


def sample(warmth):
    empty = {"indicated": {}, "certificates": {}, "doubts": [], "unmatched_lines": 0}
    return LoggerSample(raw=f"={warmth}\r\n", temperature=f"{warmth} °C", **empty)


def test_one_sample_beyond_the_limits_shows_in_a_year(tmp_path):
    office, warmths = Office(tmp_path, SETTINGS), {4000: 23.1, 6000: 17.5, 6001: 17.0}
    hours = [hour for hour in range(8700) if not 100 < hour < 110]
    samples = {
        journal.timestamp(START + timedelta(hours=n)): sample(warmths.get(n, 20)) for n in hours
    }
    config = load_config(office.config)
    with rooms.open_store(config, create=True) as store:
        with store.writing() as connection:
            air_log.log_samples(store.own("room"), samples, connection)
        found = climate(rooms.Office(config, store), date(2025, 1, 2), date(2025, 12, 29))
    assert [(e.start - START, e.worst) for e in found.excursions] == [
        (timedelta(hours=4000), 23.1),
        (timedelta(hours=6000), 17.0),
    ]
    assert [gap.end - gap.start for gap in found.gaps] == [timedelta(hours=10)]
    (plot,) = found.plots
    assert (min(r[1] for r in plot.ranges), max(r[2] for r in plot.ranges)) == (17.0, 23.1)
    for name in ("a.svg", "a.pdf", "a.csv", "a.xlsx"):
        office("climate", "--since", "2025-06-15", "--until", "2025-06-20", "-o", tmp_path / name)
    assert "23.1 °C" in pdf_text(tmp_path / "a.pdf")
    assert ",23.1,,,'=23.1" in (tmp_path / "a.csv").read_text(encoding="utf-8-sig")
    last = openpyxl.load_workbook(io.BytesIO((tmp_path / "a.xlsx").read_bytes())).active["F145"]
    assert (last.value, last.data_type) == ("=20", "s")


async def test_an_alarm_is_raised_once_also_across_a_restart(tmp_path):
    config = load_config(Office(tmp_path, SETTINGS).config)
    with rooms.open_store(config, create=True) as store:
        recorder = Recorder(store)
        for warmths in (
            [20, 23.1, 22.9, 23.2, 23.1],
            [23.3, *[22] * 10, None, None, None, None, 22],
        ):
            alarms = RoomAlarms(config.logger[0])
            alarms.recall(store)
            for each in warmths:
                await (
                    alarms.on_sample(recorder, sample(each))
                    if each
                    else alarms.on_silence(recorder)
                )
        recorder.close()
        told = [e for e in journal.events_after(store, 0) if isinstance(e, RoomAlarm)]
    assert [(each.about, each.is_on) for each in told] == [
        ("temperature", True),
        ("temperature", False),
        ("silence", True),
        ("silence", False),
    ]
