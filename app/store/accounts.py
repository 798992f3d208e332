"""The schema of second factors and the log of accounts. Change it together with a migration."""

from sqlalchemy import Boolean, Column, ForeignKey, Index, Integer, LargeBinary, Table, Text

from app.store.tables import Moment, metadata

second_factors = Table(
    "second_factors",
    metadata,
    Column("user_id", ForeignKey("users.id"), primary_key=True),
    Column("secret", LargeBinary, nullable=False),
    Column("sealed", Boolean, nullable=False),  # encrypted under SEQTRIAL_SECRET_KEY
    Column("enrolling_session", Text),  # the one that may see the secret; none once confirmed
    Column("last_step", Integer, nullable=False),  # of the last code taken
    Column("failures", Integer, nullable=False),  # since then
    Column("changed_at", Moment, nullable=False),
)

# The password was right, and the code is still to come. These open nothing.
pending_sessions = Table(
    "pending_sessions",
    metadata,
    Column("secret_hash", Text, primary_key=True),
    Column("user_id", ForeignKey("users.id"), nullable=False),
    Column("expires_at", Moment, nullable=False),
)

# Triggers refuse updates and deletes.
account_log = Table(
    "account_log",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("at", Moment, nullable=False),
    Column("actor", Text, nullable=False),
    Column("via", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("account", Text),  # the one that was changed
    Column("facts", Text, nullable=False),
    Column("hash", Text, nullable=False),
    Index(None, "account"),
)

# At most one row. Without it, the log would verify with its last entries cut off.
account_log_head = Table(
    "account_log_head",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("hash", Text, nullable=False),
)
