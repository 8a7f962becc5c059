"""Tables with the present state of items, runs and certificates. They are made from the journal."""
