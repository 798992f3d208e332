"""The final report: the data of the last look, and the trial's history until now."""

import json
from datetime import datetime

import numpy as np
from sqlalchemy import func, select

from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict
from app.models import Output, read_stored
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission
from app.trials.analysis.timeline import planned_looks
from app.trials.looks import count_looks
from app.trials.reports.closed import Amendment, ClosedReport, compare
from app.trials.reports.frozen import Among, Frozen, Head, entries_of
from app.trials.reports.groups import Baseline, baseline_of
from app.trials.results import PlannedLook
from app.trials.trial import Trial, reading
from app.trials.vocabulary import Action

_DATA = Action.ENROLLED, Action.OUTCOME, Action.COVARIATES, Action.PATIENT_STATUS


class Viewer(Output):
    name: str
    role: str
    views: int
    first: datetime


class FinalReport(Output):
    closed: ClosedReport
    head: Head
    made_at: datetime
    provisional: bool  # neither a final look nor a stop has ended the trial
    changed_since: int  # patients enrolled, or with new data, since the last look
    activated_at: datetime
    seed_hash: str
    planned: Design  # as activated
    planned_looks: list[PlannedLook]
    stages: Baseline
    viewers: list[Viewer]  # of comparative results, before the last look
    adjusted_analyses: int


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
            provisional=not (frozen.look.final or stopped),
            changed_since=_changed_since(trial, frozen.look.cut_entry),
            activated_at=activated.at,
            seed_hash=json.loads(activated.facts)["seed_hash"],
            planned=planned,
            planned_looks=planned_looks(planned),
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


def _changed_since(trial: Trial, entry: int) -> int:
    query = select(func.count(log_entries.c.patient.distinct())).where(
        log_entries.c.trial_id == trial.id,
        log_entries.c.number > entry,
        log_entries.c.action.in_([action.value for action in _DATA]),
    )
    return trial.connection.execute(query).scalar_one()


def _stages(trial: Trial, frozen: Frozen) -> dict[str, Among]:
    """The patients who were new to each look, for the looks that had any."""
    query = select(patients.c.enrolled_entry).filter_by(trial_id=trial.id)
    query = query.order_by(patients.c.sequence).limit(len(frozen.cut.arm))
    entry = np.array(trial.connection.scalars(query).all())
    day = np.array(frozen.cut.entered or [], dtype="datetime64[D]")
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
