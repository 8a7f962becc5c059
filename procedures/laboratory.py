"""`[laboratory]` in the configuration: who issues the certificates."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PlainValidator, PrivateAttr, model_validator

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.units import mass_text, parse_quantity
from counterpoise.procedures.catalogue import PROCEDURES, find_procedure, procedure_named
from counterpoise.procedures.sheets import common_keys as common
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.base import Capability, Party
from counterpoise.procedures.sheets.document import Document
from counterpoise.procedures.sheets.keys import declare
from counterpoise.procedures.sheets.schema import Table

DAY = 86_400.0  # s
Wait = Annotated[float, f.quantity("time", "not negative"), f.within(0, 366 * DAY, " s")]


def _country(written: str) -> str:
    if not re.fullmatch("([A-Za-z]{2})?", written):
        raise InputError("Give the country's two letters of ISO 3166, such as JP or DE.")
    return "GB" if written.upper() == "UK" else written.upper()  # ISO 3166 has no UK


def _number_form(written: str) -> str:
    if "{number}" not in written:
        raise InputError("It needs {number}, where the number is to stand.")
    return written


class Scope(Capability, title="[[laboratory.cmc]]"):
    """One row of the laboratory's CMC."""

    procedure: Annotated[str, PlainValidator(lambda written: f.one_of(written, PROCEDURES))] = (
        declare("Procedure", "For which it holds", "weights")
    )

    @model_validator(mode="after")
    def _usable(self) -> Self:
        kind = procedure_named(self.procedure).cmc_kind
        if kind is None:
            raise InputError(f"A {self.procedure} has no CMC. Leave this row out.")
        if self.weight_class and not procedure_named(self.procedure).is_of_weights:
            raise InputError(
                "class: Only a row for weights has one. A balance's has `d` and `max`."
            )
        if (self.d or self.max) and procedure_named(self.procedure).calibrates != "instrument":
            raise InputError("Only a row for balances or scales has `d` and `max`.")
        lowest, highest, least = (
            None if text is None else parse_quantity(text, kind)
            for text in (self.lowest, self.highest, self.U)
        )
        if not (least or self.relative) or (least or 0) < 0:
            raise InputError("Give `U` or `relative`, above zero.")
        if lowest is not None and highest is not None and lowest > highest:
            raise InputError("`from` is above `to`.")
        return self


class DccSettings(Table, title="[dcc]"):
    layout: Annotated[str, f.choice("first", "dkd")] = declare(
        "Layout", "Of a [DCC](certificates.md#the-dcc): first or dkd", "dkd", default="first"
    )


class Laboratory(Party, title="[laboratory]"):
    country: Annotated[f.Text, AfterValidator(_country)] = common.country(default="")
    contact: f.Text = declare(
        "Contact", "Printed below its address", "mass@example.org", default=""
    )
    statement: f.Text = declare(
        "Statement", "Printed on each certificate", "Accredited under number 123.", default=""
    )
    logo: f.Text | None = declare("Logo", "A PNG, JPEG or SVG file", "logo.svg", default=None)
    template: f.Text | None = declare(
        "Template",
        "Your own [template](certificates.md#templates), a file or a folder",
        "certificate.typ",
        default=None,
    )
    mark: f.Text | None = declare(
        "Accreditation mark",
        "A picture. It is only on results within your CMC",
        "mark.png",
        default=None,
    )
    accreditation: f.Text = declare(
        "Accreditation number", "It stands below the mark", "JCSS 0000", default=""
    )
    seal: f.Text | None = declare(
        "Seal", "A picture, beside the signatures", "seal.png", default=None
    )
    statements: f.Many[f.Text] = declare(
        "Statements",
        "More fixed statements, for each certificate",
        ["Do not copy in part."],
        default=[],
    )
    cover: bool = declare("Cover page", "The results begin on page 2", True, default=False)
    checker: bool = declare(
        "Checker", "A second person must sign that they have checked the work", True, default=False
    )
    era: Annotated[str, f.choice("Reiwa", "ROC")] | None = declare(
        "Era", "Of the years in Japanese and Chinese documents: Reiwa or ROC", "ROC", default=None
    )
    catalogues: f.Text | None = declare(
        "Catalogues",
        "A folder with your own [translations](languages.md)",
        "catalogues",
        default=None,
    )

    number_form: Annotated[f.Text, AfterValidator(_number_form)] = declare(
        "Form of a number", "How a document prints its number", "第 {number} 号", default="{number}"
    )
    fonts: f.Text | None = declare("Fonts", "A folder of fonts", "fonts", default=None)
    number_prefix: f.Text = declare(
        "Number prefix",
        "Begins each certificate's number. It may have {year}, {roc} or {reiwa}",
        "M{year}/",
        default="{year}-",
    )
    signing_key: f.Text | None = declare(
        "Signing key",
        "A PKCS#12 file with an RSA or EC key, for [signatures](certificates.md#signatures)",
        "private/key.p12",
        default=None,
    )
    signing_password_file: f.Text | None = declare(
        "Signing password file",
        "A file that holds its password",
        "private/key-password",
        default=None,
    )
    second_person: bool = declare(
        "Second person",
        "Forbids [approving one's own weighing](service.md#people)",
        True,
        default=False,
    )
    waiting_time: Wait = declare(
        "Waiting time",
        "How long the weights of an order must settle after they arrive",
        "3 days",
        default=DAY,
    )
    waiting_after_cleaning: Wait = declare(
        "Waiting after cleaning",
        "How long the weights of an order must settle after cleaning",
        "48 h",
        default=DAY,
    )
    cmc: f.Many[Scope] = Field(default_factory=list, max_length=500)

    _dcc: DccSettings = PrivateAttr(default_factory=DccSettings)

    def with_dcc(self, settings: DccSettings) -> Self:
        """This laboratory with the configuration's [dcc], which is a table of its own."""
        copy = self.model_copy()
        copy._dcc = settings
        return copy

    @property
    def dcc_layout(self) -> str:
        return self._dcc.layout

    def prefix_in(self, year: int) -> str:
        prefix = self.number_prefix.replace("{year}", str(year))
        return prefix.replace("{roc}", str(year - 1911)).replace("{reiwa}", str(year - 2018))

    def capabilities(self, procedure: str) -> list[Document]:
        """A procedure's rows of the CMC, as a sheet's `cmc_ranges`."""
        rows = [row for row in self.cmc if row.procedure == procedure]
        if not rows and (other := procedure_named(procedure).cmc_otherwise):
            return self.capabilities(other)
        tables = []
        for row in rows:
            relative = f"{row.relative * 1e6:.12g} ppm" if row.relative else None
            table = {
                "class": row.weight_class,
                "d": row.d and mass_text(row.d),
                "max": row.max and mass_text(row.max),
                "from": row.lowest,
                "to": row.highest,
                "U": row.U,
                "relative": relative,
            }
            tables.append({key: value for key, value in table.items() if value})
        return tables


def with_cmc(document: Document, laboratory: Laboratory) -> Document:
    """The document with the laboratory's CMC for its procedure, unless it has its own table."""
    name, procedure = find_procedure(document)
    report = document.get("report", {})
    if not laboratory.cmc or not isinstance(report, dict) or "cmc_ranges" in report:
        return document
    if rows := laboratory.capabilities(name):
        return document | {"report": report | {"cmc_ranges": rows}}
    has_its_own = report.keys() & {"cmc", "cmc_relative"}
    if procedure.cmc_kind is None or has_its_own:
        return document
    return document | {"report": report | {"outside_scope": True}}
