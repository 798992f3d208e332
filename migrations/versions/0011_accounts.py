"""Printed names, second factors and the log of accounts."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

_MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.add_column("users", sa.Column("full_name", sa.Text))
    _second_factors()
    _log()


def _user(table: str) -> sa.Column[int]:
    key = sa.ForeignKey("users.id", name=f"fk_{table}_user_id")
    return sa.Column("user_id", sa.Integer, key, nullable=False)


def _second_factors() -> None:
    op.create_table(
        "second_factors",
        _user("second_factors"),
        sa.Column("secret", sa.LargeBinary, nullable=False),
        sa.Column("sealed", sa.Boolean, nullable=False),
        sa.Column("enrolling_session", sa.Text),
        sa.Column("last_step", sa.Integer, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("changed_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("user_id", name="pk_second_factors"),
    )
    op.create_table(
        "pending_sessions",
        sa.Column("secret_hash", sa.Text),
        _user("pending_sessions"),
        sa.Column("expires_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("secret_hash", name="pk_pending_sessions"),
    )


def _log() -> None:
    op.create_table(
        "account_log",
        sa.Column("number", sa.Integer, autoincrement=False),
        sa.Column("at", _MOMENT, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("actor", "via", "action")),
        sa.Column("account", sa.Text),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("facts", "hash")),
        sa.PrimaryKeyConstraint("number", name="pk_account_log"),
    )
    op.create_index("ix_account_log_account", "account_log", ["account"])
    op.create_table(
        "account_log_head",
        sa.Column("number", sa.Integer, autoincrement=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_account_log_head"),
    )
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER account_log_no_{change} BEFORE {change} ON account_log "
                "BEGIN SELECT RAISE(ABORT, 'account_log is append-only'); END"
            )
    else:
        op.execute(
            "CREATE TRIGGER account_log_no_change BEFORE UPDATE OR DELETE OR TRUNCATE "
            "ON account_log FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
