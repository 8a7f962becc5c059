"""What several procedures use: steps, cycles, loads, checks of the air and decision rules."""
