"""The balances and loggers, kept connected for as long as the daemon lives."""
