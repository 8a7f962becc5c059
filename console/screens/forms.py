"""The forms that make a job. A blank field is left out, so the register can supply it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from counterpoise.procedures.sheets.document import Slot, fill, to_toml
from counterpoise.records.files import naming, read_text


class Field(NamedTuple):
    label: str
    slot: Slot
    hint: str
    default: str = ""


FILE = "file"
FORMS: dict[str, list[Field]] = {
    "weights": [
        Field("Test weight's id", ("test",), "T1"),
        Field("  nominal value", ("weight", 0, "nominal"), "1 kg; blank if it is in the register"),
        Field("  class", ("weight", 0, "class"), "E1, E2, F1, F2, M1 …"),
        Field("  material", ("weight", 0, "material"), "stainless steel, brass …"),
        Field("Reference's id", ("reference",), "R1"),
        Field(
            "  correction", ("weight", 1, "correction"), "0.42 mg; blank if it is in the register"
        ),
        Field("  U", ("weight", 1, "U"), "0.5 mg"),
        Field("  k", ("weight", 1, "k"), "2"),
        Field("  drift", ("weight", 1, "drift"), "0.15 mg"),
        Field("  material", ("weight", 1, "material"), "stainless steel, brass …"),
        Field("Cycle", ("cycle",), "ABBA or ABA", "ABBA"),
        Field("Cycles", ("cycles",), "5", "5"),
        Field("Scale interval d", ("instrument", "d"), "0.01 mg"),
        Field("Pooled s", ("instrument", "repeatability"), "0.03 mg, if known"),
        Field(
            "u of temperature",
            ("air", "temperature_u"),
            "0.1 K; blank if the logger has certificates",
        ),
        Field("u of pressure", ("air", "pressure_u"), "0.5 hPa"),
        Field("u of humidity", ("air", "humidity_u"), "2 %"),
    ],
    "balance": [
        Field("Method", ("method",), "euramet-cg18 or jcss", "euramet-cg18"),
        Field("Weights at hand", ("weights",), "sets or ids in the register, with commas between"),
        Field("Max", ("instrument", "max"), "220 g"),
        Field("Scale interval d", ("instrument", "d"), "0.1 mg"),
        Field(
            "Temp. coefficient", ("instrument", "temperature_coefficient"), "1.5 ppm/K, for jcss"
        ),
        Field("Adjust", ("adjust",), "internal, external, or blank for none"),
        Field("Tolerance", ("conformity", "tolerance"), "1 mg, if conformity is wanted"),
    ],
    FILE: [Field("Job file", (FILE,), "the path of a .toml file")],
}
_FIXED = {"weights": {"method": "oiml-r111", "unit": "mg"}, "balance": {"unit": "g"}}


def job_text(form: str, entries: Mapping[Slot, str]) -> str:
    values: dict[Slot, Any] = {
        slot: entry.strip() for slot, entry in entries.items() if entry.strip()
    }
    if form == FILE:
        path = Path(values.get((FILE,), "")).expanduser()
        with naming(path):
            return read_text(path)
    if ("weights",) in values:
        values["weights",] = [name.strip() for name in values["weights",].split(",")]
    for index, key in enumerate(("test", "reference")):
        if any(slot[:2] == ("weight", index) for slot in values):
            values["weight", index, "id"] = values.get((key,))
            values["weight", index, "nominal"] = values.get(("weight", 0, "nominal"))
    return to_toml(fill({"procedure": form, **_FIXED[form]}, values.items()))
