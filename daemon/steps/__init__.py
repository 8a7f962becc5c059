"""One step of a run: its prompt, its reading, and the questions about it."""
