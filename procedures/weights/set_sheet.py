"""The worksheet of a whole set. Each piece is evaluated as a weights calibration of its own."""

import re
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from counterpoise.language.needs import Need
from counterpoise.metrology.errors import InputError, quoted
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.shared.cycles import PairCycle
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets import usual
from counterpoise.procedures.sheets.air import Air
from counterpoise.procedures.sheets.as_found import AsFound
from counterpoise.procedures.sheets.base import WeighingSheet
from counterpoise.procedures.sheets.benches import SpanningSheet
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table, validate
from counterpoise.procedures.sheets.weight import Material
from counterpoise.procedures.weights.sheet import (
    R111,
    ClassLimit,
    Method,
    Readings,
    Sensitivity,
    WeightsSheet,
    with_limits,
)

_A_MASS = re.compile(r"(?i)\d ?(?:[kmµμu]?g|lbs?|oz)\b")
_MARKED = re.compile(r"(.*?(?:[gG]|(?i:lbs?|oz)))\s*([^\w\s].*|\s.*)?")


class Box(Table, title="[[box]], a set that is not in the register"):
    """A set that is not in the register. A piece is its nominal value, then any mark."""

    id: f.Id = common.identifier()
    pieces: f.Ids = declare(
        "Pieces", "Each nominal value, with any mark", ["200 g", "200 g*"], usual=usual.A_SIZE
    )
    tolerances: f.Id | None = common.tolerances(default=None)
    weight_class: f.AnyClassOfWeight = common.weight_class(alias="class")
    material: Material | None = common.material(default=None)
    density: f.Text | None = declare(
        "Density", "Of all its pieces", "7950 kg/m3", default=None, usual=usual.OF_ITS_PIECES
    )
    density_U: f.Text | None = common.density_U(default=None, usual=usual.OF_ITS_PIECES)

    def require_one_in_each_piece(self) -> None:
        for piece in self.pieces:
            if len(_A_MASS.findall(piece)) > 1:
                raise InputError(
                    f"pieces: {quoted(piece)} has several masses. Part the pieces by commas."
                )

    def tables(self) -> list[Document]:
        tables = []
        for piece in self.pieces:
            written, mark = piece, ""
            if match := _MARKED.fullmatch(piece):
                written, mark = match[1], (match[2] or "").strip()
            nominal = mass_text(parse_quantity(written, "mass"))
            table = {
                "id": f"{self.id}-{nominal.replace(' ', '')}{mark}",
                "nominal": nominal,
                "set": self.id,
                "class": str(self.weight_class),
                "tolerances": self.tolerances,
                "material": self.material,
                "density": self.density,
                "density_U": self.density_U,
                "mark": mark or None,
            }
            tables.append({key: value for key, value in table.items() if value is not None})
        return tables


def unpacked(document: Document) -> Document:
    """The document with each `[[box]]` written out as `[[weight]]` tables, named under `test`."""
    if "box" not in document:
        return document
    try:
        tables = [
            table for box in f.listed(document["box"]) for table in validate(Box, box).tables()
        ]
    except InputError as error:
        raise InputError(f"box: {error}") from None
    for name, count in Counter(table["id"] for table in tables).items():
        if count > 1:
            raise InputError(
                f'box: {name} is listed {count} times. Tell duplicates apart by a mark, as in "200'
                ' g*".'
            )
    rest = {key: value for key, value in document.items() if key != "box"}
    return rest | {
        "test": [*f.listed(rest.get("test", [])), *(table["id"] for table in tables)],
        "weight": [*f.listed(rest.get("weight", [])), *tables],
    }


class Piece(Table, title="[[piece]]"):
    """A `[[piece]]` table: how one piece is weighed. The program chooses what it leaves out."""

    test: f.Id = declare("Test weights", "The piece's id", "B17-1kg")
    reference: f.Ids | None = common.reference(default=None)
    comparator: f.Id | None = common.comparator(default=None)
    cycles: f.Count | None = common.cycles(default=None)
    indications: list[list[f.Reading]] = declare(
        "Indications", "A row to a cycle", [[0.01, 1.52, 1.55, 0.02]], default=[]
    )
    sensitivity: list[f.Reading] = declare(
        "Sensitivity", "Without and with the small weight", [0.02, 10.03], default=[]
    )


class SetSheet(SpanningSheet, title='procedure = "set"'):
    method: Method = declare("Method", "oiml-r111 or jis-b7609", "jis-b7609", default=R111)
    cycle: PairCycle = common.cycle(default="ABBA")
    fewest_cycles: f.Count = declare("Fewest cycles", "For any piece", 3, default=1)
    cycles: f.Count | None = declare(
        "Cycles", "For each piece. The default is as many as its class needs", 4, default=None
    )
    test: f.Ids = common.test()
    references: Annotated[f.Many[f.Id], Field(max_length=500)] = declare(
        "References",
        "Weights or sets to choose from. The default is the register's references",
        ["E2"],
        default=[],
    )
    sensitivity: Sensitivity | None = None
    limit: f.Many[ClassLimit] = Field(default_factory=list, max_length=300)
    box: f.Many[Box] = Field(default_factory=list)
    as_found: AsFound | None = None
    piece: list[Piece] = Field(default_factory=list, max_length=100)

    @model_validator(mode="before")
    @classmethod
    def _with_boxes_unpacked(cls, data: Any) -> Any:
        return unpacked(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _pieces_told_apart(self) -> Self:
        seen: dict[object, str] = {}
        for weight in self.load(self.test, "test").pieces:
            twin = seen.setdefault(
                (weight.set, weight.nominal, weight.mark, weight.serial), weight.id
            )
            if twin != weight.id:
                raise InputError(
                    f"test: {twin} and {weight.id} are both {mass_text(weight.nominal)}. Give one a"
                    " `mark`, so that they cannot be swapped."
                )
        self.load([*self.test, *self.references], "references")
        named = [piece.test for piece in self.piece]
        for number, piece in enumerate(self.piece, 1):
            if piece.test not in self.test or named.count(piece.test) > 1:
                raise InputError(
                    f"piece[{number}]: '{piece.test}' must be in `test`, and have one [[piece]]"
                    " table."
                )
        return self

    @model_validator(mode="after")
    def _with_limits(self) -> Self:
        return self.model_copy(update={"weight": with_limits(self.weight, self.test, self.limit)})

    def as_weights(self, piece: Piece, air: Air) -> WeightsSheet:
        if piece.reference is None or piece.cycles is None:
            raise InputError(
                f"piece '{piece.test}': It has no `reference` or `cycles` yet, so this is a job."
                " Weigh it.",
                Need.WEIGH,
            )
        nominal = self.load([piece.test], "piece").nominal
        shared = {key: getattr(self, key) for key in WeighingSheet.model_fields if key != "air"}
        sheet = WeightsSheet.model_construct(
            **shared,
            air=air,
            method=self.method,
            cycle=self.cycle,
            cycles=piece.cycles,
            test=[piece.test],
            reference=piece.reference,
            sensitivity=self.sensitivity,
            readings=Readings.model_construct(
                indications=piece.indications, sensitivity=piece.sensitivity
            ),
            instrument=self.bench(piece.comparator, f"piece '{piece.test}'").at(nominal),
        )
        try:
            sheet.require_comparable()
        except InputError as error:
            raise InputError(f"piece '{piece.test}': {error}") from None
        return sheet

    def calibrations(self) -> list[tuple[int, WeightsSheet]]:
        """Each piece's own sheet, after the number of cycles that come before it."""
        found, before = [], 0
        for piece in self.piece:
            air = self.air.during(range(before + 1, before + 1 + (piece.cycles or 0)))
            found.append((before, self.as_weights(piece, air)))
            before += piece.cycles or 0
        return found
