"""What F1 says on each screen."""

from collections.abc import Sequence

from rich.console import RenderableType

from counterpoise.console.words import said
from counterpoise.procedures.results.display import Tabulation
from counterpoise.reports.terminal import table

Keys = Sequence[tuple[str, str]]
HOME: Keys = (
    ("↑ ↓, Enter", "Choose a line, and open it. An item opens with a job that is proposed for it."),
    ("Letters", "Find an item by its id, serial number, certificate or owner. A scanner does too."),
    ("Esc", "Clear what was typed."),
    ("F10, or q and Enter", "Leave. Runs go on in the daemon."),
)
FORM: Keys = (
    ("Enter, ↑ ↓", "Go from field to field. On the last line, Enter does as F2 does."),
    ("← →", "In a field with ◂ ▸, go through its choices. Its first letters do too."),
    ("F2", "Check all the fields, and go on."),
    ("F3, F4", "In a job: enter one of our reference weights, or a comparator."),
    ("F5", "Forget what was typed, and start the form afresh."),
    ("F6", "In a job or an SOP: add any other key, or another row."),
    ("Esc", "Go back. What was typed is kept for the next time."),
    ("Units", "A bare number is in the unit beside it. You may type another, as in 0.5 g."),
)
RUN: Keys = (
    ("Enter, Space", "Confirm that the load is on the pan."),
    ("r, F2", "Weigh the cycle again. In a test that has no cycles, only the last reading."),
    ("b, ↑", "Take the last reading back. A typed value is only typed again."),
    ("k, F3", "Keep a reading that is in question."),
    ("p, F4", "Pause, or go on."),
    ("h, F5", "Turn hands-free on or off."),
    ("o, F6", "The plan: take a piece next, skip it, weigh it again, add a note, or park the run."),
    ("l, F7", "All the readings and messages so far."),
    ("s, F9", "Skip the piece in hand. The certificate states why."),
    ("n", "Add a note."),
    ("z", "Park the run. Its bench is then free, and the home screen lists it."),
    ("a, F8", "Abort the run. It gives no result."),
    ("q, F10", "Leave. The run goes on."),
    ("While typing", "Use the function keys, or type the word: skip, note, park, next or help."),
)
RESULT: Keys = (
    ("d", "Write the draft certificate, as a PDF."),
    ("s", "Send the run to the approver."),
    ("g", "Weigh a piece or one cycle again, or add cycles. This makes a new run."),
    ("c", "Compute it again, after a fact in the register was corrected."),
    ("l", "All the readings and messages."),
    ("n, Esc", "The home screen, for the next job."),
    ("q", "Leave."),
)


def help_for(screen: object) -> list[RenderableType]:
    keys: Keys = getattr(screen, "HELP_KEYS", RUN)
    rows = [(said(key), said(does)) for key, does in keys]
    return [table(Tabulation(said("Keys"), (said("Key"), said("Does")), rows))]
