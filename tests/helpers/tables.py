"""Known readings and weights, written down in the many ways that laboratories do."""

import csv
import io
from dataclasses import dataclass, field

import openpyxl

LANGUAGES = ("en", "de", "fr", "es", "ja", "zh")
# The last of each is in no vocabulary.
HEADINGS = {
    "cycle": ("Cycle", "Zyklus", "Cycle", "Ciclo", "サイクル", "循环", "Kierros"),
    "load": ("Side", "Last", "Charge", "Carga", "分銅", "砝码", "Puoli"),
    "reading": ("Reading", "Anzeige", "Lecture", "Lectura", "表示値", "示值", "Lukema"),
    "temperature": ("Temp.", "Temperatur", "Température", "Temperatura", "温度", "温度", "Lämpö"),
    "pressure": ("Pressure", "Luftdruck", "Pression", "Presión", "気圧", "气压", "Paine"),
    "humidity": ("RH", "Feuchte", "Humidité", "Humedad", "湿度", "湿度", "Kosteus"),
    "remark": ("Remarks", "Bemerkung", "Remarque", "Observaciones", "備考", "备注", "Huom"),
    "id": ("ID", "Kennung", "Identifiant", "Identificación", "管理番号", "编号", "Tunnus"),
    "nominal": ("Nominal", "Nennwert", "Valeur nominale", "Valor nominal", "公称値", "标称值", "Nimellis"),
    "correction": ("Correction", "Abweichung", "Correction", "Corrección", "補正値", "修正值", "Korjaus"),
    "U": ("Uncertainty", "Unsicherheit", "Incertitude", "Incertidumbre", "不確かさ", "不确定度", "Epävarmuus"),
    "density": ("Density", "Dichte", "Masse volumique", "Densidad", "密度", "密度", "Tiheys"),
    "class": ("Class", "Klasse", "Classe", "Clase", "等級", "等级", "Luokka"),
    "due": ("Due", "Gültig bis", "Échéance", "Vencimiento", "有効期限", "有效期至", "Voimassa"),
}  # fmt: skip


@dataclass
class Table:
    """Each column has its true meaning, which a user could give when asked."""

    chance: object
    language: int
    columns: list = field(default_factory=list)  # (heading, meaning, unit, cells)

    def add(self, meaning, cells, unit="", heading=None, truth=None):
        if heading is None or self.chance.random() < 0.08:
            unknown = HEADINGS.get(meaning, ["Qz"])[-1] + str(len(self.columns)) * 3
            is_known = meaning in HEADINGS and self.chance.random() > 0.2
            heading = HEADINGS[meaning][self.language] if is_known else unknown
        self.columns.append((heading, truth or meaning, unit, list(cells)))

    def rows(self, *, shuffled):
        self.chance.shuffle(self.columns)
        body = [list(row) for row in zip(*(cells for *_, cells in self.columns), strict=True)]
        if shuffled:
            self.chance.shuffle(body)
        has_row_of_units = self.chance.random() < 0.2
        style = self.chance.choice(["{} ({})", "{} [{}]", "{} / {}"])
        header = [
            style.format(heading, unit) if unit and not has_row_of_units else heading
            for heading, _, unit, _ in self.columns
        ]
        above = [["Mass laboratory, form 7"], []] if self.chance.random() < 0.5 else []
        units = [[unit or "-" for _, _, unit, _ in self.columns]] if has_row_of_units else []
        below = (
            [[], ["Checked by the head of the laboratory"]] if self.chance.random() < 0.4 else []
        )
        self.first_row = len(above) + len(units) + 2
        self.last_row = self.first_row + len(body) - 1
        return [*above, header, *units, *body, *below]

    def meaning_of(self, name):
        for index, (heading, meaning, unit, _) in enumerate(self.columns):
            if (
                name.startswith(heading) and name[len(heading) :][:1] in ("", " ")
            ) or name == f"column {chr(65 + index)}":
                return f"{meaning} ({unit})" if unit and meaning != "ignore" else meaning
        raise AssertionError(f"The file has no column {name}")

    def save(self, folder, *, shuffled):
        rows = self.rows(shuffled=shuffled)
        if self.chance.random() < 0.5:
            separator, text = self.chance.choice(",;\t"), io.StringIO()
            if separator == ";":
                rows = [
                    [str(c).replace(".", ",") if isinstance(c, float) else c for c in row]
                    for row in rows
                ]
            csv.writer(text, delimiter=separator).writerows(rows)
            (folder / "table.csv").write_text(text.getvalue(), encoding="utf-8-sig")
            return folder / "table.csv"
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for index, (_, meaning, _, _) in enumerate(self.columns, 1):
            if meaning in ("cycle", "class", "due", "density", "pressure"):
                self._merge_equal_cells(book.active, index)
        book.save(folder / "table.xlsx")
        return folder / "table.xlsx"

    def _merge_equal_cells(self, sheet, column):
        top = self.first_row
        for row in range(top + 1, self.last_row + 2):
            if (
                row > self.last_row
                or sheet.cell(row, column).value != sheet.cell(top, column).value
            ):
                if row - top > 1:
                    sheet.merge_cells(
                        start_row=top, end_row=row - 1, start_column=column, end_column=column
                    )
                top = row
