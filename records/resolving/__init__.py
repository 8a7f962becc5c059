"""Copies into a job what it names from the register, so that a later change alters no result."""
