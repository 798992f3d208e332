"""The schema of imports. Change it together with a migration, as for tables.py."""

from sqlalchemy import Column, ForeignKey, LargeBinary, Table, Text, delete, select

from app.store.database import Database
from app.store.tables import Moment, metadata

# Uploads that await confirmation. They are no part of the trial's record.
pending_imports = Table(
    "pending_imports",
    metadata,
    Column("id", Text, primary_key=True),
    Column("trial_id", ForeignKey("trials.id"), nullable=False),
    Column("user_id", ForeignKey("users.id"), nullable=False),
    Column("name", Text, nullable=False),
    Column("expires_at", Moment, nullable=False),
    Column("choices", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),  # last, so that SQLite reaches the others quickly
)

# How the last confirmed file was read, to propose for the next.
import_mappings = Table(
    "import_mappings",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("choices", Text, nullable=False),
)


def forget_expired(database: Database) -> None:
    """A file may hold names and other columns that no import takes, so it must not linger."""
    expired = pending_imports.c.expires_at <= database.now()
    with database.lookup() as connection:
        found = connection.scalar(select(pending_imports.c.id).where(expired).limit(1))
    if found:
        with database.write() as connection:
            connection.execute(delete(pending_imports).where(expired))
