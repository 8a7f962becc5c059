"""The kinds of workbook give the same cells, and only cells that hold anything count."""

import io
import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest
import xlwt
from helpers.office_commands import Office

from counterpoise.metrology.errors import InputError
from counterpoise.procedures.sheets.base import Described
from counterpoise.records.spreadsheets.deliveries import read_deliveries
from counterpoise.records.spreadsheets.layouts import Layouts
from counterpoise.records.spreadsheets.workbooks import worksheets
from counterpoise.records.user_files import UserFile

WHEN = datetime(2026, 3, 16, 10, 5)
SHOWN = [
    (1, ["W1", Decimal("0.12345"), "1.5 mg", "46 %", "007", WHEN]),
    (2, ["W1", "2.5 (struck through)", "", "", "", ""]),
    (4, ["hidden", "", "", "", "", ""]),
]
FIGURES = [
    (0.12345, "0.00"),
    (1.5, '0.0" mg"'),
    (0.46, "0%"),
    (7, "000"),
    (WHEN, "YYYY-MM-DD hh:mm"),
]


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def xlsx():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet["A1"], sheet["B2"], sheet["A4"] = "W1", 2.5, "hidden"
    sheet.merge_cells("A1:A2")
    for column, (value, form) in enumerate(FIGURES, 2):
        sheet.cell(1, column, value).number_format = form
    sheet["B2"].font = openpyxl.styles.Font(strike=True)
    sheet.row_dimensions[4].hidden = True
    sheet["A60000"].number_format = "0.0"
    return saved(book)


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    sheet.write_merge(0, 1, 0, 0, "W1")
    for column, (value, form) in enumerate(FIGURES, 1):
        sheet.write(0, column, value, xlwt.easyxf(num_format_str=form))
    sheet.write(1, 1, 2.5, xlwt.easyxf("font: struck_out on"))
    sheet.write(3, 0, "hidden")
    sheet.row(3).hidden = True
    return saved(book)


def ods():
    def cell(text, attributes):
        return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"

    def number(text, value, more=""):
        return cell(text, f'office:value-type="float" office:value="{value}" {more}')

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    content = f"""<office:document-content {spaces}><office:automatic-styles>
    <style:style style:name="ce1"><style:text-properties style:text-line-through-style="solid"/>
    </style:style></office:automatic-styles><office:body><office:spreadsheet>
    <table:table table:name="Sheet"><table:table-row>
    {cell("W1", 'office:value-type="string" table:number-rows-spanned="2"')}
    {number("0,12", 0.12345)}{number("1,5 mg", 1.5)}
    {cell("46%", 'office:value-type="percentage" office:value="0.46"')}{number("007", 7)}
    {cell("16.03.26", f'office:value-type="date" office:date-value="{WHEN.isoformat()}"')}
    <table:table-cell table:number-columns-repeated="16378"/></table:table-row>
    <table:table-row><table:covered-table-cell/>{number("2,5", 2.5, 'table:style-name="ce1"')}
    </table:table-row><table:table-row><table:table-cell/></table:table-row>
    <table:table-row table:visibility="collapse">{cell("hidden", "")}</table:table-row>
    <table:table-row table:number-rows-repeated="1048572"><table:table-cell/></table:table-row>
    </table:table></office:spreadsheet></office:body></office:document-content>"""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("content.xml", content)
    return data.getvalue()


@pytest.mark.parametrize("kind", [xlsx, xls, ods])
def test_a_cell_holds_what_is_shown(kind):
    (sheet,) = worksheets(UserFile("book", kind()))
    assert (sheet.rows, set(sheet.hidden)) == (SHOWN, {4})
    with pytest.raises(InputError, match="Save it again"):
        worksheets(UserFile("book", kind()[:300]))


def test_empty_columns_do_not_count():
    wide = f"ID,Nominal{',' * 16_000}\nW1,1 g{',' * 16_000}"
    assert worksheets(UserFile("w.csv", wide.encode()))[0].rows[1][1][:3] == ["W1", "1 g", ""]
    with pytest.raises(InputError, match="Row 2 has more than 200 columns"):
        worksheets(UserFile("w.csv", f"{wide}x".encode()))


def test_a_cover_and_an_empty_form_are_passed_over(tmp_path):
    book, office = openpyxl.Workbook(), Office(tmp_path)
    for row in (["Nominal value", "1 g to 2 g"], ["Class", "F1"]):
        book.active.append(row)
    book.create_sheet("Form").append(["ID", "Nominal"])
    weights = book.create_sheet("Weights")
    for row in (["ID", "Nominal"], ["W1", "1 g"]):
        weights.append(row)
    book.save(tmp_path / "w.xlsx")
    assert "IGNORED, no table" in office("register", "import", tmp_path / "w.xlsx").stdout
    assert [each["id"] for each in office.json("register", "list")["entries"]] == ["W1"]


@pytest.mark.parametrize(("word", "channels"), [("Tip", [None] * 4), ("Channel", [1, 1, 2, 2])])
def test_a_pipettes_tips_or_channels_may_stand_side_by_side(word, channels):
    text = f"{word} 1 (mg),{word} 2 (mg),Water temperature (°C)\n199.1,199.4,20\n199.3,199.6,20\n"
    file, pipette = UserFile("d.csv", text.encode()), Described(id="P1")
    fillings, _ = read_deliveries(file, Layouts(), "mg", pipette)
    assert [str(each["full"]) for each in fillings] == ["199.1", "199.3", "199.4", "199.6"]
    assert [each.get("channel") for each in fillings] == channels
