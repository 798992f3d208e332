"""The schema of imports. Change it together with a migration, as for tables.py."""

from sqlalchemy import Column, ForeignKey, LargeBinary, Table, Text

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
