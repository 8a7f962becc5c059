"""The laboratory's people and their passwords."""
