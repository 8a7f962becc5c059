"""Messages as codes with values, and the catalogues that turn them into sentences."""
