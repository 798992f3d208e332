"""Connections and transactions, alike on SQLite and PostgreSQL."""

import os
import select
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from app.errors import Invalid
from app.store.outages import FileGone, outage

_LOCK_WAIT_SECONDS = 60
_EXCLUSIVE_LOCK_KEY = 0x5E9_7A1A1
# Without these, a request to a host that has vanished waits for many minutes. The URL's own win.
_PATIENCE = {
    "connect_timeout": 10,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
}


def _now() -> datetime:
    return datetime.now(UTC)


class Database:
    def __init__(self, url: str, clock: Callable[[], datetime] = _now) -> None:
        self.url = _parse(url)
        self.now = clock
        self._sqlite = self.url.get_backend_name() == "sqlite"
        self._file = _File(self.url) if self._sqlite else None
        self.engine = _sqlite_engine(self.url) if self._sqlite else _postgresql_engine(self.url)
        # SQLite makes waiting writers poll; threads of one process queue here instead.
        self._writer: AbstractContextManager[object] = (
            threading.Lock() if self._sqlite else nullcontext()
        )

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A consistent snapshot, which blocks nobody."""
        begin = "BEGIN" if self._sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        with self._connect(begin) as connection:
            yield connection

    @contextmanager
    def lookup(self) -> Iterator[Connection]:
        """For one SELECT, which needs no transaction around it."""
        with self._connect(None) as connection:
            yield connection

    @contextmanager
    def write(self, *, exclusive: bool = False) -> Iterator[Connection]:
        """Commits if the block ends normally, and else rolls back.

        On SQLite every writer is alone. On PostgreSQL the caller locks its rows, or asks to be
        `exclusive` of others who ask the same, where there is no row to lock.
        """
        begin = "BEGIN IMMEDIATE" if self._sqlite else None
        with self._writer, self._connect(begin, writing=True) as connection:
            if exclusive and not self._sqlite:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_EXCLUSIVE_LOCK_KEY})")
            yield connection

    @contextmanager
    def _connect(self, begin: str | None, writing: bool = False) -> Iterator[Connection]:
        try:
            if self._file:
                self._file.require_in_place()
            with self.engine.connect() as connection:
                if not self._sqlite:
                    # For a write psycopg's own BEGIN will do, and it is quicker than a statement.
                    driver: Any = connection.connection.driver_connection
                    driver.autocommit = not writing
                if begin:
                    connection.exec_driver_sql(begin)
                yield connection
                connection.commit()
        except (exc.DBAPIError, exc.TimeoutError, FileGone) as error:
            if refusal := outage(error):
                raise refusal from error
            raise

    def check(self) -> None:
        """Raise `Unavailable` unless the database answers, and has its tables."""
        with self.lookup() as connection:
            connection.exec_driver_sql("SELECT version_num FROM alembic_version").all()

    def close(self) -> None:
        self.engine.dispose()


def _parse(text: str) -> URL:
    with suppress(exc.ArgumentError, ValueError):
        url = make_url(text)
        if url.drivername in {"postgres", "postgresql", "postgresql+psycopg"}:
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and url.database not in {None, "", ":memory:"}:
            return url
    raise Invalid.at(
        "SEQTRIAL_DATABASE_URL", "Use sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."
    )


def _engine(url: URL, **connect_args: object) -> Engine:
    # The drivers' own BEGIN is turned off: `Database` says which kind it needs. Parameters hold
    # seeds and patients' data, so they stay out of error messages.
    return create_engine(
        url, connect_args=connect_args, hide_parameters=True, pool_size=10, max_overflow=10
    )


def _postgresql_engine(url: URL) -> Engine:
    patience = {name: value for name, value in _PATIENCE.items() if name not in url.query}
    engine = _engine(url, autocommit=True, **patience)
    event.listen(engine, "connect", _read_committed)
    if hasattr(select, "poll"):
        event.listen(engine, "checkout", _replace_if_closed)
    return engine


def _replace_if_closed(connection: Any, *_: object) -> None:
    """So that no request fails after a restart. Unlike a ping, this costs no trip to the server.

    An idle connection has nothing to read, unless the server has said goodbye or hung up.
    """
    poller = select.poll()
    poller.register(connection.fileno(), select.POLLIN)
    if poller.poll(0):
        raise exc.DisconnectionError


def _read_committed(connection: Any, _: object) -> None:
    """Whatever the server's default, since a writer must see what it waited for."""
    from psycopg import IsolationLevel  # 11 MB that a server on SQLite need not load

    connection.isolation_level = IsolationLevel.READ_COMMITTED


class _File:
    """SQLite would go on confirming writes to a deleted file, or start an empty one."""

    def __init__(self, url: URL) -> None:
        self._path = Path(str(url.database)).absolute()
        self._opened: os.stat_result | None = None
        with suppress(OSError):  # connecting names the cause
            if not self._path.exists():
                self._path.touch(mode=0o600)
            self._opened = self._path.stat()

    def require_in_place(self) -> None:
        try:
            if self._opened and not os.path.samestat(self._opened, self._path.stat()):
                raise FileGone(f"{self._path} has been replaced")
        except OSError as error:
            raise FileGone(f"{self._path}: {error.strerror}") from error


def _sqlite_engine(url: URL) -> Engine:
    engine = _engine(url, isolation_level=None, timeout=_LOCK_WAIT_SECONDS)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA secure_delete = ON")  # redacted text leaves the file

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # Processes that open a new file together can get "busy" here without the usual wait.
    deadline = monotonic() + _LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or monotonic() > deadline:
                raise
            sleep(0.05)
        else:
            return
