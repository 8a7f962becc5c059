"""A whole run: planning and starting it, and taking it from block to block."""
