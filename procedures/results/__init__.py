"""What an evaluation gives, and its JSON."""
