"""Keeping the laboratory under control: routine checks, the rooms, and the year's review."""
