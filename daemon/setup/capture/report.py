"""What a capture has shown, in words for a laboratory's validation file."""

from hashlib import sha256

from counterpoise.daemon.setup.capture.playing import Outcome, Trial
from counterpoise.daemon.setup.capture.recording import LAST_DIGITS, Capture
from counterpoise.drivers.errors import show
from counterpoise.drivers.protocols import PATTERN
from counterpoise.procedures.sheets.document import to_toml

_MOST_LINES = 4


def _of_step(outcome: Outcome) -> list[str]:
    expected = (
        f"the display showed {outcome.shown}" if outcome.shown else "there must be no reading"
    )
    sent = ", ".join(map(show, outcome.lines[:_MOST_LINES])) or "nothing"
    return [
        f"{outcome.state.capitalize()}: {'right' if outcome.is_right else 'WRONG'}",
        f"  It sent {sent}.",
        f"  {f'That is read as {outcome.read}' if outcome.read else 'No reading'}, and {expected}.",
    ]


def _conclusion(trial: Trial) -> list[str]:
    protocol = trial.settings["protocol"]
    if trial.fits:
        table = to_toml({"balance": [{"name": "balance", **trial.settings}]})
        return [f"The protocol {protocol} fits. Put this in the configuration:", "", table.strip()]
    wrong = [each for each in trial.outcomes if not each.is_right]
    if not wrong and protocol == PATTERN:
        return ["No driver knows these lines, and a pattern needs every step. Skip none."]
    if any(each.read and not each.shown for each in wrong):
        advice = "Set the balance to print only stable values, or to say whether a value is stable."
    elif any(each.read for each in wrong):
        advice = "Check what you typed, with all its digits and its unit, and try again."
    else:
        advice = "Choose the balance's standard format, with its unit, or type its readings."
    return [f"Nothing fits. The nearest is {protocol}, whose results stand above.", advice]


def report_of(capture: Capture, trial: Trial) -> str:
    lines = [
        "Trial of a balance's interface",
        "",
        f"Instrument: {capture.instrument}",
        *(["It is a SIMULATOR."] if capture.simulated else []),
        f"Recorded: {capture.made}, with {capture.software}",
        f"SHA-256 of the capture: {sha256(capture.as_file()).hexdigest()}",
        "",
        "The recorded bytes were played through the driver. A reading is right if it has the",
        f"display's unit and places, and is within {LAST_DIGITS} of its last digit.",
        "",
    ]
    for outcome in trial.outcomes:
        lines += _of_step(outcome)
    lines += [f"{state.capitalize()}: not tried" for state in trial.untried]
    if key := capture.step("print key"):
        lines.append(f"Print key: it sent {', '.join(map(show, key.lines()[:2])) or 'nothing'}.")
    return "\n".join([*lines, "", *_conclusion(trial), ""])
