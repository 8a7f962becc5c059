"""How the store can fail."""

from counterpoise.metrology.errors import InputError


class StoreError(Exception):
    """The database cannot be read or written. Nothing of the failed write was kept."""


class DiskFullError(StoreError):
    """The store can still be read."""


class UnclearColumnError(InputError):
    """The user can settle it by saying what the column is."""

    def __init__(self, message: str, column: str) -> None:
        super().__init__(message)
        self.column = column  # as `--column` takes it


class InDoubtError(StoreError):
    """The answer to a commit was lost. Only the journal can say whether it was made."""
