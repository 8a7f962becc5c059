"""Setting a computer up: the commands init, install and doctor."""
