"""Runs, the instruments that they hold, the control socket with its client, and MQTT."""
