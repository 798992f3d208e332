"""The final report: the data of the last look, and the trial's history until now."""

import json
from datetime import datetime

import numpy as np
from sqlalchemy import func, select

from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict
from app.interim.data import Among
from app.interim.results import PlannedLook
from app.methods import method_of
from app.models import Output, read_stored
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission
from app.trials.days import entry_moment
from app.trials.looks import count_looks
from app.trials.reports.closed import Amendment, ClosedReport, compare
from app.trials.reports.frozen import Frozen, Head
from app.trials.reports.groups import Baseline, baseline_of
from app.trials.standing import changed_since, entries_of
from app.trials.trial import Trial, reading
from app.trials.vocabulary import Action


class Viewer(Output):
    name: str
    role: str
    views: int
    first: datetime


class FinalReport(Output):
    closed: ClosedReport
    head: Head
    made_at: datetime
    has_ended: bool  # by a final look or a stop
    changed_since: int  # patients enrolled, or with new data, since the last look
    activated_at: datetime
    seed_hash: str
    planned: Design  # as activated
    planned_looks: list[PlannedLook]
    stages: Baseline
    viewers: list[Viewer]  # of comparative results, before the last look
    adjusted_analyses: int

    @property
    def provisional(self) -> bool:
        return bool(self.changed_since) or not self.has_ended


def final_report(database: Database, actor: Actor, trial_id: str, copy: str = "") -> FinalReport:
    """`copy` tells the log of the file that is made from it."""
    view = f"the final report{copy}"
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, view) as trial:
        if not (number := count_looks(trial)):
            raise Conflict("The final report rests on the last look, and none has been taken.")
        now = trial.log.length
        frozen = Frozen.of(trial, number, now)
        closed = compare(trial, frozen)
        [activated] = entries_of(trial, Action.ACTIVATED, now)
        planned = _as_activated(trial.design, closed.amendments)
        stopped = any(each.decision == "stop" for each in closed.decisions)
        return FinalReport(
            closed=closed,
            head=Head(entry=now, hash=trial.log.head),
            made_at=trial.now,
            has_ended=frozen.look.final or stopped,
            changed_since=changed_since(trial, frozen.look.cut_entry),
            activated_at=activated.at,
            seed_hash=json.loads(activated.facts)["seed_hash"],
            planned=planned,
            planned_looks=method_of(planned).planned_looks(planned),
            stages=baseline_of(frozen, _stages(trial, frozen)),
            viewers=_viewers(trial, frozen.look.cut_entry),
            adjusted_analyses=len(entries_of(trial, Action.ANALYZED, now)),
        )


def _as_activated(design: Design, amendments: list[Amendment]) -> Design:
    document = design.model_dump(mode="json")
    for amendment in reversed(amendments):
        document |= amendment.old
    # A field that an earlier release lacked is logged as having been null.
    given = {field: value for field, value in document.items() if value is not None}
    return read_stored(Design, json.dumps(given))


def _stages(trial: Trial, frozen: Frozen) -> dict[str, Among]:
    """The patients who were new to each look, for the looks that had any."""
    query = select(*patients.c["enrolled_entry", "enrolled_on", "enrolled_at"])
    query = query.filter_by(trial_id=trial.id).order_by(patients.c.sequence)
    rows = trial.connection.execute(query.limit(len(frozen.cut.arm))).all()
    entry = np.array([row.enrolled_entry for row in rows])
    day = np.array([entry_moment(row).date() for row in rows], dtype="datetime64[D]")
    left, stages = frozen.enrolled, {}
    for look in frozen.looks:
        new = left & (entry <= look.cut_entry)
        if look.cut_date:
            new &= day <= np.datetime64(look.cut_date)
        if new.any():
            stages[f"New to look {look.number}"], left = new, left & ~new
    return stages


def _viewers(trial: Trial, until_entry: int) -> list[Viewer]:
    who = log_entries.c["actor", "role"]
    query = select(*who, func.count(), func.min(log_entries.c.at)).where(
        log_entries.c.trial_id == trial.id,
        log_entries.c.patient.is_(None),
        log_entries.c.action.in_([Action.VIEWED.value, Action.LOOK.value]),
        log_entries.c.number <= until_entry,
    )
    rows = sorted(map(tuple, trial.connection.execute(query.group_by(*who))))
    return [Viewer(name=name, role=role, views=n, first=at) for name, role, n, at in rows]
