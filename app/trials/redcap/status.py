"""What waits and what fails, and asking the connector to try again."""

from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import func, select, update

from app.accounts.users import Actor
from app.errors import NotFound
from app.models import Input, Line, Output, Paging
from app.store.database import Database
from app.store.redcap import WAS_WRITTEN, connections, make_due, records
from app.trials.access import Permission
from app.trials.patients import find_patient
from app.trials.redcap.connections import require_connection, setup_of
from app.trials.redcap.problems import Problem
from app.trials.trial import AnyRow, Trial, changing, reading
from app.trials.vocabulary import Action

_PATIENCE = timedelta(minutes=1)
_WAITING = records.c.due_at.is_not(None) & records.c.problem.is_(None)
_FAILING = records.c.problem.is_not(None)


class Failure(Output):
    code: str
    message: str
    detail: str | None = Field(description="It can quote values, so only a statistician gets it.")


class OpenRecord(Output):
    record: str
    failure: Failure | None = Field(description="Null if it only waits.")
    tried_at: datetime | None
    due_at: datetime | None = Field(description="Null if it needs a change in REDCap, or a retry.")


class Connection(Output):
    server: str
    project_id: int
    account: str
    failure: Failure | None = Field(description="Of the whole connection, which is tried again.")
    stalled: bool = Field(description="Whether work is overdue, as when no connector runs.")
    reconciling: bool
    triggered_at: datetime | None
    polled_at: datetime | None
    reconciled_at: datetime | None
    patients: int
    agreeing: int = Field(description="Patients on whom both sides agreed, when last compared.")
    waiting: int
    failing: int
    items: list[OpenRecord] = Field(description="A page of those failing, and then waiting.")

    @property
    def has_details(self) -> bool:
        failures = self.failure, *(item.failure for item in self.items)
        return any(failure and failure.detail for failure in failures)


class RedcapStatus(Output):
    connection: Connection | None


class Retry(Input):
    record: Line = Field(
        "",
        description="All that fail, if left out. An assignment that has gone from its record is "
        "written again only if the record is named.",
    )


def _failure(trial: Trial, row: AnyRow) -> Failure | None:
    if row.problem is None:
        return None
    detail = row.detail if trial.access.may(Permission.CONNECT) else None
    return Failure(
        code=row.problem.lower(), message=Problem[row.problem].value, detail=detail or None
    )


def _connection(trial: Trial, row: AnyRow, page: Paging) -> Connection:
    own, setup = records.c.trial_id == trial.id, setup_of(row)
    agrees, count = ~_FAILING & ~_WAITING & WAS_WRITTEN, func.count()
    counts = select(count.filter(agrees), count.filter(_WAITING), count.filter(_FAILING))
    agreeing, waiting, failing = trial.connection.execute(counts.where(own)).one()
    query = select(records).where(own, _WAITING | _FAILING).order_by(~_FAILING, records.c.record)
    rows = trial.connection.execute(query.limit(page.limit).offset(page.offset))
    return Connection(
        **setup.model_dump(exclude={"fields"}),
        **{name: getattr(row, name) for name in ("triggered_at", "polled_at", "reconciled_at")},
        failure=_failure(trial, row),
        stalled=max(row.free_at, row.poll_at) < trial.now - _PATIENCE,
        reconciling=row.reconcile_at <= trial.now,
        patients=trial.enrolled,
        agreeing=agreeing,
        waiting=waiting,
        failing=failing,
        items=[OpenRecord(**each._mapping, failure=_failure(trial, each)) for each in rows],
    )


def get_status(database: Database, actor: Actor, trial_id: str, page: Paging) -> RedcapStatus:
    with reading(database, actor, trial_id, Permission.SEE_CONNECTION) as trial:
        row = trial.connection.execute(select(connections).filter_by(trial_id=trial.id)).first()
        connection = _connection(trial, row, page) if row else None
    # Only details can quote an arm, so only they make this a view to be logged.
    view = "the REDCap connector's errors" if connection and connection.has_details else None
    with reading(database, actor, trial_id, Permission.SEE_CONNECTION, view):
        return RedcapStatus(connection=connection)


def _wake(trial: Trial, **columns: object) -> None:
    if require_connection(trial).lease is None:
        columns["free_at"] = trial.now
    statement = update(connections).filter_by(trial_id=trial.id)
    trial.connection.execute(statement.values(poll_at=trial.now, **columns))


def retry(database: Database, actor: Actor, trial_id: str, asked: Retry) -> None:
    with changing(database, actor, trial_id, Permission.SEE_CONNECTION) as trial:
        _wake(trial)
        own = update(records).filter_by(trial_id=trial.id)
        if not asked.record:
            again = own.where(_FAILING).values(due_at=trial.now, notices=records.c.notices + 1)
            trial.connection.execute(again)
            trial.record(Action.CONNECTION, {"change": "asked to retry"})
            return
        query = select(records).filter_by(trial_id=trial.id, record=asked.record)
        if (row := trial.connection.execute(query).first()) is None:
            raise NotFound.at("record", "The connector knows no such record.")
        if row.problem == Problem.EMPTIED.name:
            trial.connection.execute(own.filter_by(record=asked.record).values(seen={}))
        make_due(trial.connection, trial.id, asked.record, trial.now)
        patient = find_patient(trial, asked.record)
        trial.record(
            Action.CONNECTION, {"change": "asked to retry"}, patient.sequence if patient else None
        )


def reconcile(database: Database, actor: Actor, trial_id: str) -> None:
    """Ask for every record to be compared with every patient."""
    with changing(database, actor, trial_id, Permission.SEE_CONNECTION) as trial:
        _wake(trial, reconcile_at=trial.now)
