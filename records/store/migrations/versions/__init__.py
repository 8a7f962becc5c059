"""The migrations, one file for each format. A released one is never edited."""
