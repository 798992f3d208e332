"""Where a trial stands: pooled for a coordinator, by arm for those who may compare."""

import math
from datetime import datetime

from pydantic import Field
from sqlalchemy import func, select

from app.accounts.users import Actor
from app.interim.history import Running
from app.interim.outlook import remaining_looks
from app.interim.results import Look, PlannedLook
from app.methods import monitored
from app.models import Output
from app.store.database import Database
from app.store.tables import patients
from app.trials.access import Permission
from app.trials.decisions import Decision, read_decisions
from app.trials.looks import read_looks
from app.trials.patients import PENDING, count_outcomes, counted, hides_outcomes
from app.trials.standing import has_final_analysis
from app.trials.trial import Trial, reading
from app.trials.vocabulary import Status

# Enough for a chart, however large the trial.
_POINTS = 200


class SiteProgress(Output):
    site: str | None
    patients: int
    outcomes: int
    pending: int
    missing: int = Field(description="Withdrawn or lost with no outcome, or too few visits.")


class Progress(Output):
    """Nothing here tells one arm from another."""

    patients: int
    outcomes: int = Field(description="For a time to an event, the events.")
    pending: int
    missing: int
    events: int | None = Field(
        description="Binary, and pooled; withheld where it would reveal the arms."
    )
    sites: list[SiteProgress]
    enrollment: list[tuple[datetime, int]] = Field(description="Patients so far, thinned.")
    looks_taken: int
    next_look_outcomes: int | None = Field(description="When the next look falls, if any is left.")
    look_due: bool = Field(description="Also for a final look whose data have changed since.")


class Results(Output):
    allocation: list[list[int]] = Field(description="Patients so far on each arm, thinned.")
    looks: list[Look]
    remaining_looks: list[PlannedLook]
    decisions: list[Decision]
    open_arms: list[str] = Field(description="Those that have not been dropped.")


class Dashboard(Output):
    revision: int
    progress: Progress
    results: Results | None = Field(description="For statisticians and the committee.")


def get_dashboard(
    database: Database, actor: Actor, trial_id: str, view: str = "the dashboard"
) -> Dashboard:
    with reading(database, actor, trial_id, Permission.SEE_PROGRESS, view) as trial:
        looks = read_looks(trial)
        results, remaining = None, _planned(trial, looks)
        if trial.access.may(Permission.SEE_RESULTS):
            results = Results(
                allocation=_allocation(trial),
                looks=looks,
                remaining_looks=remaining,
                decisions=read_decisions(trial),
                open_arms=trial.open_arms,
            )
        progress = _progress(trial, looks, remaining)
        return Dashboard(revision=trial.row.revision, progress=progress, results=results)


def is_look_due(trial: Trial) -> bool:
    """Return `Progress.look_due`, without counting the patients where there are too few of them."""
    looks = read_looks(trial)
    planned = _planned(trial, looks)
    if planned and trial.places_left and trial.enrolled < planned[0].outcomes:
        return False
    outcomes, pending = count_outcomes(trial)
    next_look = _next_look(trial, looks, planned, outcomes, pending)
    return next_look is not None and outcomes >= next_look


def _planned(trial: Trial, looks: list[Look]) -> list[PlannedLook]:
    if trial.is_closed:
        return []
    return remaining_looks(monitored(trial.design), Running(looks, trial.is_open))


def _next_look(
    trial: Trial, looks: list[Look], planned: list[PlannedLook], outcomes: int, pending: int
) -> int | None:
    """Return the count at which the next look falls. It is sooner if no more can come."""
    if trial.status is Status.ARCHIVED or has_final_analysis(trial, looks):
        return None
    if trial.controls.locked or trial.controls.final_look:
        return outcomes
    attainable = outcomes + pending + trial.places_left
    return min(planned[0].outcomes if planned else trial.design.max_count, attainable)


def _step(trial: Trial) -> int:
    return max(1, math.ceil(trial.enrolled / _POINTS))


def _progress(trial: Trial, looks: list[Look], planned: list[PlannedLook]) -> Progress:
    counts = (func.count(), func.count().filter(counted(trial)), func.count().filter(PENDING))
    rows = trial.connection.execute(
        select(patients.c.site, func.count().filter(patients.c.outcome == 1), *counts)
        .where(patients.c.trial_id == trial.id)
        .group_by(patients.c.site)
    ).all()
    by_site = {row[0]: row[2:] for row in rows}
    sites = []
    names: list[str | None] = [*trial.design.sites]
    for site in names or [None]:
        n, known, pending = by_site.get(site, (0, 0, 0))
        missing = n - known - pending
        sites.append(
            SiteProgress(site=site, patients=n, outcomes=known, pending=pending, missing=missing)
        )
    outcomes, pending = sum(s.outcomes for s in sites), sum(s.pending for s in sites)

    shown = sorted({1, *range(0, trial.enrolled, _step(trial)), trial.enrolled})
    enrollment = trial.connection.execute(
        select(patients.c.enrolled_at, patients.c.sequence)
        .where(patients.c.trial_id == trial.id, patients.c.sequence.in_(shown))
        .order_by(patients.c.sequence)
    )
    pooled = trial.design.outcome.pools_events and not hides_outcomes(trial)
    next_look = _next_look(trial, looks, planned, outcomes, pending)
    return Progress(
        patients=trial.enrolled,
        outcomes=outcomes,
        pending=pending,
        missing=trial.enrolled - outcomes - pending,
        events=sum(row[1] for row in rows) if pooled else None,
        sites=sites,
        enrollment=[tuple(row) for row in enrollment],
        looks_taken=len(looks),
        next_look_outcomes=next_look,
        look_due=next_look is not None and outcomes >= next_look,
    )


def _allocation(trial: Trial) -> list[list[int]]:
    step = _step(trial)
    group = ((patients.c.sequence - 1) // step).label("part")
    rows = trial.connection.execute(
        select(group, patients.c.arm, func.count())
        .where(patients.c.trial_id == trial.id)
        .group_by("part", patients.c.arm)
        .order_by("part")
    )
    totals, by_part = [0] * len(trial.design.arms), {}
    for part, arm, count in rows:
        totals[arm] += count
        by_part[part] = totals.copy()
    return list(by_part.values())
