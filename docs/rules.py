"""Makes rules.md from the table of rules and the keys' usual ranges.

Usage: python docs/rules.py
"""

import re
from pathlib import Path

from counterpoise.procedures.catalogue import PROCEDURES, procedure_named
from counterpoise.procedures.rules import RULES, Compares
from counterpoise.procedures.sheets.keys import declared_keys
from counterpoise.procedures.sheets.usual import NoRange
from counterpoise.records.register.kinds import KINDS

OPENING = """# Rules

Every worksheet is screened by these rules, whether it was weighed live, typed or imported. Each
gives a [reservation](worksheets.md#refusals-reservations-and-notes), which names the figure, what
was expected and the likely slip. The certificate leaves the likely slip out. A rule marked * is
statistical: sound work meets it now and then.

The bench asks its questions while the weight is on the pan. The register warns of an unusual figure
when you enter it. The records are asked when a run ends, is imported or is computed again, and what
they say is written into its worksheet. An earlier run speaks against a later one only if it has no
reservation or has been issued.

## What no rule can see

In a single sheet with no history, these slips pass. The register and earlier runs show most.

- A standard's correction with a wrong sign, point or unit, while it stays within twice its MPE.
- A U, a drift, a density or a tolerance that is wrong but still usual.
- A pressure in mmHg that is typed as hPa each time. It passes for a site 2400 m up.
- A and B exchanged throughout, and any wrong reading of B in a single ABA cycle.
- A wrong last digit that is little larger than the instrument's scatter.
- A wrong unit of a study's values, and any figure of a `budget`.

[Evidence](evidence.md#slips) says how often that happens. This page is made by `docs/rules.py`.
"""


def tables():
    found = []

    def add(table):
        if table not in found:
            found.append(table)
            for key in declared_keys(table).values():
                if key.table:
                    add(key.table)

    for table in (*(procedure_named(name).sheet for name in PROCEDURES), *KINDS.values()):
        add(table)
    return found


def holds_a_quantity(key):
    is_text_with_unit = re.fullmatch(r"\[*'?[-\d.]+ \S+'?\]*", str(key.example))
    return key.is_a_quantity or bool(key.holds == "text" and is_text_with_unit)


def ranges():
    """The keys that have each range, and those that have each reason for none."""
    found = {}
    for table in tables():
        for key in declared_keys(table).values():
            assert key.usual or not holds_a_quantity(key), (
                f"{table.__name__}.{key.name} needs its usual range, or a reason why it has none."
            )
            for usual in key.ranges or ([key.usual] if key.usual else ()):
                found.setdefault(usual, {})[f"`{key.name}`"] = None
    return found


def page():
    lines = [OPENING]
    for compares in Compares:
        lines += [f"## {compares}\n", "| Code | Doubts | Why there |", "|---|---|---|"]
        for rule in RULES.values():
            if rule.compares is compares:
                doubts, mark = rule.doubts.format(rule.threshold), " *" * rule.is_statistical
                lines.append(f"| `{rule.code}`{mark} | {doubts} | {rule.reason} |")
        lines.append("")
    lines += ["## Usual ranges\n", "| Keys | Usual | Why there |", "|---|---|---|"]
    without = ["", "These have no range of their own:\n", "| Keys | Why not |", "|---|---|"]
    for usual, keys in ranges().items():
        if isinstance(usual, NoRange):
            without.append(f"| {', '.join(keys)} | {usual.reason} |")
        else:
            lines.append(f"| {', '.join(keys)} | {usual.says} | {usual.reason} |")
    return "\n".join([*lines, *without, ""])


if __name__ == "__main__":
    Path(__file__).with_name("rules.md").write_text(page(), encoding="utf-8")
