"""One round of work on one connection: its notices, and any poll or reconciliation that is due."""

import hashlib
import json
import logging
from collections import defaultdict
from contextlib import closing, suppress
from datetime import datetime, timedelta
from typing import Any

from app.errors import Conflict, Refusal, Unavailable
from app.exchange.redcap.assigning import enrolled, share_assignment
from app.exchange.redcap.client import Client, Row
from app.exchange.redcap.following import follow
from app.exchange.redcap.project import read_project
from app.exchange.redcap.record import Record
from app.settings import Settings
from app.store.redcap import Lease, LeaseLost, RecordState, pause_after
from app.trials.redcap.acting import Agent, agent_for
from app.trials.redcap.connections import Setup, setup_of
from app.trials.redcap.problems import Problem, Trouble
from app.trials.redcap.sealing import unseal

_BATCH = 100
_RECONCILE_EVERY = timedelta(days=1)
# REDCap reads a time in its own zone, which it does not tell. No zone is a day from UTC.
_OVERLAP = timedelta(days=1)
_log = logging.getLogger("seqtrial.redcap")


def run_round(lease: Lease, settings: Settings) -> None:
    """Gives the lease back, unless the database is away. Then it runs out."""
    with suppress(LeaseLost, Unavailable):
        try:
            lease.finish(failures=0, problem=None, detail=None, **_work(lease, settings))
        except Trouble as trouble:
            lease.fail(trouble.problem.name, trouble.detail)
        except (LeaseLost, Unavailable):
            raise
        except Exception:
            _log.exception("The REDCap connection of trial %s failed.", lease.trial_id)
            lease.fail(Problem.INTERNAL.name, "")


def _work(lease: Lease, settings: Settings) -> dict[str, datetime]:
    """Returns the connection's new schedule."""
    row, setup, now = lease.row, setup_of(lease.row), lease.began
    agent = agent_for(lease.database, lease.trial_id, setup)
    try:
        token = unseal(settings, row.token, lease.trial_id, setup.server)
    except Conflict as error:
        raise Trouble(Problem.KEY, error) from None
    with closing(Client(setup.server, token, lease.keep)) as client:
        work = _Round(lease, agent, client, setup)
        work.take_notices()
        polled = {
            "polled_at": now,
            "poll_at": now + timedelta(seconds=settings.redcap_poll_seconds),
        }
        if row.reconcile_at <= now:
            work.sweep(since=None)
            return polled | {"reconciled_at": now, "reconcile_at": now + _RECONCILE_EVERY}
        if row.poll_at <= now:
            work.sweep(since=row.polled_at - _OVERLAP)
            return polled
        return {}


class _Round:
    def __init__(self, lease: Lease, agent: Agent, client: Client, setup: Setup) -> None:
        self.lease, self.agent, self.client = lease, agent, client
        self.project = read_project(client, setup, agent.design)

    def take_notices(self) -> None:
        if names := self.lease.due(_BATCH):
            self._visit(names, unchanged_too=True)

    def sweep(self, since: datetime | None) -> None:
        """Records that changed since then; or everything that either side knows."""
        id_field = self.project.id_field
        names = list(self._by_record(self.client.export([id_field], since=since), [id_field]))
        if since is None:
            names = list(dict.fromkeys(names + self.lease.known()))
        for start in range(0, len(names), _BATCH):
            self._visit(names[start : start + _BATCH], unchanged_too=since is None)
            self.take_notices()  # someone is waiting for each of these

    def _by_record(self, rows: list[Row], fields: list[str]) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in rows:
            # REDCap leaves out what the user may not export. That must not pass for a blank.
            if lacking := [field for field in fields if field not in row]:
                rights = "Give the token's user the right to export the full data set."
                raise Trouble(Problem.TOKEN, f"The export lacks {', '.join(lacking)}. {rights}")
            found[row[self.project.id_field]].append(row)
        return found

    def _visit(self, names: list[str], *, unchanged_too: bool) -> None:
        states, wanted = self.lease.states(names), self.project.wanted
        now = self.lease.database.now()
        exported = self._by_record(self.client.export(wanted, names), wanted)
        for name in names:
            state, rows = states.get(name, RecordState()), exported.get(name, [])
            text = json.dumps([rows, state.seen], sort_keys=True)
            fingerprint = hashlib.sha256(text.encode()).hexdigest()
            due = state.due_at is not None and state.due_at <= now
            # Someone who was turned away is not enrolled weeks later, with nobody having asked.
            held = state.due_at is not None or state.problem == Problem.NOT_ENROLLED.name
            if not (due or fingerprint != state.fingerprint or (unchanged_too and not held)):
                continue
            self.lease.keep()
            if rows or due or self.agent.patient(name):
                self._settle(name, rows, state, fingerprint)
            else:
                self.lease.forget(name, state)

    def _settle(self, name: str, rows: list[Row], state: RecordState, fingerprint: str) -> None:
        seen = dict(state.seen)
        trouble = self._attempt(Record(name, rows, self.project, self.agent.design), seen)
        new = RecordState(state.notices, None, fingerprint, seen)
        if trouble:
            new = new._replace(problem=trouble.problem.name, detail=trouble.detail)
        if trouble and trouble.problem in {Problem.NOT_WRITTEN, Problem.INTERNAL}:
            again = self.lease.database.now() + pause_after(state.failures)
            new = new._replace(due_at=again, failures=state.failures + 1)
        if new != state:
            self.lease.settle(name, new)
        # REDCap may be away, so assign no more for now. One bad record does this only once.
        cause = trouble.__cause__ if trouble and not state.failures else None
        if isinstance(cause, Trouble) and cause.problem is not Problem.REJECTED:
            raise cause

    def _attempt(self, record: Record, seen: dict[str, Any]) -> Trouble | None:
        try:
            if not record.rows:
                return Trouble(Problem.MISSING)
            if patient := enrolled(self.agent, record):
                share_assignment(self.client, record, patient, seen)
                follow(self.agent, record, patient, seen)
        except Trouble as trouble:
            return trouble
        except (LeaseLost, Unavailable):
            raise
        except Refusal as error:
            return Trouble(Problem.NOT_TAKEN, error)
        except Exception:
            _log.exception("A REDCap record of trial %s failed.", self.lease.trial_id)
            return Trouble(Problem.INTERNAL)
        return None
