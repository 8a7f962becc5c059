"""How the store can fail."""

from counterpoise.metrology.errors import ExplainedError


class StoreError(ExplainedError):
    """The database cannot be read or written. Nothing of the failed write was kept."""


class DiskFullError(StoreError):
    """The disk is full. The store can still be read."""


class InDoubtError(StoreError):
    """The answer to a commit was lost. Only the journal can say whether it was made."""
