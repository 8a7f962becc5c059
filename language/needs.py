"""What a user must give or do before an action can go on.

An error names its need, and never a flag or a command. The command line and the pages each say
how that need is met there.
"""

from enum import StrEnum, auto


class Need(StrEnum):
    # Something that the user has to say.
    AIR_FILE = auto()
    APPROVER = auto()
    BENCH = auto()
    BENCH_OR_RUN = auto()
    COLUMN = auto()  # about: meaning
    COLUMN_MEANING = auto()  # about: column
    COMPARATOR = auto()
    COMPARATOR_FIGURES = auto()
    CONFIGURATION = auto()
    CONFIRMATION = auto()  # about: token
    CYCLES_OF_PIECE = auto()
    DAY = auto()
    ENCODING = auto()
    ERA = auto()  # about: column
    FIRST_CONFIGURATION = auto()
    LISTENING = auto()
    OPERATOR = auto()
    OWNER = auto()
    OWNER_OR_KIND = auto()
    PERIOD = auto()
    PORT = auto()
    REASON = auto()
    REFERENCE = auto()
    REMARK = auto()
    SIMULATED_RUNS = auto()
    VALUE_FOR_ALL_ROWS = auto()  # about: example
    WEIGHER_AND_DAY = auto()
    WORD = auto()  # about: word, which a cell holds and which is none of the choices

    # Something that has to be done.
    AMEND = auto()  # about: number
    APPROVE = auto()  # about: run
    APPROVE_WITH_REMARK = auto()  # about: run
    ATTACH = auto()
    CHANGE_DETAILS = auto()  # about: run, change
    CHANGE_PERSON = auto()
    CHECK = auto()  # about: run
    CLOSE_SITE = auto()
    ENTER_IN_REGISTER = auto()
    EVALUATE = auto()
    LIST_CERTIFICATES = auto()
    REBUILD = auto()
    REBUILD_AS_OWNER = auto()
    RECOMPUTE = auto()  # about: run
    REINSTATE = auto()
    RESTORE = auto()
    SET_PASSWORD = auto()
    SHARE = auto()
    START_DAEMON = auto()
    STATE_NUMBERS = auto()
    UPGRADE = auto()
    VERIFY = auto()
    WEIGH = auto()
    WITHDRAW = auto()  # about: number
