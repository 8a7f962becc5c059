"""The air: its continuous log, sensors' certificates, and air that came from a file."""
