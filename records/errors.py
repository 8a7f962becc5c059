"""How the store can fail."""


class StoreError(Exception):
    """The database cannot be read or written. Nothing of the failed write was kept."""


class DiskFullError(StoreError):
    """The store can still be read."""
