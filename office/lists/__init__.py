"""The lists and searches of the office's pages."""
