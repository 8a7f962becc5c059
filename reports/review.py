"""A report for the laboratory's own use, as a PDF."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from counterpoise.procedures.laboratory import Laboratory
from counterpoise.procedures.results.display import Plot, Tabulation
from counterpoise.procedures.results.result import Json
from counterpoise.reports import pdf, plots

_TEMPLATE = Path(__file__).parent / "review.typ"
_FORMS = {"TW": "TC", "HK": "TC", "CN": "SC", "KR": "KR"}


@dataclass(frozen=True)
class Heading:
    text: str


Part = Heading | str | Tabulation | list[Plot]


def render(title: str, parts: Sequence[Part], laboratory: Laboratory) -> bytes:
    files, shown = {"main.typ": _TEMPLATE.read_bytes()}, list[Json]()
    for part in parts:
        if isinstance(part, Heading):
            shown.append({"kind": "heading", "text": part.text})
        elif isinstance(part, str):
            shown.append({"kind": "text", "text": part})
        elif isinstance(part, Tabulation):
            shown.append(
                pdf.table_data(part) | {"kind": "table"}
                if part.rows
                else {"kind": "text", "text": "None."}
            )
        else:
            named = {f"plot-{len(files) + n}.svg": plot for n, plot in enumerate(part)}
            files |= {name: plots.draw(plot) for name, plot in named.items()}
            listed = [{"name": name, "title": str(plot.title)} for name, plot in named.items()]
            shown.append({"kind": "pictures", "files": listed})
    signs = _FORMS.get(laboratory.country, "JP")
    fonts = ["Libertinus Serif", f"Noto Serif CJK {signs}", f"Noto Sans CJK {signs}"]
    data = {"title": title, "laboratory": laboratory.name, "parts": shown, "fonts": fonts}
    return pdf.typeset(files, data, laboratory)
