"""Connections to REDCap."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "redcap_servers",
        sa.Column("address", sa.Text, nullable=False),
        sa.Column("added_by", sa.Text, nullable=False),
        sa.Column("added_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("address", name="pk_redcap_servers"),
    )
    op.create_table(
        "redcap_connections",
        sa.Column("trial_id", sa.Text, nullable=False),
        sa.Column("setup", sa.Text, nullable=False),
        sa.Column("token", sa.LargeBinary, nullable=False),
        sa.Column("trigger_hash", sa.Text, nullable=False),
        sa.Column("triggered_at", _MOMENT),
        sa.Column("lease", sa.Text),
        sa.Column("free_at", _MOMENT, nullable=False),
        sa.Column("poll_at", _MOMENT, nullable=False),
        sa.Column("polled_at", _MOMENT),
        sa.Column("reconcile_at", _MOMENT, nullable=False),
        sa.Column("reconciled_at", _MOMENT),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("problem", sa.Text),
        sa.Column("detail", sa.Text),
        sa.PrimaryKeyConstraint("trial_id", name="pk_redcap_connections"),
        sa.ForeignKeyConstraint(["trial_id"], ["trials.id"], name="fk_redcap_connections_trial_id"),
        sa.UniqueConstraint("trigger_hash", name="uq_redcap_connections_trigger_hash"),
    )
    op.create_table(
        "redcap_records",
        sa.Column("trial_id", sa.Text, nullable=False),
        sa.Column("record", sa.Text, nullable=False),
        sa.Column("notices", sa.Integer, nullable=False),
        sa.Column("due_at", _MOMENT),
        sa.Column("fingerprint", sa.Text),
        sa.Column("seen", sa.JSON, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("problem", sa.Text),
        sa.Column("detail", sa.Text),
        sa.Column("tried_at", _MOMENT),
        sa.PrimaryKeyConstraint("trial_id", "record", name="pk_redcap_records"),
        sa.ForeignKeyConstraint(
            ["trial_id"],
            ["redcap_connections.trial_id"],
            name="fk_redcap_records_trial_id",
            ondelete="CASCADE",
        ),
    )
    op.create_index("ix_redcap_records_trial_id_due_at", "redcap_records", ["trial_id", "due_at"])
