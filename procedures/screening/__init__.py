"""The rules that every procedure's worksheet passes. Their thresholds are in `rules.py`."""
