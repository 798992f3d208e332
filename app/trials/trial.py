"""A trial opened inside a transaction, for a member who has been checked.

Every use case starts with `reading` or `changing`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, exists, select

from app.accounts.tokens import HOLDER, Bearer
from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict, Forbidden, Invalid, NotFound
from app.models import folded, is_slug, read_stored
from app.stats.allocation.allocator import Allocator, Event
from app.store import log
from app.store.database import Database
from app.store.spool import Spool
from app.store.tables import members, patients, trials
from app.store.writes import Writes
from app.trials.access import GRANTS, Access, Permission, Role
from app.trials.controls import CONTROLLING, parse_controls
from app.trials.vocabulary import Action, Status

AnyRow = Row[*tuple[Any, ...]]

MEMBERSHIPS = (
    select(trials, members.c.roles, members.c.sites)
    .join(members)
    .where(members.c.user_id == bindparam("user_id"))
)
_OPEN = MEMBERSHIPS.where(trials.c.id == bindparam("trial_id"))
_LOCK = _OPEN.with_for_update(of=trials, key_share=True)
_holder = HOLDER.subquery()
_before = trials.alias()
# Subqueries see the data from before any wait for the lock, so the trial must be unchanged since.
_SURELY_NEW = (
    trials.c.log_length
    == select(_before.c.log_length).filter_by(id=bindparam("trial_id")).scalar_subquery()
) & ~exists().where(
    patients.c.trial_id == bindparam("trial_id"), patients.c.folded_id == bindparam("newcomer")
)
_LOCK_FOR_ARRIVAL = (
    select(trials, members.c.roles, members.c.sites, _holder, _SURELY_NEW.label("surely_new"))
    .select_from(trials.join(members).join(_holder, _holder.c.user_id == members.c.user_id))
    .where(trials.c.id == bindparam("trial_id"))
    .with_for_update(of=trials, key_share=True)
)
_ON_THE_DATA = {
    Action.DESIGN_CHANGED,
    Action.IMPORTED,
    Action.ENROLLED,
    Action.OUTCOME,
    Action.COVARIATES,
    Action.PATIENT_STATUS,
    Action.FLAGGED,
}
_ON_A_COPY = {
    Action.ARCHIVE_OPENED,
    Action.VIEWED,
    Action.MEMBER_CHANGED,
    Action.ANALYZED,
    Action.REASON_REDACTED,
    Action.IDENTIFIER_REDACTED,
}


@lru_cache(maxsize=256)
def parse_design(text: str) -> Design:
    return read_stored(Design, text)


@lru_cache(maxsize=64)
def fresh_allocator(design_text: str, version: int) -> Allocator:
    design = parse_design(design_text)
    return Allocator.of(design.allocation, design.setting, version)


class Arrival(NamedTuple):
    """An enrolment by token. Its token and patient are checked in the query that takes the lock."""

    bearer: Bearer
    patient_id: str


def access_of(row: AnyRow, actor: Actor) -> Access:
    """An EDC acts by token alone, so that role does not count in a browser."""
    roles = frozenset(map(Role, row.roles))
    return Access(
        roles - {Role.EDC} if actor.token_id is None else roles,
        tuple(row.sites),
        parse_design(row.design).is_double_blind and not parse_controls(row.controls).unblinded,
    )


def open_arms_of(row: AnyRow) -> list[str]:
    arms, dropped = parse_design(row.design).arms, list[int]()
    if row.rule_state and len(arms) > 2:  # of two, neither can be dropped
        dropped = fresh_allocator(row.design, row.rule_version).restored(row.rule_state).dropped
    return [arm for k, arm in enumerate(arms) if k not in dropped]


class Trial:
    def __init__(
        self, connection: Connection, row: AnyRow, actor: Actor, role: Role, now: datetime
    ) -> None:
        self.connection, self.row, self.actor, self.now = connection, row, actor, now
        self.id: str = row.id
        self.access = access_of(row, actor)
        self.design = parse_design(row.design)
        self.status = Status(row.status)
        self.controls = parse_controls(row.controls)
        self.enrolled: int = row.enrolled
        self.writes = Writes(connection)
        self.log = log.Appender(row.id, row.log_length, row.log_head, self.writes)
        self._author = log.Author(actor.name, role, actor.via)
        self._changes: dict[str, object] = {}

    @cached_property
    def allocator(self) -> Allocator:
        return self.fresh_allocator.restored(self.row.rule_state)

    @property
    def fresh_allocator(self) -> Allocator:
        """Shared between requests: copy it before use."""
        return fresh_allocator(self.row.design, self.row.rule_version)

    @property
    def open_arms(self) -> list[str]:
        """As it was opened."""
        return open_arms_of(self.row)

    @property
    def is_open(self) -> list[bool]:
        return [arm in self.open_arms for arm in self.design.arms]

    @property
    def is_closed(self) -> bool:
        """Whether enrolment has closed for good, by a stop or by a final look."""
        return self.status.has_ended or self.controls.final_look

    @property
    def places_left(self) -> int:
        return 0 if self.is_closed else max(self.design.max_patients - self.enrolled, 0)

    def record(
        self,
        action: Action,
        facts: Mapping[str, object],
        patient: int | None = None,
        reason: str | None = None,
    ) -> int:
        """Add a log entry and return its number."""
        self.require_possible(action)
        number = self.log.append(self.now, self._author, action, facts, patient, reason)
        if action is not Action.VIEWED:
            self.change(revision=number)
        if action in CONTROLLING:
            self.controls = self.controls.after(action, facts)
            self.change(controls=self.controls.model_dump_json())
        return number

    def change(self, **columns: object) -> None:
        """Set columns of the trial's row, when it is saved with the log."""
        self._changes.update(columns)

    def set_status(self, status: Status) -> None:
        self.status = status
        self.change(status=status.value)

    def keep_rule_state(self, allocator: Allocator) -> None:
        self.change(rule_state=allocator.stored())

    def tell_rule(self, event: Event) -> None:
        self.allocator.apply(event)
        self.keep_rule_state(self.allocator)

    def require_started(self) -> None:
        if self.status is Status.DRAFT:
            raise Conflict("This trial is still a draft. Activate it first.")

    def require_possible(self, action: Action) -> None:
        """Every change is logged, so this is the one place that keeps a finished trial as it is."""
        if self.status is Status.ARCHIVED and action not in _ON_A_COPY:
            raise Conflict("This is a copy from an archive. It can be read, but not changed.")
        if self.controls.locked and action in _ON_THE_DATA:
            raise Conflict("The trial's data are locked. Ask its coordinator or statistician.")

    def rehearse(self) -> None:
        """Keep its writes back from here on, for the trial under its lock to `adopt`."""
        self.writes = Spool(self.connection)
        self.log = log.Appender(self.id, self.log.length, self.log.head, self.writes)

    def adopt(self, rehearsal: "Trial") -> bool:
        """Make its changes, unless the log has grown since it began."""
        if self.log.head != rehearsal.row.log_head or not isinstance(rehearsal.writes, Spool):
            return False
        rehearsal.writes.replay(self.connection)
        self.log.length, self.log.head = rehearsal.log.length, rehearsal.log.head
        self.change(**rehearsal._changes)
        return True

    def save(self) -> None:
        if self.log.length > self.row.log_length:
            head = {"log_length": self.log.length, "log_head": self.log.head}
            self.writes.finish(trials, self.id, self._changes | head)


def spelled_as(typed: str, names: list[str], field: str, what: str | None = None) -> str:
    """The design's own spelling of an arm, a site or a level."""
    what = what or f"{field}s"
    if typed in names:
        return typed
    for name in names:
        if folded(name) == folded(typed):
            return name
    if not names:
        raise Invalid.at(field, f"This trial has no {what}.")
    listed = ", ".join(names[:20]) + (", …" if len(names) > 20 else "")
    raise Invalid.at(field, f"“{typed[:64]}” is not one of this trial's {what}: {listed}.")


def _find(
    connection: Connection, caller: Actor | Arrival, trial_id: str, lock: bool
) -> tuple[AnyRow, Actor]:
    key = {"trial_id": trial_id if is_slug(trial_id) else ""}
    if isinstance(caller, Arrival):
        key |= caller.bearer.key | {"newcomer": folded(caller.patient_id)}
        if row := connection.execute(_LOCK_FOR_ARRIVAL, key).first():
            actor = Actor(row.user_id, row.name, row.is_admin, row.token_id, row.only_trial)
            if actor.reaches(trial_id):
                return row, actor
        caller.bearer.check(connection)
    elif caller.reaches(trial_id):
        query = _LOCK if lock else _OPEN
        if row := connection.execute(query, key | {"user_id": caller.user_id}).first():
            return row, caller
    # The same answer whether or not it exists.
    raise NotFound("There is no such trial, or you are not one of its members.")


def open_trial(
    database: Database,
    connection: Connection,
    caller: Actor | Arrival,
    trial_id: str,
    permission: Permission,
    *,
    lock: bool,
) -> Trial:
    row, actor = _find(connection, caller, trial_id, lock)
    role = access_of(row, actor).role_for(permission)
    if role is None:
        needed = " or ".join("edc (by token)" if r is Role.EDC else r for r in GRANTS[permission])
        raise Forbidden(f"Your role cannot {permission}. That needs {needed}.")
    return Trial(connection, row, actor, role, database.now())


@contextmanager
def changing(
    database: Database, actor: Actor | Arrival, trial_id: str, permission: Permission
) -> Iterator[Trial]:
    """Holds the trial's lock. Everything is committed on leaving the block, or nothing is."""
    with database.write() as connection:
        trial = open_trial(database, connection, actor, trial_id, permission, lock=True)
        yield trial
        trial.save()


@contextmanager
def reading(
    database: Database, actor: Actor, trial_id: str, permission: Permission, view: str | None = None
) -> Iterator[Trial]:
    """A snapshot. Name the `view` if unblinded roles get comparative results from it.

    Their view is then logged on leaving the block, so no result is handed over unlogged. So is a
    pharmacist's view of kits.
    """
    with database.read() as connection:
        trial = open_trial(database, connection, actor, trial_id, permission, lock=False)
        yield trial
    logged = permission if permission is Permission.DISPENSE else Permission.SEE_RESULTS
    if view and trial.enrolled and trial.access.may(logged):
        with changing(database, actor, trial_id, logged) as viewed:
            viewed.record(Action.VIEWED, {"view": view})
