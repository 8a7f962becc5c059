"""Files that could be misread in silence: zones, letters, formulas and other items' rows."""

import time
import zipfile

import pytest
from helpers.office_commands import Office
from helpers.sheets import case, kilogram_job
from openpyxl import Workbook

from counterpoise.procedures.sheets.document import parse_toml

AIR = "Temperature (°C),Pressure (hPa),Humidity (%)"
CYCLES = ("0.00,1.52,1.55,0.02", "0.03,1.54,1.57,0.05", "0.04,1.59,1.58,0.06")


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


@pytest.fixture
def zone(monkeypatch):
    def set_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield set_to
    monkeypatch.undo()
    time.tzset()


def temperatures(office, times, log, *options, day="2026-03-16", status=0):
    rows = "".join(f"{at},{row}\n" for at, row in zip(times, CYCLES, strict=True))
    files = (
        office.write("job.toml", kilogram_job()),
        office.write("r.csv", f"Time,A1,B1,B2,A2\n{rows}"),
    )
    done = office(
        "import",
        *files,
        "--air",
        office.write("log.csv", log),
        "--date",
        day,
        *options,
        status=status,
    )
    return (
        done.stderr if status else set(parse_toml(office("export", 1).stdout)["air"]["temperature"])
    )


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ('"Date Time, GMT+09:00"', "2026-03-16 {}:00"),
        ("DateTimeUTC+9", "2026-03-16 {}:00"),
        ("Time (+09:00)", "2026-03-16 {}:00"),
        ('"Date, GMT+09:00",Time', "2026-03-16,{}:00"),
        ("DateTime,UTCOffset", "2026-03-16 {}:00,+09:00"),
        ("Time,Time zone", "2026-03-16 {}:00,9"),
        ("Time", "2026/03/16 {}:00:00 +09:00"),
        ("Time", "2026-03-16T{}:00:00.000+0900"),
    ],
)
def test_a_loggers_zone_is_found_wherever_it_stands(office, zone, heading, cell):
    zone("UTC0")
    log = f"{heading},{AIR}\n{cell.format(10)},23.0,980.0,60\n{cell.format(19)},20.4,1001.2,46\n"
    assert temperatures(office, ["2026-03-16 10:00"] * 3, log) == {"20.4 °C"}


def test_the_two_passes_of_a_repeated_hour_are_told_apart(office, zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    samples = [f"2025-10-26 02:{minute}0,{t},1008.1,47\n" for t in (20, 22) for minute in range(6)]
    log, day = f"Time,{AIR}\n{''.join(samples)}", "2025-10-26"
    assert "came twice" in temperatures(
        office, ["2025-10-26 01:00Z"] * 3, f"Time,{AIR}\n{samples[0]}", day=day, status=2
    )
    assert temperatures(office, ["2025-10-26 01:10Z"] * 3, log, day=day) == {"22 °C"}


def test_a_letter_that_reaches_two_files_is_refused_until_the_file_is_named(office):
    log = f"Time,Temperature (°C),{AIR}\n2026-03-16 10:00,20.4,22.9,1001.2,46\n"
    times = ["2026-03-16 10:00"] * 3
    assert "log.csv: column C" in temperatures(office, times, log, status=2)
    temperatures(office, times, log, "--column", "column C=ignore", status=2)
    assert temperatures(office, times, log, "--column", "log.csv: column C=ignore") == {"20.4 °C"}


def test_only_the_rows_of_the_jobs_flask_are_taken(office):
    job = case("volume-flask-10l") | {"fillings": 2, "run": {"operator": "O", "date": "2026-03-16"}}
    del job["filling"]
    rows = "F-1,2143.6,12122.1,20.9\n,2143.7,12122.0,21.0\nF-2,2143.6,12112.1,20.9\n,2143.7,12112.0,21.0\n"
    table = office.write("r.csv", f"Kolben,Empty (g),Full (g),Water temperature (°C)\n{rows}")
    office("import", office.write("job.toml", job), table, status=2)
    job["vessel"]["id"] = "F-2"
    (found,) = office.json("import", office.write("job.toml", job), table)["results"]
    assert found["value"] == pytest.approx(9998.5097)


def workbook(office, *rows, hidden=None):
    book = Workbook()
    for row in (("ID", "Nominal", "Correction (mg)", "U (mg)", "k factor"), *rows):
        book.active.append(row)
    if hidden:
        book.active.row_dimensions[hidden].hidden = True
    book.save(office.folder / "w.xlsx")
    return office.folder / "w.xlsx"


def test_a_column_of_k_is_not_overruled_by_a_value_for_all_rows(office):
    office("register", "import", workbook(office, ("W1", "1 kg", 0.3, 0.4, 3)), "--with", "k=2")
    assert office.json("register", "list", "weight")["entries"][0]["certificates"][0]["k"] == 3
    unknown = office.write("w.csv", "ID,Nominal,Correction (mg),U (mg),Faktor\nW2,1 kg,0.3,0.4,3\n")
    office("register", "import", unknown, "--with", "k=2", status=2)


def test_a_formulas_placeholder_is_no_zero(office):
    path, stale = workbook(office, ("W1", "1 kg", "=0.25+0.06", 0.4, 2)), office.folder / "s.xlsx"
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(stale, "w") as copy:
        assert b'fullCalcOnLoad="1"' in source.read("xl/workbook.xml")
        for name in source.namelist():
            copy.writestr(
                name,
                source.read(name)
                .replace(b"<v></v>", b"<v>0</v>")
                .replace(b"<v />", b"<v>0</v>")
                .replace(b"<v/>", b"<v>0</v>"),
            )
    assert "row 2" in office("register", "import", stale, status=2).stderr


def test_a_failed_formula_a_hidden_row_and_a_far_column_are_named(office):
    sound = ("W1", "1 kg", 0.3, 0.4, 2)
    assert (
        "row 3"
        in office(
            "register", "import", workbook(office, sound, ("#N/A", *sound[1:])), status=2
        ).stderr
    )
    assert (
        "200 columns"
        in office(
            "register", "import", workbook(office, (*sound, *[None] * 199, 8391)), status=2
        ).stderr
    )
    assert "HIDDEN" in office("register", "import", workbook(office, sound, hidden=2)).stdout
