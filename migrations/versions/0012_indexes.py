"""Indexes for large trials."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    of_no_patient = sa.text("patient IS NULL")
    op.create_index(
        "ix_log_entries_of_no_patient",
        "log_entries",
        ["trial_id", "patient", "number"],
        sqlite_where=of_no_patient,
        postgresql_where=of_no_patient,
    )
