"""Issued certificates: their files, their numbers, and details that were corrected."""
