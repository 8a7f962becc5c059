"""What travels on the control socket: calls, their answers, and the news of a run."""
