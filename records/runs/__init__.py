"""Runs: the state and the worksheet of one, and finding earlier ones."""
