"""Connections to REDCap, and the records that wait. Change the schema together with a migration.

Whoever changes a connection's records first locks the connection's row.
"""

import secrets
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import (
    JSON,
    Column,
    ColumnElement,
    Connection,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Row,
    Table,
    Text,
    delete,
    exists,
    insert,
    select,
    update,
)

from app.store.database import Database
from app.store.tables import Moment, metadata, patients

# Longer than any one request to REDCap may take.
LEASE = timedelta(seconds=60)

# The addresses that an administrator allows.
servers = Table(
    "redcap_servers",
    metadata,
    Column("address", Text, primary_key=True),
    Column("added_by", Text, nullable=False),
    Column("added_at", Moment, nullable=False),
)

connections = Table(
    "redcap_connections",
    metadata,
    Column("trial_id", ForeignKey("trials.id"), primary_key=True),
    Column("setup", Text, nullable=False),
    Column("token", LargeBinary, nullable=False),  # encrypted
    Column("trigger_hash", Text, nullable=False, unique=True),
    Column("triggered_at", Moment),
    Column("lease", Text),  # names the one connector whose writes count
    Column("free_at", Moment, nullable=False),  # the end of the lease, or of a pause after failure
    Column("poll_at", Moment, nullable=False),
    Column("polled_at", Moment),
    Column("reconcile_at", Moment, nullable=False),
    Column("reconciled_at", Moment),
    Column("failures", Integer, nullable=False),  # in a row
    Column("problem", Text),
    Column("detail", Text),
)

records = Table(
    "redcap_records",
    metadata,
    Column(
        "trial_id", ForeignKey("redcap_connections.trial_id", ondelete="CASCADE"), primary_key=True
    ),
    Column("record", Text, primary_key=True),
    Column("notices", Integer, nullable=False),  # so that one which comes mid-way is not lost
    Column("due_at", Moment),
    Column("fingerprint", Text),  # of what was last worked on
    Column("seen", JSON, nullable=False),  # what REDCap last held, to tell which side changed
    Column("failures", Integer, nullable=False),
    Column("problem", Text),
    Column("detail", Text),  # may quote an arm or an outcome
    Column("tried_at", Moment),
    Index(None, "trial_id", "due_at"),
)
# The key in `seen` that says that both sides have held the record's assignment.
WRITTEN = "assignment"
WAS_WRITTEN = records.c.seen[WRITTEN].as_boolean()


class RecordState(NamedTuple):
    notices: int = 0
    due_at: datetime | None = None
    fingerprint: str | None = None
    seen: dict[str, Any] = {}
    failures: int = 0
    problem: str | None = None
    detail: str | None = None


class LeaseLost(Exception):
    """The connection was changed or removed, or another connector has taken it over."""


def pause_after(failures: int) -> timedelta:
    return timedelta(seconds=min(5 * 2 ** min(failures, 10), 120))


def locked(connection: Connection, **key: object) -> Row[*tuple[Any, ...]] | None:
    return connection.execute(select(connections).filter_by(**key).with_for_update()).first()


def make_due(connection: Connection, trial_id: str, record: str, now: datetime) -> None:
    key = {"trial_id": trial_id, "record": record}
    again = update(records).filter_by(**key).values(notices=records.c.notices + 1, due_at=now)
    if not connection.execute(again).rowcount:
        connection.execute(insert(records).values(key | RecordState(1, now)._asdict()))


def any_connected(database: Database) -> bool:
    with database.lookup() as connection:
        return connection.execute(select(connections.c.trial_id).limit(1)).first() is not None


def _has_work(now: datetime) -> ColumnElement[bool]:
    waiting = exists().where(records.c.trial_id == connections.c.trial_id, records.c.due_at <= now)
    scheduled = (connections.c.poll_at <= now) | (connections.c.reconcile_at <= now)
    return (connections.c.free_at <= now) & (scheduled | waiting)


def claim(database: Database) -> "Lease | None":
    """The connection with work to do that has been free for longest."""
    now = database.now()
    query = select(connections).where(_has_work(now)).order_by(connections.c.free_at).limit(1)
    with database.lookup() as connection:
        if connection.execute(query).first() is None:
            return None
    with database.write() as connection:
        row = connection.execute(query.with_for_update(skip_locked=True)).first()
        if row is None:
            return None
        lease = Lease(database, row, now)
        lease.set(connection, lease=lease.name, free_at=now + LEASE)
        return lease


class Lease:
    """A connector's hold on one trial's connection, for one round of work."""

    def __init__(self, database: Database, row: Row[*tuple[Any, ...]], now: datetime) -> None:
        self.database, self.row, self.name = database, row, secrets.token_hex(8)
        self.trial_id: str = row.trial_id
        self.began = self._renewed = now
        self._own = {"trial_id": self.trial_id, "lease": self.name}

    def set(self, connection: Connection, **columns: object) -> None:
        connection.execute(update(connections).filter_by(trial_id=self.trial_id).values(columns))

    def _lock(self, connection: Connection) -> Row[*tuple[Any, ...]]:
        if (row := locked(connection, **self._own)) is None:
            raise LeaseLost
        return row

    def keep(self) -> None:
        """Call before each step that takes time or changes anything."""
        now = self.database.now()
        if now - self._renewed < LEASE / 12:
            with self.database.lookup() as connection:
                if not connection.scalar(select(connections.c.lease).filter_by(**self._own)):
                    raise LeaseLost
            return
        with self.database.write() as connection:
            self._lock(connection)
            self.set(connection, free_at=now + LEASE)
        self._renewed = now

    def due(self, limit: int) -> list[str]:
        """In the order in which they came."""
        query = (
            select(records.c.record)
            .where(records.c.trial_id == self.trial_id, records.c.due_at <= self.database.now())
            .order_by(records.c.due_at, records.c.record)
        )
        with self.database.lookup() as connection:
            return list(connection.scalars(query.limit(limit)))

    def states(self, names: Iterable[str]) -> dict[str, RecordState]:
        query = select(records.c.record, *records.c[RecordState._fields]).where(
            records.c.trial_id == self.trial_id, records.c.record.in_(names)
        )
        with self.database.lookup() as connection:
            return {name: RecordState(*state) for name, *state in connection.execute(query)}

    def known(self) -> list[str]:
        """Every patient, and every record that was ever worked on."""
        query = select(patients.c.patient_id).filter_by(trial_id=self.trial_id)
        with self.database.lookup() as connection:
            others = select(records.c.record).filter_by(trial_id=self.trial_id)
            return sorted(connection.scalars(query.union(others)))

    def settle(self, record: str, state: RecordState) -> None:
        """`state.notices` is the count from before the record was fetched."""
        key = {"trial_id": self.trial_id, "record": record}
        values = state._asdict() | {"tried_at": self.database.now()}
        with self.database.write() as connection:
            self._lock(connection)
            notices = connection.scalar(select(records.c.notices).filter_by(**key))
            if notices is None:
                connection.execute(insert(records).values(key | values))
                return
            if notices != state.notices:
                del values["notices"], values["due_at"]
            connection.execute(update(records).filter_by(**key).values(values))

    def forget(self, record: str, state: RecordState) -> None:
        key = {"trial_id": self.trial_id, "record": record, "notices": state.notices}
        with self.database.write() as connection:
            self._lock(connection)
            connection.execute(delete(records).filter_by(**key))

    def finish(self, **columns: object) -> None:
        with self.database.write() as connection:
            if self._lock(connection).reconcile_at != self.row.reconcile_at:
                columns.pop("reconcile_at", None)  # someone has asked for another meanwhile
            done = {"lease": None, "free_at": self.database.now()}
            self.set(connection, **done | columns)

    def fail(self, problem: str, detail: str) -> None:
        free_at = self.database.now() + pause_after(self.row.failures)
        self.finish(free_at=free_at, failures=self.row.failures + 1, problem=problem, detail=detail)
