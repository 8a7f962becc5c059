"""The operator's terminal: full screen, line by line, or JSON. It is a client of the daemon."""
