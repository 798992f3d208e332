"""All of a trial's patients, a look's data or the log, as the caller may know them.

An extract is read piece by piece from one snapshot, within its block. A view of comparative results
is logged on leaving the block, so hand nothing over before then.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from sqlalchemy import select

from app.accounts.users import Actor
from app.design import Covariate, Factor, Outcome
from app.models import Output
from app.store import log
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials import audit
from app.trials.access import Permission
from app.trials.audit import AuditEntry
from app.trials.looks import CutRow, count_looks, cut_rows
from app.trials.patients import AnyPatient, present, shapes, sites_within_reach, within_reach
from app.trials.trial import Trial, reading

_BATCH = 500
# Each batch looks up its patients, which PostgreSQL does slowly just after a large import.
_LOG_BATCH = 4000

Item = TypeVar("Item", bound=Output)


@dataclass(frozen=True)
class Fields:
    """Those of an extract's items, known before any is read."""

    of_some: frozenset[str]
    of_all: frozenset[str]

    @classmethod
    def of(cls, *models: type[Output]) -> "Fields":
        names = [frozenset(model.model_fields) for model in models]
        every = frozenset[str]().union(*names)
        return cls(every, every.intersection(*names))


@dataclass(frozen=True)
class Extract(Generic[Item]):
    """Of the design it holds only what every member is told."""

    trial_id: str
    title: str
    at: datetime
    outcome: Outcome
    sites: list[str]
    strata: list[Factor]
    covariates: list[Covariate]
    double_blind: bool
    fields: Fields
    items: Iterator[Item]


@dataclass(frozen=True)
class Offer:
    """What the caller can extract."""

    patient_fields: Fields
    own_sites_only: bool
    looks: int
    audit: bool
    logged: bool


def _extract(trial: Trial, fields: Fields, items: Iterator[Item]) -> Extract[Item]:
    design = trial.design
    return Extract(
        trial_id=trial.id,
        title=design.title or trial.id,
        at=trial.now,
        outcome=design.outcome,
        sites=design.sites,
        strata=design.strata,
        covariates=design.covariates,
        double_blind=design.is_double_blind,
        fields=fields,
        items=items,
    )


def _in_batches(count: int, size: int, read: Callable[[int, int], list[Item]]) -> Iterator[Item]:
    """By ranges of a key, since PostgreSQL's driver would hold all the rows of one query."""
    for first in range(1, count + 1, size):
        yield from read(first, first + size - 1)


def get_offer(database: Database, actor: Actor, trial_id: str) -> Offer:
    with reading(database, actor, trial_id, Permission.SEE_PATIENTS) as trial:
        may = trial.access.may
        return Offer(
            patient_fields=Fields.of(*shapes(trial)),
            own_sites_only=sites_within_reach(trial) != trial.design.sites,
            looks=count_looks(trial) if may(Permission.SEE_FROZEN_DATA) else 0,
            audit=may(Permission.SEE_AUDIT),
            logged=may(Permission.SEE_RESULTS),
        )


@contextmanager
def of_patients(
    database: Database, actor: Actor, trial_id: str, view: str
) -> Iterator[Extract[AnyPatient]]:
    """In order of enrolment, and without the states of their visits."""
    with reading(database, actor, trial_id, Permission.SEE_PATIENTS, view) as trial:
        query = select(patients).where(patients.c.trial_id == trial.id, within_reach(trial))

        def read(first: int, last: int) -> list[AnyPatient]:
            batch = query.where(patients.c.sequence.between(first, last))
            rows = trial.connection.execute(batch.order_by(patients.c.sequence))
            return [present(trial, row, with_visits=False) for row in rows]

        yield _extract(trial, Fields.of(*shapes(trial)), _in_batches(trial.enrolled, _BATCH, read))


@contextmanager
def of_look(
    database: Database, actor: Actor, trial_id: str, view: str, number: int
) -> Iterator[Extract[CutRow]]:
    with reading(database, actor, trial_id, Permission.SEE_FROZEN_DATA, view) as trial:
        yield _extract(trial, Fields.of(CutRow), cut_rows(trial, number))


@contextmanager
def of_log(
    database: Database, actor: Actor, trial_id: str, view: str
) -> Iterator[Extract[AuditEntry]]:
    with reading(database, actor, trial_id, Permission.SEE_AUDIT, view) as trial:

        def read(first: int, last: int) -> list[AuditEntry]:
            query = log.entries(trial.id, log_entries.c.number.between(first, last))
            return audit.present_all(trial, list(log.read(trial.connection, query)))

        yield _extract(
            trial, Fields.of(AuditEntry), _in_batches(trial.log.length, _LOG_BATCH, read)
        )
