"""Starts the command line, for `python -m counterpoise`."""

from counterpoise.cli import main

main()
