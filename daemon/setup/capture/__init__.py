"""Trying a real balance: recording what it sends, and finding the settings that read it."""
