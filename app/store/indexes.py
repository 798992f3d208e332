"""Indexes that only large trials need. Change them together with a migration, as for tables.py.

Counts of patients have none: it would cost every assignment and outcome a write.
"""

from sqlalchemy import Index

from app.store.tables import log_entries

_OF_NO_PATIENT = log_entries.c.patient.is_(None)

# Decisions, amendments and the like, in order. SQLite would else read the whole log to find them.
Index(
    "ix_log_entries_of_no_patient",
    *log_entries.c["trial_id", "patient", "number"],
    sqlite_where=_OF_NO_PATIENT,
    postgresql_where=_OF_NO_PATIENT,
)
