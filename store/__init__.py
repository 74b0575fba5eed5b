"""The database: its schema, and functions that each work inside the caller's transaction."""
