"""Work at a customer's site: packing, the laptop's part, and merging what comes home."""
