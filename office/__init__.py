"""Each thing that a laboratory does with its records, as one function."""
