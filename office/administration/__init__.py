"""People, backups, the move to PostgreSQL, and the health of the store."""
