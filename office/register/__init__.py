"""Work on the register: entering items, what is due, and the orders that are open."""
