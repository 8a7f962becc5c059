"""The files that `counterpoise install` puts in place."""
