"""Checks of the store, of an issued file, and of the published examples."""
