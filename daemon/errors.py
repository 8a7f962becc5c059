"""The errors that the daemon gives to a client."""

from counterpoise.language.message import Words, worded
from counterpoise.language.needs import Need
from counterpoise.metrology.errors import ExplainedError, InputError


class DaemonError(ExplainedError):
    """The daemon is not there, or it or an instrument has failed."""


class PromptClosedError(InputError):
    """An answer came late, or twice."""

    def __init__(self) -> None:
        super().__init__(worded("That prompt is no longer open, so this answer was not taken."))


class ExpiredError(InputError):
    """A job would rest on an expired certificate. A reason overrules this."""

    def __init__(self, lapsed: Words) -> None:
        super().__init__(
            worded(
                "{lapsed} Enter the new certificate, or give a reason to go ahead.", lapsed=lapsed
            ),
            Need.REASON,
        )
        self.lapsed = lapsed


GONE = (
    "The service went away before it answered. When it is back, look whether this was done before"
    " you repeat it."
)
