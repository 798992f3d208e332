"""Tells an outage from a mistake in a query, and words it for whoever was refused."""

import sqlite3

from sqlalchemy import exc

from app.errors import Unavailable

_FULL = "The database's disk is full."
_FAILING = "The database's disk is full or failing."
_BUSY = "The database is busy."
_READ_ONLY = "The database cannot be written to."
_DAMAGED = "The database is damaged."
_UNREACHABLE = "The database cannot be reached."
_ADVICE = (
    "Try again shortly: repeating an enrolment or an outcome is safe. "
    "If this goes on, tell your administrator."
)

# Primary result codes: sqlite.org/rescode.html.
_SQLITE = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: _FAILING,
    sqlite3.SQLITE_BUSY: _BUSY,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
}
# Appendix A of PostgreSQL's manual.
_POSTGRESQL = {
    "53100": _FULL,
    "58030": _FAILING,
    "53300": _BUSY,
    "55P03": _BUSY,
    "25006": _READ_ONLY,  # as on a standby
    "XX001": _DAMAGED,
    "XX002": _DAMAGED,
    "42P01": "The database has lost its tables.",
}


class FileGone(Exception):
    """SQLite's file is no longer where it was opened."""


def outage(error: exc.DBAPIError | exc.TimeoutError | FileGone) -> Unavailable | None:
    """Anyone may read the refusal, so it quotes neither the driver nor an address."""
    cause = _cause(error)
    return Unavailable(f"{cause} {_ADVICE}") if cause else None


def _cause(error: exc.DBAPIError | exc.TimeoutError | FileGone) -> str | None:
    if isinstance(error, FileGone):
        return "The database's file has been moved, deleted or replaced."
    if not isinstance(error, exc.DBAPIError):
        return _BUSY  # every connection is in use
    if known := _SQLITE.get(getattr(error.orig, "sqlite_errorcode", 0) & 0xFF):
        return known
    if known := _POSTGRESQL.get(getattr(error.orig, "sqlstate", "")):
        return known
    lost = isinstance(error, exc.OperationalError) or error.connection_invalidated
    return _UNREACHABLE if lost else None
