"""Work at a customer's site: the two files that travel, the laptop's store, and merging."""
