"""The files that `counterpoise examples` copies."""
