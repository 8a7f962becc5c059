"""A balance's Max and d as its plate gives several of them: 1200 g/6200 g (OIML R 76-1, 7.1.4)."""

import re

from counterpoise.metrology.errors import InputError
from counterpoise.metrology.numbers import normalise
from counterpoise.metrology.pounds import fraction
from counterpoise.procedures.sheets import fields as f
from counterpoise.procedures.sheets.document import Document

MARKED_KEYS = ("max", "d", "e")


def parts_of(written: object) -> list[str]:
    """The figures between the slashes. One with no unit takes the last's, as in 2/5/15 kg."""
    text = normalise(str(written))
    if "/" not in text or fraction(text):
        return [text]
    parts = [part.strip() for part in text.split("/")]
    unit = re.sub(r"^[\d., ]+", "", parts[-1])
    return [f"{part} {unit}".strip() if part[-1:].isdigit() else part for part in parts]


def with_intervals(values: Document) -> Document:
    """An instrument's values, with several Max and d as `intervals`.

    With `ranges = "yes"` they are ranges, which the user selects. A new d or list takes the place
    of the other kinds.
    """
    values = dict(values)
    are_ranges = False
    if isinstance(values.get("ranges"), str | bool) and values["ranges"] != "":
        are_ranges = f.one_of(values.pop("ranges"), ("yes", "no", "True", "False")) in (
            "yes",
            "True",
        )
    marked = {key: parts_of(values[key]) for key in MARKED_KEYS if values.get(key)}
    count = max(map(len, marked.values()), default=0)
    if count > 1:
        if not all(len(marked.get(key, ())) == count for key in ("max", "d")):
            raise InputError("d: Give `max` and `d` together, with one `d` for each `max`.")
        keys = [key for key, parts in marked.items() if len(parts) == count]
        rows = [{key: marked[key][n] for key in keys} for n in range(count)]
        if len(marked.get("e", ())) == 1:
            rows = [row | {"e": values["e"]} for row in rows]
        elif "e" in marked and "e" not in keys:
            raise InputError("e: Give one `e`, or one for each `max`.")
        values |= {"ranges" if are_ranges else "intervals": rows, "max": rows[-1]["max"]}
        values |= {"d": "", "e": ""}
    kinds = ("d", "intervals", "ranges")
    return dict.fromkeys(kinds, "") | values if any(map(values.get, kinds)) else values
