"""Alembic migrations. `arbwatch db upgrade` applies them; docs/database.md says how to add one."""
