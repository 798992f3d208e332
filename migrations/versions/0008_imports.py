"""Uploads that await confirmation, and remembered mappings."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    trial = sa.ForeignKey("trials.id", name="fk_pending_imports_trial_id")
    owner = sa.ForeignKey("users.id", name="fk_pending_imports_user_id")
    op.create_table(
        "pending_imports",
        sa.Column("id", sa.Text),
        sa.Column("trial_id", sa.Text, trial, nullable=False),
        sa.Column("user_id", sa.Integer, owner, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("choices", sa.Text, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_pending_imports"),
    )
    op.create_table(
        "import_mappings",
        sa.Column(
            "trial_id", sa.Text, sa.ForeignKey("trials.id", name="fk_import_mappings_trial_id")
        ),
        sa.Column("choices", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("trial_id", name="pk_import_mappings"),
    )
