"""Tables that were once misread or refused, each with its right result."""

import re
from datetime import datetime, timedelta, timezone

import openpyxl
import pytest
from helpers.office_commands import Office
from helpers.sheets import CYCLES, case, kilogram_job

import counterpoise
from counterpoise.procedures.shared.eccentricity import Eccentricity
from counterpoise.procedures.sheets.encoding import decode

AIR, THIN = "T (°C),P (hPa),%RH", "17.6,750.6,51"
NO_AIR = kilogram_job(air={})


def across(heading="", cells=""):
    rows = [f"{n},{','.join(map(str, cycle))}{cells}" for n, cycle in enumerate(CYCLES, 1)]
    return "\n".join([f"Cycle,A1,B1,B2,A2{heading}", *rows]) + "\n"


def down(heading, labels, order=(0, 1, 2, 3)):
    rows = [f"{labels[place in (1, 2)]},{cycle[place]}" for cycle in CYCLES for place in order]
    return "\n".join([f"{heading},Reading (mg)", *rows]) + "\n"


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def imported(office, job, table, *options, status=0):
    path = office.write("t.csv", table) if isinstance(table, str) else table
    done = office("import", office.write("job.toml", job), path, *options, status=status)
    return " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize("table", [
    down("Side", "AB", (1, 0, 3, 2)),
    down("Puoli", "AB", (1, 0, 3, 2)),
    down("Load", "RT"),
    down("Load", ("STD-1kg", "X1")),
    across(",t (min)", ",3"),
    across().replace("A2\n", "A2\n-,mg,mg,mg,mg\n"),
    across() + "Mean,0.023,1.55,1.567,0.043\n\nChecked by: A. Lee,2026-06-02\n",
    across().replace("A1,B1,B2,A2", "STD-1kg,X1,X1,STD-1kg"),
])  # fmt: skip
def test_readings_go_where_their_labels_say(office, table):
    said = imported(office, NO_AIR, table)
    assert "1.62 mg 0.63 mg" in said
    assert "Reservation" not in said


@pytest.mark.parametrize(("table", "words"), [
    (down("Puoli", ("vertailu", "koe")), "column A ('Puoli'): 'vertailu' and 'koe' may say"),
    (across(",Kosteus", ",51"), "column F ('Kosteus'): It holds figures"),
    (across() + "Mean,0.02,1.95,1.567,0.043\n", "does not hold the mean"),
    ("All readings in g\n" + across(), "the file speaks of g"),
    ("Reference (A):,X1\n" + across(), "but in the job that is STD-1kg"),
    (across(",Remarks", ",VOID"), "seems to cancel row 2"),
    (across(",T", ",20"), "column F ('T'): A cycle has 4 readings"),
    (down("Load", "AB").replace("B,1.55", "A,1.55"), "row 4, column A ('Load'): 'A' does not fit"),
])  # fmt: skip
def test_a_refusal_names_the_cause(office, table, words):
    assert words in imported(office, NO_AIR, table, status=2)


def test_an_order_in_which_drift_does_not_cancel_is_a_reservation(office):
    assert "Reservation: The file lists a cycle as A B A B" in imported(
        office, NO_AIR, down("Load", "AB", (0, 1, 3, 2))
    )


def test_what_was_said_of_a_column_holds_for_the_next_file(office):
    table = across(",Lämpö,P (hPa),%RH", f",{THIN}")
    imported(office, kilogram_job(), table, status=2)
    assert "has a column 'Lampoe'" in imported(
        office, kilogram_job(), across(f",{AIR}", f",{THIN}"), "--column", "Lampoe=ignore", status=2
    )
    assert "0.85 mg" in imported(
        office, kilogram_job(), table, "--column", "Lämpö=temperature (°C)"
    )
    assert "as it was said before" in imported(
        office, kilogram_job(), table.replace("1.52", "1.53")
    )
    imported(office, kilogram_job(), table, "--column", "Lämpö=auto", status=2)


def test_several_test_weights_and_advice_that_works(office):
    second = {"id": "X2", "nominal": "1 kg", "class": "M1", "material": "brass"}
    job = NO_AIR | {"cycle": "AB1..BnA", "test": ["X1", "X2"]}
    job["weight"] = [job["weight"][0], job["weight"][1] | {"class": "M1"}, second]
    cycles = [(0.00, 10.0, 30.0, 0.02), (0.03, 10.1, 30.1, 0.05), (0.04, 10.0, 30.0, 0.06)]
    bare = "Reading (mg)\n" + "".join(f"{x}\n" for cycle in cycles for x in cycle)
    assert "Add a column Load" in imported(office, job, bare, status=2)
    names = ("STD-1kg", "X1", "X2", "STD-1kg")
    advised = "Load,Reading (mg)\n" + "".join(
        f"{n},{x}\n" for c in cycles for n, x in zip(names, c, strict=True)
    )
    wide = "A1,B1,B2,A2\n" + "".join(",".join(map(str, cycle)) + "\n" for cycle in cycles)
    for table in (advised, wide):
        assert re.search(
            r"X1 .* 10\.10 mg .* X2 .* 30\.10 mg .*A check failed",
            imported(office, job, table, status=1),
        )


def balance_job(**eccentricity):
    return {
        "procedure": "balance", "method": "euramet-cg18", "unit": "g", "run": NO_AIR["run"],
        "instrument": {"max": "2200 g", "d": "0.01 g"},
        "weight": [{"id": f"W{n}", "nominal": f"{n} kg", "class": "E2"} for n in (1, 2)],
        "repeatability": [{"load": ["W2"], "repeats": 5, "read_zeros": False}],
        "eccentricity": [{"load": ["W1"], "rounds": 1, "positions": "corners", "return_to_centre": "never"} | eccentricity],
        "indication": [{"load": [name], "read_zeros": False} for name in ("W1", "W2")],
    }  # fmt: skip


def test_a_balances_positions_and_tests_in_any_order(office):
    places = {
        "front left": 1000.04,
        "back left": 1000.01,
        "centre": 1000.0,
        "back right": 999.96,
        "front right": 999.99,
    }
    rows = ["error,,2 kg,2000.01", "error,,1 kg,1000.00"]
    rows += [f"eccentricity,{place},1 kg,{value:.2f}" for place, value in places.items()]
    rows += [f"repeatability,,W2,2000.0{digit}" for digit in "01001"]
    said = imported(office, balance_job(), "\n".join(["Test,Position,Load,Indication (g)", *rows]))
    assert re.search(r"0\.000 g 0\.033 g .* 0\.010 g 0\.061 g", said)


def test_each_position_goes_with_the_centre_before_it():
    test = Eccentricity.model_validate(
        {"positions": ["right", "front"], "centre": [10, 20], "right": [11], "front": [22]}
        | {"return_to_centre": "before each"}
    )
    assert test.differences() == {"right": 1, "front": 2}


def test_a_filling_to_a_row(office):
    table = (
        "Filling,Empty (g),Full (g),Water temperature (°C),Air temperature (°C),Pressure"
        " (hPa),Humidity (%)\n"
        "1,281.42,1278.51,20.6,21.0,1003.1,48\n2,281.43,1278.55,20.7,21.0,1003.1,48\n3,281.42,1278.49,20.7,21.1,1003.0,48\n"
    )
    said = imported(office, case("flask-job") | {"run": NO_AIR["run"]}, table)
    assert "1000.056 mL 0.056 mL 0.065 mL" in said


def test_cells_mean_what_excel_shows(office):
    book = openpyxl.Workbook()
    book.active.append(["A1", "B1", "B2", "A2", "Temperatura (°C)", "Presión", "Humedad (%)"])
    for row, cycle in enumerate(CYCLES, 2):
        book.active.append([*cycle, 17.6, 750.6, 0.51])
        book.active.cell(row, 6).number_format = '0.0" hPa"'
        book.active.cell(row, 7).number_format = "0%"
    book.save(path := office.folder / "t.xlsx")
    assert "0.85 mg" in imported(office, kilogram_job(), path)
    book = openpyxl.Workbook()
    for row in (
        ["ID", "Nominal", "Serial", "Certificate"],
        ["a", "1 g", 41, "C-7"],
        ["b", "2 g", 42],
    ):
        book.active.append(row)
    book.active["C3"].number_format = "000000"
    book.active.merge_cells("D2:D3")
    book.save(path)
    office("register", "import", path)
    (entry,) = office.json("register", "show", "b")["entries"]
    assert (entry["details"]["serial"], entry["certificates"]) == (
        "000042",
        [{"certificate": "C-7"}],
    )


def test_imported_air_gets_its_sensors_corrections_and_rests_on_them(office):
    sensor = {
        "id": "room",
        "quantity": "pressure",
        "certificate": "P-1",
        "unit": "hPa",
        "U": "0.3 hPa",
        "k": 2,
    }

    def enter(correction):
        points = {"corrections": [[700, correction], [1050, correction]]}
        return office("register", "import", office.write("s.toml", {"sensor": [sensor | points]}))

    enter(-8)
    job, table = kilogram_job(logger="room"), across(f",{AIR}", f",{THIN}")
    corrected = job | {"air": job["air"] | {"corrected": True}}
    assert "0.85 mg" in imported(office, corrected, table, "--dry-run")
    assert "Reservation: The job names the sensor 'rom'" in imported(
        office, kilogram_job(logger="rom"), table, "--dry-run"
    )
    assert "0.82 mg" in imported(office, job, table)
    assert office.json("trace", "room", "--certificate", "P-1")["runs"][0]["run"] == 1
    assert "counterpoise recompute 1" in enter(0).stdout
    assert "now 0.85 mg" in office("recompute", 1).stdout


def test_a_loggers_file_is_joined_by_time(office):
    samples = [
        f"01/06/2026,{hour}:{minute:02},17.6,{750.6 if hour == 9 else 1000},51,7.3"
        for hour in range(6, 13)
        for minute in range(0, 60, 10)
    ]
    log = office.write("log.csv", "\n".join([f"Date,Time,{AIR},Dew point (°C)", *samples]))
    timed = across(",Time", ",9:20")
    assert "0.85 mg" in imported(office, kilogram_job(), timed, "--air", log)
    assert "--between" in imported(office, kilogram_job(), across(), "--air", log, status=2)
    sheet = kilogram_job(readings={"indications": list(map(list, CYCLES))})
    assert "0.85 mg" in imported(office, sheet, log, "--between", "09:05-09:45")
    late = timed.replace("9:20", "15:20")
    assert "no sample within 15 minutes" in imported(
        office, kilogram_job(), late, "--air", log, status=2
    )


def registered(office, table, *options):
    office("register", "import", office.write("r.csv", table), *options)
    entries = office.json("register", "list")["entries"]
    return [e["details"] | (e["certificates"] or [{}])[-1] for e in entries]


@pytest.mark.parametrize(("table", "last"), [
    ("ID,Nominal,Density (kg/m3),Density uncertainty (k=1) [kg/m3]\na,2 g,8011,30", {"density_U": "60 kg/m3"}),
    ("ID,Nominal,Conventional mass (g),Correction (mg),U (k=2) [mg]\na,100"
        " g,100.00004,0.04,0.05", {"correction": "0.04 mg"}),
    ("ID,Nominal,Material,Density (kg/m3)\na,2 g,Stainless steel,7960", {"density_U": "140 kg/m3"}),
    ("ID,Nominal\na,200 g\nb,20 g\nTotal,220 g\nChecked by the head of the laboratory", {"id": "b"}),
    ("ID,Nominal,Cal. date\na,2 g,27/02/2021\nb,1 g,11/03/2021", {"calibrated": "2021-03-11"}),
    ("ID,Nominal,Cal. date\na,2 g,46097", {"calibrated": "2026-03-16"}),
    ("ID,Nominal,Correction (mg),u (mg)\na,1 kg,0.12-,0.08", {"correction": "-0.12 mg"}),
    ("ID,Nominal (g)\na,500\nb,2k*", {"nominal": "2 kg", "mark": "*"}),
    ("Nominal (g)\n20\n20*", {"id": "20g*", "mark": "*", "nominal": "20 g"}),
    ("ID,Nominal,Conventional mass,Uncertainty (± mg),k\na,1 kg,1 kg - 0.12 mg,0.15,2", {"correction": "-0.12 mg", "U": "0.15 mg"}),
    ("ID,Nominal,Correction (mg),u (mg)\na,1 kg,0.31,0.08", {"U": "0.08 mg", "k": 1}),
    ("ID,Nominal,Correction (mg),u (mg),U (mg),k\na,1 kg,0.31,0.08,0.16,2", {"U": "0.16 mg", "k": 2}),
    ("ID,Quantity,Unit,Indication,Error,U,k\nh,humidity,%,20,-0.4,1.1,2\nh,humidity,%,50,0.1,0.8,2", {"U": "1.1 %"}),
    ("ID,Nominal,Correction (mg),U (95%) [mg],k\na,1 kg,0.3,0.05,2", {"U": "0.05 mg"}),
    ("ID,Nominal (g),\na,200,\nb,20,220", {"id": "b"}),
])  # fmt: skip
def test_what_is_ordinary_in_a_register(office, table, last):
    assert registered(office, table)[-1].items() >= last.items()


def test_a_list_of_vessels(office):
    table = "ID,Kind,Nominal (µL),Tolerance,Channels\nP1,pipette,300,2.4 µL,12"
    (found,) = registered(office, table, "--kind", "vessel")
    assert found.items() >= {"kind": "pipette", "nominal": "300 µL", "channels": 12}.items()


@pytest.mark.parametrize(("table", "words"), [
    ("ID,Nominal,Cal. date,Due\na,2 g,2026-03-16,2028031600", "'2028031600' is not a date"),
    ("ID,Nominal,Mass (g),u (mg)\na,1 kg,1000.00031,0.08", "column C ('Mass (g)'): It holds figures"),
    ("ID,Nominal,Conventional mass (g),Correction (mg),u (mg)\na,100 g,100.00004,0.4,0.05", "does not agree"),
    ("ID,Nominal,Correction (mg),U (k=2) [mg],k\na,1 kg,0.31,0.08,1", "it gives k"),
    ("ID,Nominal,Voimassa\na,1 kg,2021-01-31", "It holds dates"),
    (",,True mass\nID,Nominal,Correction (mg),u (mg)\na,1 kg,3.2,0.1", "or a true_correction"),
    ("Nominal\n20 g\n20 g", "has this nominal value too"),
])  # fmt: skip
def test_what_is_doubtful_in_a_register(office, table, words):
    assert words in office("register", "import", office.write("r.csv", table), status=2).stderr


def test_two_boxes_with_no_ids_are_not_merged(office):
    table = "Nominal,Correction (mg),U (k=2) [mg]\n20 g,{},0.02"
    registered(office, table.format(0.01))
    path = office.write("r.csv", table.format(0.03))
    assert '--with "set=' in office("register", "import", path, status=2).stderr
    assert {each["id"] for each in registered(office, table.format(0.03), "--with", "set=B2")} == {
        "20g",
        "B2-20g",
    }


@pytest.mark.parametrize(("encoding", "text"), [
    ("gbk", "不锈钢标准砝码"), ("gbk", "上海市计量测试技术研究院"), ("cp950", "不鏽鋼標準砝碼"),
    ("cp949", "한국표준과학연구원"), ("cp949", "스테인리스 분동"), ("cp1251", "Гиря эталонная"),
    ("cp1251", "набор гирь"), ("cp932", "標準分銅"), ("gbk", "鑫淼"), ("cp949", "뚝섬"),
])  # fmt: skip
def test_a_code_page_is_told_or_asked_for(encoding, text):
    data = f"a,{text},1 kg".encode(encoding)
    if len(text) > 2:
        assert text in decode(data)[0]
    else:
        with pytest.raises(counterpoise.InputError, match=f"{encoding} gives '{text}'"):
            decode(data)
    assert text in decode(data, encoding)[0]


def test_our_own_dcc_enters_another_register(office, tmp_path):
    imported(
        office,
        kilogram_job(customer={"name": "C", "address": "There"}),
        across(f",{AIR}", f",{THIN}"),
    )
    (tmp_path / "other").mkdir()
    other = Office(tmp_path / "other")
    assert "draft" in other("register", "import", office.report(1, "c.xml"), status=2).stderr
    office("details", 1, "weight.STD-1kg.certificate=C-1")
    office("approve", 1, "--by", "Approver", "--remark", "Seen.")
    office("issue", 1, "--number", "K-1")
    other("register", "import", office.report(1, "c.xml"))
    (entry,) = other.json("register", "list")["entries"]
    assert entry["details"] == {"id": "X1", "nominal": "1 kg", "class": "F1"}
    assert entry["certificates"] == [
        {
            "correction": "0.85 mg",
            "U": "0.52 mg",
            "k": 2,
            "certificate": "K-1",
            "issuer": "Example Mass Laboratory",
            "calibrated": "2026-06-01",
        }
    ]


def foreign_dcc(doctype=""):
    def quantity(kind, value, unit=r"\kilogram", U=None, status=None):
        uncertainty = f"<si:expandedUnc><si:uncertainty>{U}</si:uncertainty><si:coverageFactor>2</si:coverageFactor></si:expandedUnc>"
        state = f"<influenceConditions><influenceCondition><status>{status}</status></influenceCondition></influenceConditions>"
        real = f"<si:real><si:value>{value}</si:value><si:unit>{unit}</si:unit>{uncertainty if U else ''}</si:real>"
        return f'<quantity refType="basic_{kind}">{real}{state if status else ""}</quantity>'

    results = {
        "mass_mass": quantity("measuredValue", 2.0000031, U="4e-7"),
        "mass_conventionalMass": quantity("nominalValue", 2)
        + quantity("measuredValue", 1.999991, U="3e-7", status="beforeAdjustment")
        + quantity("measuredValue", 2.0000012, U="3e-7", status="afterAdjustment"),
        "mass_volume": quantity("measuredValue", 250.1, r"\centi\metre\tothe{3}", U=0.02),
    }
    listed = "".join(
        f'<result refType="{kind}"><data>{data}</data></result>' for kind, data in results.items()
    )
    return (
        f'<?xml version="1.0"?>{doctype}<digitalCalibrationCertificate xmlns="https://ptb.de/dcc"'
        ' xmlns:si="https://ptb.de/si">'
        "<administrativeData><coreData><uniqueIdentifier>N-9</uniqueIdentifier><endPerformanceDate>2026-02-03</endPerformanceDate></coreData>"
        "<items><item"
        ' id="w"><identifications><identification><issuer>owner</issuer><value>Ours-2</value></identification></identifications></item></items>'
        "</administrativeData><measurementResults><measurementResult"
        f' refId="w"><results>{listed}</results></measurementResult></measurementResults>'
        "</digitalCalibrationCertificate>"
    )


def test_another_laboratorys_dcc(office):
    with_entity = office.write("e.xml", foreign_dcc('<!DOCTYPE d [<!ENTITY e "x">]>'))
    assert "DOCTYPE" in office("register", "import", with_entity, status=2).stderr
    (weight,) = registered(office, foreign_dcc())
    wanted = {
        "id": "Ours-2",
        "correction": "1.2 mg",
        "U": "0.3 mg",
        "volume": "250.1 cm3",
        "adjusted": True,
    }
    assert weight.items() >= wanted.items()


def test_a_loggers_zone_counts(office):
    hour = datetime(2026, 6, 1, 9, 20).astimezone(timezone(timedelta(hours=-11)))
    log = f"Time (UTC-11),{AIR}\n{hour:%Y-%m-%d %H:%M},{THIN}\n2026-06-01 09:20,17.6,1000,51\n"
    assert "0.85 mg" in imported(
        office, kilogram_job(), across(",Time", ",9:20"), "--air", office.write("l.csv", log)
    )


def test_the_pieces_of_a_set_by_nominal_value_and_mark(office):
    job = {
        "procedure": "set",
        "test": ["B17-200g", "B17-200g*"],
        "unit": "mg",
        "comparator": {"id": "kilogram"},
        "run": NO_AIR["run"],
    }
    said = imported(
        office.stock(), job, "Nominal,Mark,A1,B1,B2,A2\n200 g,*,0,0.5,0.5,0\n200 g,,0,-0.3,-0.3,0\n"
    )
    assert "piece[1].indications[1][2] -0.3" in said


def test_a_balances_zeros_in_a_column_of_their_own(office):
    job = {
        key: value
        for key, value in balance_job().items()
        if key not in ("method", "eccentricity", "indication")
    }
    job |= {
        "sequences": ["repeatability"],
        "repeatability": {"load": "W2", "repeats": 2, "read_zeros": True},
    }
    said = imported(office, job, "Indication (g),Zero (g)\n2000.01,0.00\n2000.03,0.02\n")
    assert "zeros[2] 0.02 g repeatability[1].readings[1] 2000.01" in said
