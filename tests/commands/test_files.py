"""Files as people save them give the clean file's result, or a message that names the cause."""

import re

import pytest
from helpers.office_commands import Office
from helpers.sheets import CASES, EXAMPLES, ROOT

import counterpoise
from counterpoise.office.config import load_config

SHEET = (CASES / "weights-r111-1kg-abba.toml").read_text(encoding="utf-8")
ENCODINGS = [
    ("utf-8-sig", "Müller"),
    ("utf-16", "計量株式会社"),
    ("utf-16-le", "Müller"),
    ("cp1252", "Müller & Søn, Société"),
    ("cp932", "計量サンプル株式会社"),
    ("cp950", "臺灣度量衡股份有限公司"),
]


def saved(path, text, encoding="utf-8", line_end="\r\n"):
    path.write_bytes(text.replace("\n", line_end).encode(encoding, "replace"))
    return path


def values(path):
    return [(m.value, m.U, m.conforms) for m in counterpoise.evaluate(path).results]


@pytest.mark.parametrize(("encoding", "name"), ENCODINGS)
def test_each_encoding_of_a_sheet_a_configuration_and_a_table(tmp_path, encoding, name):
    path = saved(tmp_path / "s.toml", f'title = "{name}"\n{SHEET}', encoding)
    assert (values(path), counterpoise.load(path).title) == (
        values(CASES / "weights-r111-1kg-abba.toml"),
        name,
    )
    config = (
        (ROOT / "config.example.toml")
        .read_text(encoding="utf-8")
        .replace("Example Mass Laboratory", name)
    )
    assert load_config(saved(tmp_path / "c.toml", config, encoding)).laboratory.name == name
    office = Office(tmp_path)
    office(
        "register",
        "import",
        saved(tmp_path / "r.csv", f'id,name,address\n7,"{name}",x\n', encoding),
    )
    assert office.json("register", "list")["entries"][0]["details"]["name"] == name


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"1 kg"', '"1kg"'),
        ('"1 kg"', '"1 000 g"'),
        ('"1 kg"', '"1\u00a0KG"'),
        ('"1 kg"', '"１ kg"'),
        ('"1 kg"', '"1,0 kg"'),
        *(('"1 kg"', f'"1e9 {unit}"') for unit in ("μg", "µg", "ug")),
        ("kg/m3", "kg/m³"),
        ("°C", "℃"),
        ('"F1"', '"CLASS F1"'),
        ('"ABBA"', '"abba"'),
        ('"T1"', "1001"),
        ("nominal =", "Nominal ="),
        ("[[weight]]", "[[WEIGHT]]"),
        ("oiml-r111", "OIML R 111"),
    ],
)
def test_each_spelling(tmp_path, clean, typed):
    assert clean in SHEET
    assert values(saved(tmp_path / "s.toml", SHEET.replace(clean, typed))) == values(
        saved(tmp_path / "clean.toml", SHEET)
    )


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: text.replace(",", "\t").replace("\t-0", "\t\u22120"),
        lambda text: text.replace("\n", ",,\n,,,\n\n"),
        lambda text: (
            text.replace("Nominal", "NOMINAL")
            .replace("Correction (mg)", " correction / MG ")
            .replace(",E2,s", ",class e2,S")
        ),
        lambda text: text.replace("2026-03-16", "16.03.2026").replace("2036-03-16", "3/16/2036"),
        lambda text: text.replace("2026-03-16", "16-Mar-2026").replace("(k=2)", "(K = 2)"),
        lambda text: text.replace("Correction (mg)", "Correction").replace(
            "Due\n", "Due\n,,,,,,[mg]\n"
        ),
    ],
)
def test_a_register_as_a_spreadsheet_saves_it(tmp_path, resave):
    def understood(folder, text):
        folder.mkdir()
        office = Office(folder)
        office("register", "import", saved(folder / "r.csv", text))
        job = {
            "procedure": "set",
            "test": "B17",
            "references": "E2",
            "unit": "mg",
            "comparator": {"d": "1 mg"},
        }
        return counterpoise.load(office.write("j.toml", job), config=office.config).sheet.weight

    clean = (EXAMPLES / "register-weights.csv").read_text(encoding="utf-8")
    assert understood(tmp_path / "resaved", resave(clean)) == understood(tmp_path / "clean", clean)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SHEET.replace('"1 kg"', '"1,000 g"'), "'1,000' is ambiguous: the comma"),
        (SHEET + '\n[run]\ndate = "03/04/2026"', "either number may be the month"),
        (SHEET + "#" * 5 * 2**20, "larger than the limit of 4 MiB"),
        ("a = " + "[" * 10**5, "nested more than 20 deep"),
        ("a." * 10**5 + "a = 1", "nested more than 20 deep"),
        ("a = [" + "1," * 300_000 + "]", "more than 200000 values"),
        (SHEET.replace("cycles = ", "cycles = 1000000"), "outside 1 to 1000"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_ambiguous_or_past_a_limit_is_refused(tmp_path, text, words):
    with pytest.raises(counterpoise.InputError, match=words):
        counterpoise.evaluate(saved(tmp_path / "s.toml", text))
