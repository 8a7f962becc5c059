"""Quality control: routine checks, their judgements, and the cases that failed ones open."""
