"""Kits, flags, paused sites, the lock and unblinding."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("trials", sa.Column("controls", sa.Text))
    op.add_column("patients", sa.Column("kit", sa.Text))
    op.add_column("patients", sa.Column("flag", sa.Text))
    op.add_column("patients", sa.Column("unblinded_at", sa.DateTime(timezone=True)))
    op.create_table(
        "kits",
        sa.Column("trial_id", sa.Text, nullable=False),
        sa.Column("folded", sa.Text, nullable=False),
        sa.Column("number", sa.Text, nullable=False),
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("arm", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("patient", sa.Integer),
        sa.PrimaryKeyConstraint("trial_id", "folded", name="pk_kits"),
        sa.ForeignKeyConstraint(["trial_id"], ["trials.id"], name="fk_kits_trial_id"),
    )
    columns = ["trial_id", "state", "site", "arm"]
    op.create_index("ix_kits_trial_id_state_site_arm", "kits", columns)
