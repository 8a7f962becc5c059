"""How an instrument can fail. Each message says what arrived and what to do next."""

from counterpoise.metrology.errors import ExplainedError


class InstrumentError(ExplainedError):
    """An instrument could not do what was asked."""


class LinkError(InstrumentError):
    """The port is closed, silent or garbled. What the instrument did meanwhile is unknown."""


class PortError(LinkError):
    """The port cannot be opened, so no other serial setting would help."""


class RefusalError(InstrumentError):
    """The instrument answered, but not with what was asked. It may do so if asked again."""

    def __init__(self, kind: str, message: str, raw: bytes = b"") -> None:
        super().__init__(message)
        self.kind = kind
        self.raw = raw


def show(raw: bytes, most: int = 60) -> str:
    """Bytes as printable text."""
    return repr(raw[:most])[1:] + ("…" if len(raw) > most else "")
