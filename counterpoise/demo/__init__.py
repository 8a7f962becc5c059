"""The simulators put to use: `demo`, `simulate`, and a simulated operator."""
