"""The register, what jobs take from it, and the history that rests on it."""

from datetime import date

import openpyxl
import pytest
from helpers.json_events import named
from helpers.office_commands import Office
from helpers.sheets import EXAMPLES, case, demo_job
from helpers.simulated_lab import laboratory

from counterpoise import InputError
from counterpoise.metrology.control_charts import Observed, chart
from counterpoise.procedures.sheets.document import parse_toml

HEADER = "ID,Nominal,Material,Correction (mg),U (mg),k,Certificate,Calibrated,Due,Adjusted\n"
HISTORY = HEADER + (
    "R1,1 kg,stainless steel,0.50,0.4,2,C-3,2025-01-10,2036-01-10,\n"
    "R1,1 kg,stainless steel,0.30,0.4,2,C-2,2023-01-10,2025-01-10,yes\n"
    "R1,1 kg,stainless steel,-4.0,0.4,2,C-1,2021-01-10,2023-01-10,\n"
)


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def reference_on(office, day):
    job = case("kilogram-job") | {"reference": "R1", "run": {"date": day}}
    return next(w for w in office.resolved(job)["weight"] if w["id"] == "R1")


def test_a_job_takes_the_certificate_of_its_day_and_the_drift_so_far(office):
    office.stock()("register", "import", office.write("r.csv", HISTORY))
    now, then = reference_on(office, date(2026, 1, 1)), reference_on(office, date(2024, 1, 1))
    assert (now["certificate"], now["correction"], now["drift"]) == ("C-3", "0.50 mg", "200 µg")
    assert (then["certificate"], then["drift"]) == ("C-2", "200 µg")  # its own u
    assert (
        "0 new, 0 changed, 3 unchanged"
        in office("register", "import", office.folder / "r.csv").stdout
    )
    assert len(office.json("register", "show", "R1")["entries"][0]["certificates"]) == 3
    since_adjusted = [point["source"] for point in office.json("chart", "R1")["points"]]
    assert since_adjusted == ["certificate C-2", "certificate C-3"]


def test_a_certificate_from_the_future_is_refused(office):
    slip = office.write("r.csv", HISTORY.replace("2025-01-10,2036-01-10", "2205-01-10,"))
    assert "2205-01-10 is in the future" in office("register", "import", slip, status=2).stderr


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (
            "R2,1 kg,brass,abc,0.4,2,C,2025-01-10,,",
            "row 3, column D ('Correction (mg)'): 'abc' is not a number",
        ),
        (
            "R2,1000,brass,0.1,0.4,2,C,2025-01-10,,",
            "row 3, column B ('Nominal'): '1000' has no unit",
        ),
        (
            'R2,"1,000 g",brass,0.1,0.4,2,C,2025-01-10,,',
            "column B ('Nominal'): '1,000' is ambiguous",
        ),
        (
            "R2,1 kg,bras,0.1,0.4,2,C,2025-01-10,,",
            "column C ('Material'): 'bras' is not known. Did you mean 'brass'",
        ),
        (
            "R2,1 kg,brass,0.1,0.4,2,C,03/04/2026,,",
            "column H ('Calibrated'): '03/04/2026' is ambiguous",
        ),
        (
            "R2,1 kg,brass,0.1,0.4,,C,2025-01-10,,",
            "row 3, column E ('U (mg)'): `U` needs its coverage factor",
        ),
        ("R2,1 kg,brass,0.1,0.4,2,C,2025-01-10,2024-01-10,", "column I ('Due')"),
        ("R1,1 kg,brass,0.2,0.4,2,C,2025-01-10,,", "row 2 has this id with other values"),
        ("R1,2 kg,brass,0.2,0.4,2,D,2026-01-10,,", "Another weight needs another id"),
    ],
)
def test_a_fault_names_its_row_and_column_and_nothing_is_taken(office, row, words):
    path = office.write("r.csv", f"{HEADER}R1,1 kg,brass,0.1,0.4,2,C,2025-01-10,,\n{row}\n")
    assert words in office("register", "import", path, status=2).stderr
    assert office.json("register", "list")["entries"] == []


def test_a_workbook_with_a_sheet_for_each_kind(office):
    book = openpyxl.Workbook()
    sheets = {
        "Weights": [
            ["Our weights"],
            [],
            ["No.", "ID", "Nominal", "Unit", "Class", "Error [mg]", "U (mg, k=2)", "Cal date"],
            [1, 1001, 200, "g", "CLASS F1", -0.25, 0.3, date(2026, 2, 3)],
        ],
        "Sensors": [
            ["ID", "Quantity", "Cert", "Unit", "Indication", "Error", "U", "k"],
            ["room", "Temperature", "T1", "°C", 25, 0.1, 0.06, 2],
            ["room", "Temperature", "T1", "°C", 15, -0.1, 0.06, 2],
        ],
        "Customers": [["ID", "Company", "Address"], ["c", "計量株式会社", "東京都"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := office.folder / "register.xlsx")
    assert "IGNORED" in office("register", "import", path, "--dry-run").stdout
    assert office.json("register", "list")["entries"] == []
    office("register", "import", path)
    weight, sensor, customer = office.json("register", "list")["entries"]
    assert weight["details"] == {"id": "1001", "nominal": "200 g", "class": "F1"}
    assert weight["certificates"] == [
        {"correction": "-0.25 mg", "U": "0.3 mg", "k": 2, "calibrated": "2026-02-03"}
    ]
    assert (sensor["certificates"][0]["errors"], customer["details"]["name"]) == (
        [[15, -0.1], [25, 0.1]],
        "計量株式会社",
    )


async def test_an_expired_certificate_needs_a_reason_and_a_later_change_alters_nothing(tmp_path):
    job = {k: v for k, v in demo_job(cycles=1).items() if k != "weight"}
    async with laboratory(tmp_path, job, job=demo_job(cycles=1)) as lab:
        office = Office(tmp_path, lab.settings)
        with pytest.raises(InputError, match=r"'R1' is neither described in the job nor in"):
            await lab.start()
        office("register", "import", office.write("r.csv", HISTORY.replace("2036", "2026")))
        office("register", "add", "weight", "T1", "nominal=1 kg", "material=brass")
        with pytest.raises(InputError, match="certificate of R1 was due on 2026-01-10"):
            await lab.start()
        ending = await lab.weigh(text="it is booked for next week")
    assert any("Tester went ahead: it is booked for next week" in w for w in ending["warnings"])
    office(
        "register",
        "add",
        "weight",
        "R1",
        "correction=9 mg",
        "U=1 mg",
        "k=2",
        "calibrated=2026-02-01",
    )
    assert (
        office.json("evaluate", office.write("w.toml", office("export", 1).stdout))["results"]
        == ending["results"]
    )


async def test_a_comparators_figures_come_from_its_last_qualification(tmp_path):
    qualifying = case("comparator-job")
    async with laboratory(tmp_path, qualifying, id=qualifying["instrument"]["id"]) as lab:
        office = Office(tmp_path, lab.settings)
        office(
            "register",
            "add",
            "instrument",
            qualifying["instrument"]["id"],
            "d=0.01 mg",
            "repeatability=9 mg",
            "offset_ratio=0.2",
        )
        figures = (await lab.weigh())["figures"]["job_keys"]
        lab.document = {k: v for k, v in demo_job(cycle="ABBA").items() if k != "instrument"}
        taken = parse_toml(lab.service.runners[await lab.start()].state.started.job)["instrument"]
    assert [taken[key] for key in ("repeatability", "eccentricity")] == [
        figures["repeatability"],
        figures["eccentricity"],
    ]
    # A simulated qualification never serves a real job.
    assert (
        office.resolved(lab.document | {"instrument": taken["id"]})["instrument"]["repeatability"]
        == "9 mg"
    )


async def test_a_balance_job_takes_the_references_and_a_sensor_its_certificate(tmp_path):
    office = Office(tmp_path).stock()
    job = {
        "procedure": "balance",
        "method": "euramet-cg18",
        "unit": "g",
        "instrument": {"max": "220 g", "d": "0.1 mg"},
        "cg18": {"buoyancy": case("balance-job")["cg18"]["buoyancy"], "temperature_range": "5 K"},
    }
    async with laboratory(tmp_path, job, job=office.resolved(job)) as lab:
        lab.bench.air.swing = 0
        ending = await lab.weigh()
    used = {name for reading in named(lab.events, "reading") for name in reading["load"]}
    assert {name for name in lab.events[0]["items"]["standard"] if name[:2] == "E2"} == used
    assert (ending["event"], named(lab.events, "air")[0]["temperature"]) == ("result", "20.3029 °C")


def test_trace_follows_a_weight_that_was_calibrated_here(office):
    office.stock().import_kilogram()
    office("register", "adopt", 1, "--due", "2027-06-01")
    office("register", "add", "weight", "X", "nominal=1 kg", "class=M1", "material=brass")
    second = office.write(
        "second.toml", case("kilogram-job") | {"reference": "B17-1kg", "test": "X"}
    )
    office.import_kilogram(second, "2026-07-01")
    office(
        "register",
        "add",
        "weight",
        "B17-1kg",
        "correction=1 mg",
        "U=1 mg",
        "k=2",
        "calibrated=2026-08-01",
        "certificate=elsewhere",
    )
    office.import_kilogram(second, "2026-09-01")
    first, later = office.json("trace", "E2-1kg")["runs"]
    assert (first["customer"], later["run"], later["through"]) == (
        "Example Pharma Ltd",
        2,
        "B17-1kg, from run 1",
    )
    assert len(office.json("trace", "E2")["runs"]) == 2
    assert "never had" in office("trace", "E2-1kg", "--certificate", "another", status=2).stderr
    assert "Did you mean 'E2-1kg'" in office("trace", "E2-1k", status=2).stderr
    assert [run["id"] for run in office.json("history", "pharma")["runs"]] == [1]
    assert [
        run["id"]
        for run in office.json("history", "--since", "2026-07-01", "--until", "2026-07-01")["runs"]
    ] == [2]
    first, second = office.json("chart", "X", "--output", office.folder / "x.svg")["points"]
    assert second["E_n"] == pytest.approx(
        (second["value"] - first["value"]) / (first["U"] ** 2 + second["U"] ** 2) ** 0.5
    )
    assert "in control" in office("chart", "kilogram").stdout


def test_check_standards_feed_the_charts(office):
    sheet = case("design-nist-52211") | {
        "test": ["W1"],
        "run": {"date": date(2026, 1, 5), "operator": "x"},
    }
    office("import", office.write("d.toml", sheet))
    (point,) = office.json("chart", "W4")["points"]
    # The Mass Code's report: 1.70918 mg observed, t = 1.21, and a standard deviation of 0.2313 mg.
    assert (point["value"], point["action"][1] - point["centre"]) == pytest.approx(
        (1.70918, 3 * 0.2313), abs=1e-5
    )


def test_control_limits():
    steady = [Observed("", "", x, 9.0) for x in (1, -1, 1, -1, 1, -1, 1, -1)]
    # s = 1.069, and a ninth point differs from the mean of eight by s·√(9/8) = 1.134.
    # For 7 degrees of freedom, the GUM's table G.2 has t = 2.43 at 95.45 % and 4.53 at 99.73 %.
    assert [chart([*steady, Observed("", "", x, 9.0)])[-1].state for x in (2.7, 2.8, 5.2)] == [
        "in control",
        "warning",
        "action",
    ]
    # χ² of 4 degrees of freedom: 11.37 at 97.725 % and 17.80 at 99.865 %.
    last = chart([Observed("", "", 1.0, dof=10**6), Observed("", "", 1.0, dof=4)])[-1]
    assert (last.warning[1], last.action[1]) == pytest.approx(
        ((11.37 / 4) ** 0.5, (17.80 / 4) ** 0.5), abs=1e-3
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("B2 (mg),A2", "A3 (mg),A2"), "row 4, column D ('A3 (mg)'): 'A3' does not fit"),
        (("1.57", ""), "row 5, column D"),
        (("3,0.04", "Mean,0.04"), "row 6, column A ('Cycle'): The row is labelled"),
        (
            (
                (
                    "A1 (mg),B1 (mg),B2 (mg),A2 (mg),Temperature (°C),Pressure (hPa),Humidity"
                    " (%)\n1,0.00,"
                ),
                "A1,B1,B2,A2,T (°C),P (hPa),RH (%)\n1,1000.00002,",
            ),
            "row 4, column B ('A1'): As 1000.00002 mg, it has digits far below d",
        ),
        (("Pressure (hPa)", "Pressure"), "column G ('Pressure'): '1008.2' has no unit"),
        (("3,0.04,1.59,1.58,0.06,20.5,1008.1,48\n", ""), "calls for 12 readings, but there are 8"),
    ],
)
def test_faults_in_imported_readings(office, change, words):
    path = office.write(
        "r.csv", (EXAMPLES / "kilogram-readings.csv").read_text(encoding="utf-8").replace(*change)
    )
    done = office.stock()(
        "import",
        EXAMPLES / "kilogram-job.toml",
        path,
        "--date",
        "2026-06-01",
        "--weighed-by",
        "x",
        status=2,
    )
    assert (words in done.stderr, office.json("history")["runs"]) == (True, [])


def test_readings_one_to_a_row_in_another_unit(office):
    sheet = case("weights-jis-1kg-abba")
    rows = [
        f"{load};{value / 1000}".replace(".", ",")
        for row in sheet["readings"]["indications"]
        for load, value in zip("ABBA", row, strict=True)
    ]
    readings = office.write("r.csv", "\n".join(["Load;Reading / g", *rows]))
    done = office(
        "import",
        office.write("job.toml", sheet),
        readings,
        "--date",
        "1.6.2026",
        "--weighed-by",
        "x",
    )
    assert "3.5 mg      1.4 mg" in done.stdout


def test_a_withdrawn_certificate_stays_withdrawn(office):
    office.stock()("register", "import", path := office.write("r.csv", HISTORY))
    office(
        "register",
        "add",
        "weight",
        "R1",
        "certificate=C-3a",
        "replaces=C-3",
        "calibrated=2025-01-10",
        "correction=0.35 mg",
        "U=0.4 mg",
        "k=2",
    )
    office("register", "import", path)
    taken = reference_on(office, date(2026, 1, 1))
    assert (taken["correction"], taken["drift"]) == ("0.35 mg", "200 µg")  # its u
    assert taken["previous"] == "1000.0003 g"


def test_a_customers_weight_with_the_id_of_a_reference_leaves_that_alone(office):
    own = {"id": "E2-500g", "nominal": "1 kg", "class": "F1", "material": "brass"}
    job = case("kilogram-job") | {
        "test": "E2-500g",
        "weight": [own],
        "customer": "example",
        "item": "E2-1kg",
    }
    before = office.stock().json("register", "show", "E2-500g")
    office.import_kilogram(office.write("j.toml", job))
    office(
        "details",
        1,
        "customer.name=Other Ltd",
        "--reason",
        "slips",
    )
    office("approve", 1, "--by", "x")
    office("issue", 1)
    assert "is not this run's" in office("register", "adopt", 1, status=2).stderr
    assert office.json("register", "show", "E2-500g") == before
    assert [
        run["customer"]
        for run in office.json("trace", "E2-1kg", "--certificate", "m-2026-041")["runs"]
    ] == ["Other Ltd"]


def test_the_weight_named_beside_a_cycle_gets_it(office):
    job = {
        "procedure": "set",
        "test": ["B17-200g", "B17-200g*"],
        "unit": "mg",
        "comparator": {"id": "kilogram"},
    }
    readings = office.write(
        "r.csv", "Weight ID,A1,B1,B2,A2\nB17-200g*,0,0.5,0.5,0\nB17-200g,0,-0.3,-0.3,0\n"
    )
    done = office.stock()(
        "import",
        office.write("j.toml", job),
        readings,
        "--date",
        "2026-06-01",
        "--weighed-by",
        "x",
    )
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith("piece[")]
    assert [row[1] for row in rows if row[0].endswith("[1][2]")] == ["-0.3", "0.5"]
