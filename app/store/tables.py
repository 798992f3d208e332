"""The schema. Change it together with a migration; a test compares the two."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)


class Moment(TypeDecorator[datetime]):
    """A time in UTC. SQLite drops the zone, and PostgreSQL answers in the session's."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

users = Table(
    "users",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("full_name", Text),  # as signatures print it
    Column("password_hash", Text),
    Column("is_admin", Boolean, nullable=False),
    Column("disabled", Boolean, nullable=False),
    Column("created_at", Moment, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("secret_hash", Text, primary_key=True),
    Column("user_id", ForeignKey("users.id"), nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("last_seen_at", Moment, nullable=False),
)

tokens = Table(
    "tokens",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("secret_hash", Text, nullable=False, unique=True),
    Column("user_id", ForeignKey("users.id"), nullable=False),
    Column("label", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
    Column("only_trial", Text),  # if it reaches that trial alone
)

# Requests with an Idempotency-Key.
retries = Table(
    "retries",
    metadata,
    Column("key_hash", Text, primary_key=True),
    Column("request_hash", Text, nullable=False),
    Column("attempt", Text, nullable=False),  # names the one attempt whose writes count
    Column("reply", LargeBinary),  # encrypted; none while the first attempt runs
    Column("expires_at", Moment, nullable=False),
    Index(None, "expires_at"),
)

password_links = Table(
    "password_links",
    metadata,
    Column("secret_hash", Text, primary_key=True),
    Column("user_id", ForeignKey("users.id")),  # none: the link creates the first administrator
    Column("expires_at", Moment, nullable=False),
)

login_attempts = Table(
    "login_attempts",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name_hash", Text, nullable=False),  # people type passwords in the name field
    Column("address", Text, nullable=False),
    Column("at", Moment, nullable=False),
)

# Everything about a trial but its seed is a fold over its log, kept here to be read quickly.
trials = Table(
    "trials",
    metadata,
    Column("id", Text, primary_key=True),
    Column("design", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("seed", LargeBinary),
    Column("rule_version", Integer),
    Column("stream_version", Integer),
    Column("rule_state", LargeBinary),
    Column("enrolled", Integer, nullable=False),
    Column("log_length", Integer, nullable=False),
    Column("log_head", Text, nullable=False),
    Column("revision", Integer, nullable=False),  # the last entry that was more than a view
    Column("controls", Text),  # JSON: paused sites, the final look, the lock and unblinding
)

members = Table(
    "members",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("user_id", ForeignKey("users.id"), primary_key=True),
    Column("roles", JSON, nullable=False),
    Column("sites", JSON, nullable=False),
)

patients = Table(
    "patients",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("sequence", Integer, primary_key=True),
    Column("patient_id", Text, nullable=False),
    Column("folded_id", Text, nullable=False),
    Column("salt", Text, nullable=False),  # of the identifier's digest in the log
    Column("site", Text),
    Column("profile", Integer, nullable=False),  # the site and strata, as the design numbers them
    Column("arm", Integer, nullable=False),
    Column("detail", Integer, nullable=False),
    Column("enrolled_at", Moment, nullable=False),
    Column("enrolled_entry", Integer, nullable=False),
    Column("outcome", Double),
    Column("outcome_entry", Integer),  # where the outcome arrived; a correction keeps its place
    Column("status", Text, nullable=False),
    # 1 if a time ended in the event, or a patient has finished their visits; else 0.
    Column("event", Integer),
    Column("enrolled_on", Date),  # if the patient was randomised elsewhere, and it is known
    Column("covariates", Text),  # a JSON object of those that are known, if any is
    Column("measurements", Text),  # a JSON list of [time, value]; `outcome` then sums them up
    Column("next_visit", Double),  # the time of the first empty one, by which work is ordered
    Column("kit", Text),
    Column("flag", Text),
    Column("unblinded_at", Moment),  # first, in an emergency
    UniqueConstraint("trial_id", "folded_id"),
)

kits = Table(
    "kits",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("folded", Text, primary_key=True),
    Column("number", Text, nullable=False),
    Column("site", Text, nullable=False),  # empty for the implicit site
    Column("arm", Text, nullable=False),  # by name, since a draft's arms can be reordered
    Column("state", Text, nullable=False),
    Column("patient", Integer),
    Index(None, "trial_id", "state", "site", "arm"),
)

# Triggers refuse updates and deletes here and on `looks`.
log_entries = Table(
    "log_entries",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("at", Moment, nullable=False),
    Column("actor", Text, nullable=False),
    Column("role", Text, nullable=False),
    Column("via", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("patient", Integer),  # a sequence number, never an identifier
    Column("facts", Text, nullable=False),
    Column("salt", Text, nullable=False),
    Column("hash", Text, nullable=False),
    Index(None, "trial_id", "patient"),
)

# Free text sits beside the chain, so that it can be redacted.
log_reasons = Table(
    "log_reasons",
    metadata,
    Column("trial_id", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("salt", Text, nullable=False),
    Column("text", Text, nullable=False),
    ForeignKeyConstraint(["trial_id", "number"], ["log_entries.trial_id", "log_entries.number"]),
)

looks = Table(
    "looks",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("result", Text, nullable=False),
    Column("cut", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("user_id", ForeignKey("users.id"), nullable=False),
    Column("title", Text, nullable=False),
    Column("request", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("progress", Double, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("finished_at", Moment),
    Column("lease", Text),  # names the one worker whose writes count
    Column("free_at", Moment, nullable=False),  # when a worker may take it: the lease's end
    Column("setbacks", Integer, nullable=False),  # leases that ran out since it last advanced
    Column("software_version", Text),
    Column("error", Text),
    Column("result", Text),
    Index(None, "status", "free_at"),
    Index(None, "user_id", "created_at"),
)

# What an unfinished job has saved, to go on from.
job_parts = Table(
    "job_parts",
    metadata,
    Column("job_id", ForeignKey("jobs.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    Column("data", Text, nullable=False),
)
