"""What a look would find and spend, before it is taken. Nothing here tells one arm from another."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time

import numpy as np
from pydantic import Field
from sqlalchemy import select

from app.accounts.users import Actor
from app.interim.cut import LATER
from app.interim.data import Among, Data
from app.interim.position import is_complete, timetable_of
from app.interim.results import Look
from app.methods import monitored
from app.models import Input, Output
from app.stats.allocation.rule import SITE
from app.store.database import Database
from app.store.tables import patients
from app.trials.access import Permission
from app.trials.cuts import cut_of
from app.trials.dashboard import SiteProgress
from app.trials.days import Day
from app.trials.looks import read_looks, require_past
from app.trials.patients import PENDING, due_at, stored_in
from app.trials.trial import Trial, reading


class ReadinessQuery(Input):
    cut_date: Day | None = Field(None, description="That of the look, if it is to have one.")


class SiteReadiness(SiteProgress):
    overdue: int
    stale: int


class Readiness(Output):
    cut_date: date | None
    patients: int
    outcomes: int = Field(description="Those that the look would count; for a time, the events.")
    pending: int
    overdue: int = Field(description="Of the pending: an outcome, follow-up or visit was due.")
    stale: int = Field(
        description="Of those followed for an event: their follow-up is overdue, or has never "
        "been entered. They are under-counted among the patients at risk."
    )
    missing: int
    sites: list[SiteReadiness]
    looks_taken: int
    new_outcomes: int = Field(description="Since the last look. Corrections can make it negative.")
    planned_look: int | None = Field(description="The one that it would stand for, if any.")
    planned_looks: int
    complete: bool = Field(description="Whether it has all that it planned, or that it can get.")
    final: bool = Field(description="Whether it is complete, or enrolment has closed.")
    information_fraction: float | None = Field(description="Null if a model will estimate it.")
    alpha_spent_before: float | None = Field(
        description="By the plan, at the counts of the looks taken. Null if none is spent by count."
    )
    alpha_spent: float | None = Field(description="Likewise, in all, once the look is taken.")
    warnings: list[str]


def get_readiness(
    database: Database, actor: Actor, trial_id: str, query: ReadinessQuery
) -> Readiness:
    with reading(database, actor, trial_id, Permission.SEE_PROGRESS) as trial:
        trial.require_started()
        require_past(trial, query.cut_date)
        design, kind, _ = subject = monitored(trial.design)
        cut = subject.as_of(cut_of(trial, dated=bool(query.cut_date)), query.cut_date)
        data, looks = kind.data(design, cut), read_looks(trial)
        overdue, stale = _behind(trial, data, query.cut_date)
    groups = {
        "patients": np.array(cut.status, dtype=str) != LATER,
        "outcomes": data.event == 1,
        "pending": data.is_pending,
        "overdue": overdue,
        "stale": stale,
    }
    groups["missing"] = groups["patients"] & ~groups["outcomes"] & ~groups["pending"]
    site = design.setting.strata_of(data.profile, [SITE])
    by_site = {
        name: np.bincount(site[among], minlength=len(design.places))
        for name, among in groups.items()
    }
    totals = {name: int(counts.sum()) for name, counts in by_site.items()}
    complete = is_complete(design, data)
    final = complete or trial.is_closed
    return Readiness(
        **totals,
        **_place(trial, looks, data.count, final),
        cut_date=query.cut_date,
        sites=[
            SiteReadiness(site=place, **{name: counts[k] for name, counts in by_site.items()})
            for k, place in enumerate(design.places)
        ],
        complete=complete,
        final=final,
        warnings=list(_warnings(totals)),
    )


def _behind(trial: Trial, data: Data, cut_date: date | None) -> tuple[Among, Among]:
    """Return the patients who are overdue, and those whose record would mislead a look."""
    deadline = min(trial.now, datetime.combine(cut_date or date.max, time.max, UTC))
    overdue, stale = np.zeros((2, data.arm.size), dtype=bool)
    is_pending = data.is_pending
    query = select(patients).where(patients.c.trial_id == trial.id, PENDING)
    for row in trial.connection.execute(query):
        if is_pending[i := row.sequence - 1]:
            overdue[i] = due_at(trial, row, stored_in(row)) < deadline
            stale[i] = trial.design.outcome.is_stale(stored_in(row), bool(overdue[i]))
    return overdue, stale


def _place(trial: Trial, looks: Sequence[Look], count: int, final: bool) -> dict[str, object]:
    """Return where the look would fall in the plan, from the counts alone."""
    design, _, method = monitored(trial.design)
    place: dict[str, object] = {
        "looks_taken": len(looks),
        "new_outcomes": count - (looks[-1].outcomes if looks else 0),
        "planned_looks": len(design.planned_outcomes),
    }
    if not design.counts_information:  # its estimate depends on the arms
        unknown = "planned_look", "information_fraction", "alpha_spent_before", "alpha_spent"
        return place | dict.fromkeys(unknown)
    taken = [look.outcomes for look in looks if not look.final]
    so_far = [*taken, count] if count > max(taken, default=0) else taken
    return place | {
        "planned_look": timetable_of(design, looks, method.leeway).stands_for(count, final),
        "information_fraction": count / design.max_count,
        "alpha_spent_before": method.alpha_spent(design, taken, trial.controls.final_look),
        "alpha_spent": method.alpha_spent(design, so_far, final),
    }


def _warnings(totals: dict[str, int]) -> Iterator[str]:
    if totals["stale"]:
        yield (
            f"Follow-up is out of date for {totals['stale']:,} of {totals['patients']:,} patients. "
            "Events tend to be reported sooner than their absence, so a look now could mislead. "
            "Bring the follow-up up to date first."
        )
    elif totals["overdue"]:
        yield (
            f"Data are overdue for {totals['overdue']:,} of {totals['patients']:,} patients. A "
            "look now would go without them."
        )
