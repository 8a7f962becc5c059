"""A sheet with readings for each procedure, with long names and with reservations."""

from datetime import date

from counterpoise.procedures.sheets.document import parse_toml
from helpers.sheets import DATA, case

SIMULATED = sorted(path.stem for path in (DATA / "certificates").glob("*.toml"))
PUBLISHED = [
    "balance-bsmi-5100g",
    "balance-jcss-3100g",
    "study-flask-meniscus",
    "budget-resistor-10k",
]
LANGUAGES = ("en", "ja", "zh-TW", "zh-CN", "ja+en")
LONG_NAME = "見本精密計量機器製造株式会社 中央研究所 品質保証本部" * 2


def sheet_for_a_certificate(name):
    """Up to three of its standards have expired."""
    if name in PUBLISHED:
        sheet = case(name)
    else:
        sheet = parse_toml((DATA / "certificates" / f"{name}.toml").read_text(encoding="utf-8"))
    sheet.pop("simulated", None)
    sheet.pop("title", None)
    for weight in [each for each in sheet.get("weight", []) if "U" in each][:3]:
        weight |= {"calibrated": date(2024, 5, 1), "due": date(2026, 5, 1)}
    return sheet | {
        "customer": {"name": LONG_NAME, "address": "東京都見本区見本町一丁目二番三号"},
        "place": "質量室",
        "conditions": "20 °C ± 1 K",
        "traceability": "標準器台帳による。",
        "item": {"serial": "S-77"},
        "run": {"date": date(2026, 6, 2), "operator": "測定者"},
    }
