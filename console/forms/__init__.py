"""The console's forms: their fields, and what becomes of what is typed. They draw nothing."""
