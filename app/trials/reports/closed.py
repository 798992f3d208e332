"""The closed report of a look: all that the open one has, and the arms."""

import json
import math
from datetime import datetime
from typing import Any

import numpy as np

from app.accounts.users import Actor
from app.interim.results import Look
from app.models import Output
from app.store.database import Database
from app.trials.access import Permission
from app.trials.decisions import Decision, read_decisions
from app.trials.reports.frozen import Frozen, Period, enrollment_periods
from app.trials.reports.groups import Baseline, Flow, baseline_of, flow_of
from app.trials.reports.pooled import OpenReport, pool
from app.trials.standing import entries_of
from app.trials.trial import Trial, reading
from app.trials.vocabulary import Action

# Enough for a chart, however large the trial.
_POINTS = 200


class ArmReport(Output):
    name: str
    flow: Flow
    enrollment: Period | None
    dropped_at: datetime | None


class Amendment(Output):
    at: datetime
    by: str
    old: dict[str, Any]
    new: dict[str, Any]
    reason: str | None


class ClosedReport(Output):
    pooled: OpenReport
    looks: list[Look]  # this one, after those before it
    arms: list[ArmReport]
    baseline: Baseline
    allocation: list[list[int]]  # patients so far on each arm, thinned
    decisions: list[Decision]
    amendments: list[Amendment]


def closed_report(
    database: Database, actor: Actor, trial_id: str, number: int, copy: str = ""
) -> ClosedReport:
    """`copy` tells the log of the file that is made from it."""
    view = f"the closed report of look {number}{copy}"
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, view) as trial:
        return compare(trial, Frozen.of(trial, number))


def compare(trial: Trial, frozen: Frozen) -> ClosedReport:
    on_arm = {
        name: frozen.enrolled & (frozen.data.arm == k) for k, name in enumerate(frozen.design.arms)
    }
    periods, until_entry = enrollment_periods(trial, frozen), frozen.until_entry
    dropped = {
        json.loads(entry.facts)["arm"]: entry.at
        for entry in entries_of(trial, Action.ARM_DROPPED, until_entry)
    }
    arms = [
        ArmReport(
            name=name,
            flow=flow_of(frozen, among),
            enrollment=periods.get(k),
            dropped_at=dropped.get(k),
        )
        for k, (name, among) in enumerate(on_arm.items())
    ]
    decided = len(entries_of(trial, Action.DECISION, until_entry))
    return ClosedReport(
        pooled=pool(trial, frozen),
        looks=frozen.looks,
        arms=arms,
        baseline=baseline_of(frozen, on_arm),
        allocation=_allocation(frozen),
        decisions=read_decisions(trial)[:decided],
        amendments=_amendments(trial, until_entry),
    )


def _allocation(frozen: Frozen) -> list[list[int]]:
    arm = frozen.data.arm[frozen.enrolled]
    step = max(math.ceil(arm.size / _POINTS), 1)
    ends = [*range(step, arm.size, step), arm.size]
    return [np.bincount(arm[:end], minlength=len(frozen.design.arms)).tolist() for end in ends]


def _amendments(trial: Trial, until_entry: int) -> list[Amendment]:
    [activated] = entries_of(trial, Action.ACTIVATED, until_entry)
    return [
        Amendment(**json.loads(entry.facts) | {"reason": entry.reason}, at=entry.at, by=entry.actor)
        for entry in entries_of(trial, Action.DESIGN_CHANGED, until_entry)
        if entry.number > activated.number
    ]
