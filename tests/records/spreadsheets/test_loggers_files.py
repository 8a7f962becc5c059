"""Loggers' files in many layouts give the known air, or stop at a named cause."""

import csv
import io
import os
import random
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from helpers.office_commands import Office
from helpers.sheets import kilogram_job

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import parse_quantity
from counterpoise.procedures.sheets.document import parse_toml
from counterpoise.records.spreadsheets.air_rows import Period, air_of_log
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.user_files import UserFile

LAYOUTS = int(os.environ.get("FUZZ_EXAMPLES", "60"))
# Each is an hour after the clocks have changed, or an ordinary morning.
WEIGHINGS = [
    ("Europe/Berlin", datetime(2026, 10, 25, 1, 30, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2026, 3, 29, 1, 30, tzinfo=UTC)),
    ("America/New_York", datetime(2026, 11, 1, 6, 30, tzinfo=UTC)),
    ("Asia/Tokyo", datetime(2026, 3, 4, 1, 0, tzinfo=UTC)),
    ("Asia/Taipei", datetime(2026, 5, 12, 15, 50, tzinfo=UTC)),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d/%m/%y", "%y/%m/%d", "%d/%b/%Y", "%y. %m. %d."]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M:%S %p"]
NAMES = {
    "temperature": ["Temperature", "Temp", "温度", "Ch 1"],
    "humidity": ["Humidity", "RH", "湿度", "Ch 2"],
    "pressure": ["Pressure", "Barometer", "気圧", "Ch 3"],
    "dew": ["Dew point", "DewPt", "露点", "Ch 4 dew point"],
}
UNITS = {"temperature": "°C", "humidity": "%RH", "pressure": "hPa", "dew": "°C"}


@pytest.fixture
def zone(monkeypatch):
    def set_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield set_to
    monkeypatch.undo()
    time.tzset()


def true_air(step):
    """Each sample differs, so that one of another time cannot pass."""
    return {
        "temperature": 20 + step / 100,
        "humidity": 45 + step / 10,
        "pressure": 1000 + step / 10,
        "dew": 12 + step / 100,
    }


def logger_file(chance, local, weighed):
    quantities = [q for q in NAMES if q in ("temperature", "humidity") or chance.random() < 0.6]
    chance.shuffle(quantities)
    language, mark = chance.randrange(4), chance.choice(".,")
    names, units = [NAMES[q][language] for q in quantities], [UNITS[q] for q in quantities]
    day, clock, in_utc = chance.choice(DATES), chance.choice(CLOCKS), chance.random() < 0.3
    forms = chance.choice([[f"{day} {clock}"], [f"{clock} {day}"], [day, clock], [clock, day]])
    when = ["Time (UTC)" if in_utc else "Time"] * len(forms)
    if len(forms) == 2:
        when[forms.index(day)] = "Date"
    blank, pairs = [""] * len(when), list(zip(names, units, strict=True))
    rows = chance.choice([[], [["Room 2"], ["Started:", "09:30"], ["Samples", "61"]] * 12])
    rows += chance.choice([
        [[*when, *(f"{name} [{unit}]" for name, unit in pairs)]],
        [[*when, *(f"{name}, {unit} (S/N: 4711008)" for name, unit in pairs)]],
        [[*when, *names], [*blank, *units]],
        [[*when, *names], [*blank, *["Room 2"] * len(names)], [*blank, *units], ["[data]"]],
    ])  # fmt: skip
    for step in range(-30, 31):
        moment = (weighed + timedelta(minutes=10 * step)).astimezone(UTC if in_utc else local)
        figures = [f"{true_air(step)[q]:.2f}".replace(".", mark) for q in quantities]
        rows.append([*map(moment.strftime, forms), *figures])
        if chance.random() < 0.05:
            event = chance.choice([["Door opened"], ["---"] * len(names)])
            rows.append([*map((moment + timedelta(minutes=1)).strftime, forms), *event])
    rows += chance.choice([[], [["Mean", *blank[1:], *figures], ["Serial number", "4711008"]]])
    text = io.StringIO()
    csv.writer(text, delimiter=";" if mark == "," else chance.choice(",\t")).writerows(rows)
    return UserFile("log.csv", text.getvalue().encode()), set(quantities) - {"dew"}


def air_at(file, moment):
    period = Period(moment.astimezone().date(), {1: [moment.astimezone()]}, None)
    series, _ = air_of_log(file, period, Layouts())
    return {q: [parse_quantity(each.text, q) for each in own] for q, own in series.items()}


def test_a_loggers_file_in_any_layout(zone):
    read = 0
    for seed in range(LAYOUTS):
        chance = random.Random(seed)
        name, weighed = chance.choice(WEIGHINGS)
        zone(name)
        file, quantities = logger_file(chance, ZoneInfo(name), weighed)
        try:
            found = air_at(file, weighed)
        except InputError as error:
            assert "ambiguous" in str(error), (seed, file.text()[:900])
            continue
        known = {"temperature": [20], "humidity": [45], "pressure": [100_000]}
        assert found == {quantity: known[quantity] for quantity in quantities}, seed
        read += 1
    assert read > 0.9 * LAYOUTS


def plain(header, *rows):
    lines = [header, *(f"2026-03-16 10:{10 * n:02},{row}" for n, row in enumerate(rows))]
    return UserFile("log.csv", "\n".join(lines).encode())


@pytest.mark.parametrize(
    "heading", ["Bath (°C)", "Temperature (water) (°C)", "Charge (%)", "QNH [hPa]", "Ch 2"]
)
def test_a_column_that_may_not_be_the_air_is_asked_about(heading):
    known = "Pressure (hPa)" if "hPa" not in heading else "RH (%)"
    with pytest.raises(InputError) as refusal:
        air_at(plain(f"Time,{known},{heading}", "1000,19.5"), datetime(2026, 3, 16, 10))
    assert (refusal.value.need, refusal.value.about["column"]) == (Need.COLUMN_MEANING, heading)


def test_two_nameless_thermometers_are_asked_about():
    with pytest.raises(InputError, match="both seem to hold the temperature"):
        air_at(plain("Time,Ch 1 (°C),Ch 2 (°C)", "20.1,9.5"), datetime(2026, 3, 16, 10))


def test_a_second_table_is_not_read_under_the_headings_of_the_first():
    text = "Time,Temperature (°C)\n2026-03-16 10:00,20\nTime,Humidity (%)\n2026-03-16 10:00,28\n"
    with pytest.raises(InputError, match="Row 3 seems to begin another table"):
        air_at(UserFile("log.csv", text.encode()), datetime(2026, 3, 16, 10))


READINGS = ["10:00,0.00,1.52,1.55,0.02", "10:10,0.03,1.54,1.57,0.05", "10:20,0.04,1.59,1.58,0.06"]


@pytest.mark.parametrize("source", ["job", "readings", "barometer"])
def test_the_pressure_may_come_from_elsewhere(tmp_path, source):
    office, job = Office(tmp_path), kilogram_job()
    pressures = ["1001.1 hPa", "1001.2 hPa", "1001.3 hPa"]
    log = plain("Time,Temperature (°C),RH (%)", "20.1,45", "20.2,45", "20.3,45")
    options, rows = ["--air", office.write("log.csv", log.text())], ["Time,A1,B1,B2,A2", *READINGS]
    if source == "job":
        job["air"] = job["air"] | {"pressure": pressures}
    elif source == "readings":
        rows = [f"{row},{p}" for row, p in zip(rows, ["Pressure", *pressures], strict=True)]
    else:
        at = zip(("09:58", "10:08", "10:18", "11:00"), [*pressures, "990 hPa"], strict=True)
        lines = ["Time,Pressure", *(f"2026-03-16 {clock},{p}" for clock, p in at)]
        options += ["--air", office.write("p.csv", "\n".join(lines))]
    files = office.write("job.toml", job), office.write("r.csv", "\n".join(rows))
    office("import", *files, *options, "--date", "2026-03-16")
    air = parse_toml(office("export", 1).stdout)["air"]
    assert (air["cycle"], air["pressure"]) == ([1, 2, 3], pressures)
    assert air["temperature"] == ["20.1 °C", "20.2 °C", "20.3 °C"]
    twice = office("import", *files, *options, *options[:2], "--date", "2026-03-16", status=2)
    assert "has the temperature too" in twice.stderr


def test_a_spreadsheets_numbers_are_times_and_a_time_that_is_none_stops_the_import(tmp_path):
    office, days = Office(tmp_path), ["46097.4166666667", "46097.4236111111", "46097.4305555556"]
    log = ["Time,Temperature (°C),RH (%),Pressure (hPa)", "46097.39,22,45,1000"]
    log += [f"{day},20.{n},45,1000" for n, day in enumerate(days)]

    def imported(times, status):
        rows = [f"{at}{row[5:]}" for at, row in zip(times, READINGS, strict=True)]
        table = office.write("r.csv", "\n".join(["Time,A1,B1,B2,A2", "-,-,-,-,-", *rows]))
        files = office.write("job.toml", kilogram_job()), table
        air = "--air", office.write("log.csv", "\n".join(log))
        return office("import", *files, *air, "--date", "2026-03-16", status=status)

    assert "'10:7O' is not a time" in imported(["10:00", "10:7O", "10:20"], 2).stderr
    imported(days, 0)
    temperatures = parse_toml(office("export", 1).stdout)["air"]["temperature"]
    assert temperatures == ["20.0 °C", "20.1 °C", "20.2 °C"]


JUNE = datetime(2026, 6, 2, 7, 10, tzinfo=UTC)  # 09:10 in Berlin


def of_a_day(hours, above="", below="", heading="Time"):
    """A file whose clock is so many hours before UTC. It is 20 °C at that moment alone."""
    times = (JUNE + timedelta(hours=hours + step) for step in range(-3, 4))
    rows = [f"{at:%Y-%m-%d %H:%M},{17 + n}" for n, at in enumerate(times)]
    lines = [above, f"{heading},Temperature (°C)", *rows, "", below]
    return UserFile("log.csv", "\n".join(lines).encode())


@pytest.mark.parametrize(("hours", "texts"), [
    (9, {"above": "Time zone,Asia/Tokyo"}),
    (-4, {"above": "Time zone,America/New_York\nDaylight saving,On"}),
    (9, {"above": "UTC offset,+09:00"}),
    (9, {"above": "Time zone,+09:00"}),
    (1, {"above": "Time zone,UTC+01:00\nDaylight saving,Off"}),
    (0, {"above": "Time zone,Coordinated Universal Time"}),
    (0, {"below": "All times are UTC"}),
    (0, {"heading": "time_utc"}),
    (8, {"heading": "北京时间"}),
    (2, {"above": "Time zone,Local"}),
    (2, {"above": "Started,2026-06-02 06:10 GMT+02:00"}),
    (2, {"above": "Created,2026-06-03 08:00 UTC", "heading": "Time (local)"}),
    (9, {"above": "Created,2026-06-03 08:00 UTC\nTime zone,UTC+9"}),
])  # fmt: skip
def test_a_zone_that_is_stated_around_the_table(zone, hours, texts):
    zone("Europe/Berlin")
    assert air_at(of_a_day(hours, **texts), JUNE) == {"temperature": [20]}


@pytest.mark.parametrize("above", [
    "Time zone,JST",
    "UTC offset,120",
    "Zeitbasis,Winterzeit",
    "Report created,2026-06-03 08:00 UTC",
    'Time zone,"(UTC+01:00) Amsterdam, Berlin"',
    "Time zone,UTC+01:00\nDaylight saving,On",
    "Time zone,UTC+1\nAll times are UTC",
])  # fmt: skip
def test_a_zone_that_is_not_sure_is_asked_about(zone, above):
    zone("Europe/Berlin")
    with pytest.raises(InputError) as refusal:
        air_at(of_a_day(2, above), JUNE)
    assert (refusal.value.need, refusal.value.about["column"]) == (Need.COLUMN_MEANING, "Time")
    period = Period(JUNE.date(), {1: [JUNE]}, None)
    series, _ = air_of_log(of_a_day(2, above), period, Layouts({"Time": "time (local)"}))
    assert [each.text for each in series["temperature"]] == ["20 °C"]


@pytest.mark.parametrize("times", [
    ("1780384200", "1780387800"),
    ("02-Jun-2026 09:10:00 AM CEST", "02-Jun-2026 10:10:00 AM CEST"),
])  # fmt: skip
def test_unix_seconds_and_our_own_zones_abbreviation(zone, times):
    zone("Europe/Berlin")
    text = "Timestamp,Temperature (°C)\n{},20\n{},21".format(*times)
    assert air_at(UserFile("log.csv", text.encode()), JUNE) == {"temperature": [20]}


def at_ten(text):
    lines = text.replace("@", "2026-03-16 ").split("|")
    return air_at(UserFile("log.csv", "\n".join(lines).encode()), datetime(2026, 3, 16, 10))


@pytest.mark.parametrize("text", [
    "Time,Temperature (°C),,|,Min,Max,Avg|@10:00,19,22,20",
    "Time,Temperature (°C) min,Temperature (°C) avg|@10:00,19,20",
    "Time,Outdoor Temperature (°C),Indoor Temperature (°C)|@10:00,9,20",
    "Channel 1: Dew point|Time,Ch1 (°C),Ch2 (°C)|@10:00,12,20",
    "Date,Time,AM/PM,Temperature (°C)|@,10:00,AM,20|@,10:00,PM,23",
    "Time,Temperature (°C)|@09:50,19|@10:00,20|@10:10,21||Maximum|@10:00,21",
    "Time,Temperature (°C),Event|@10:00,20,|@10:00,25,Alarm limit changed|@10:10,21,",
    "Time,Temperature (°C)|@09:50,19|@10:00,20|@09:50,19|@10:10,21",
    "Temperature unit: °F|Time,Temperature|@10:00,68",
    "Time,temperature_c|@10:00,20",
    "Time,PTemp_C,AirTC_Avg|TS,Deg C,Deg C|,Smp,Avg|@10:00,22,20",
    "Time,Temperature (°C),Quality|@10:00,18,Bad|@10:05,20,Good",
    "Time,Ch1_Value,Ch1_Unit|@10:00,68,Degree F",
    "Time,Ch: 1 - Temperature (°C)|@10:00,20",
    "Start: 00:00,Minimum|K:1 [°C],18||Datum/Uhrzeit,K:1 [°C]|@10:00,20|@10:10,21",
])  # fmt: skip
def test_only_the_rooms_own_sample_is_taken(text):
    assert at_ten(text) == {"temperature": [pytest.approx(20)]}


@pytest.mark.parametrize(("text", "words"), [
    ("Time,Location,Temperature (°C)|@10:00,Store,24|@10:01,Mass lab,20", "rooms or sensors"),
    ("Time,Id,Temp (°C)|@10:00,1,24|@10:01,2,20|@10:10,1,24|@10:11,2,20", "rooms or sensors"),
    ("Time,Temperature (°C)|@10:00,24|@10:10,24|@10:01,20|@10:11,20", "turn back near row 4"),
    ("Time,Pressure|,Sea level|,hPa|@10:00,1013", "not your room's air"),
    ("Pressure: reduced to sea level|Time,Pressure (hPa)|@10:00,1013", "not your room's air"),
    ("Time,Temperature (°C),Ext. Temperature (°C)|@10:00,22,20", "may be the room's temperature"),
    ("Time,Temp (°C),Time,Pressure (hPa)|@10:00,20,@07:00,990", "has other times"),
    ("Uhrzeit (MEZ),Temp (°C)|@10:00,20", "does not settle its time zone"),
    ("Time,Pressure (hPa),Station pressure (hPa)|@10:00,1013,965", "both seem to hold"),
])  # fmt: skip
def test_samples_that_may_be_of_another_place_stop_the_import(text, words):
    with pytest.raises(InputError, match=words):
        at_ten(text)
