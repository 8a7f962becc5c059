"""How a need is met on the command line. The layers below name no flag and no command."""

from counterpoise.language.message import Message, Words
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError

_RECOMPUTE = "Next: counterpoise recompute {run}"
_START_DAEMON = "Start it with `counterpoise serve`."

FOR_NEEDS = {
    Need.AIR_FILE: "Give it with --air.",
    Need.APPROVER: "Give --by NAME.",
    Need.BENCH: "Give --balance.",
    Need.BENCH_OR_RUN: "Give --balance or --run.",
    Need.COLUMN: 'Use --column, as in --column "column C={meaning}".',
    Need.COLUMN_MEANING: 'Use --column "{column}=MEANING", or --column "{column}=ignore".',
    Need.COMPARATOR: "",
    Need.COMPARATOR_FIGURES: "",
    Need.CONFIGURATION: "Give --config, or set COUNTERPOISE_CONFIG.",
    Need.CONFIRMATION: "",
    Need.WORD: "",
    Need.CYCLES_OF_PIECE: "To weigh it anyway, give it a [[piece]] table with `cycles`.",
    Need.DAY: "Give --date.",
    Need.ENCODING: "For a table, give --encoding.",
    Need.ERA: "Give --years, as in --years ROC.",
    Need.FIRST_CONFIGURATION: "Give --config, or run `counterpoise init`.",
    Need.LISTENING: "Add --listen.",
    Need.OPERATOR: "Give --operator NAME.",
    Need.OWNER: "Give --owner.",
    Need.OWNER_OR_KIND: "Give --owner or --kind.",
    Need.PERIOD: "Give --between, as in --between 09:00-09:40.",
    Need.PORT: "Give --balance /dev/ttyUSB0, or --balance manual.",
    Need.REASON: "Give --reason.",
    Need.REFERENCE: "Add one to `references`.",
    Need.REMARK: "Give --remark.",
    Need.SIMULATED_RUNS: "To count them, add --simulated.",
    Need.VALUE_FOR_ALL_ROWS: 'Use --with, as in --with "{example}".',
    Need.WEIGHER_AND_DAY: "Give --weighed-by and --date.",
    Need.AMEND: "`counterpoise report` prints it, and --amends {number} replaces it.",
    Need.APPROVE: "Next: counterpoise approve {run} --by NAME",
    Need.APPROVE_WITH_REMARK: "Next: counterpoise approve {run} --by NAME --remark TEXT",
    Need.ATTACH: "Use `counterpoise attach`.",
    Need.CHANGE_DETAILS: "Next: counterpoise details {run} {change}",
    Need.CHANGE_PERSON: "Use `counterpoise people change`.",
    Need.CHECK: "Next: counterpoise countersign {run} --by NAME",
    Need.ENTER_IN_REGISTER: "Use `counterpoise register add`.",
    Need.EVALUATE: "Use `counterpoise evaluate`.",
    Need.LIST_CERTIFICATES: "`counterpoise history` lists them.",
    Need.RECOMPUTE: _RECOMPUTE,
    Need.REINSTATE: "Use `counterpoise register reinstate`.",
    Need.RESTORE: "Use `counterpoise restore`.",
    Need.SET_PASSWORD: "Use `counterpoise people password`.",
    Need.CLOSE_SITE: "See `counterpoise site close`.",
    Need.REBUILD: "Use `counterpoise rebuild`.",
    Need.REBUILD_AS_OWNER: "Use `counterpoise rebuild --owner URL`.",
    Need.UPGRADE: "Use `counterpoise upgrade --owner URL`.",
    Need.SHARE: "See `counterpoise share`.",
    Need.START_DAEMON: _START_DAEMON,
    Need.STATE_NUMBERS: "Use `counterpoise numbers NUMBER`.",
    Need.VERIFY: "Run `counterpoise verify`.",
    Need.WEIGH: "Use `counterpoise run`.",
    Need.WITHDRAW: "Use `counterpoise withdraw {number} --reason`.",
}

# By the codes of the messages that call for something to be done.
_FOR_MESSAGES = {
    "balance_silent": (
        "To try other settings: counterpoise read --protocol {protocol} --port {port} --search"
    ),
    "compute_again": _RECOMPUTE,
    "mend_register_first": "Then: counterpoise recompute {run}",
    "mend_runs_first": "Then: counterpoise recompute {run}",
    "no_daemon": _START_DAEMON,
    "nobody_trusted": "Give --trust.",
    "number_doubled": "Give --amends {number}.",
    "port_opens": "To hear its print key: counterpoise read --port {port} --listen",
    "role_owns_tables": "See `counterpoise share --owner`.",
    "run_failed": "`counterpoise export {run}` prints them.",
}


def explained(error: ExplainedError) -> str:
    """An error's text, and how to meet its need."""
    if error.need is None:
        return str(error)
    return _followed_by(str(error), FOR_NEEDS[error.need].format_map(error.about))


def advised(words: Words) -> str:
    """A message's text, and the command that it calls for, if any."""
    if not isinstance(words, Message) or words.code not in _FOR_MESSAGES:
        return str(words)
    return _followed_by(str(words), _FOR_MESSAGES[words.code].format_map(words.values))


def _followed_by(text: str, advice: str) -> str:
    if not advice:
        return text
    return f"{text} {advice}" if text.endswith((".", "?")) else f"{text}. {advice}"
