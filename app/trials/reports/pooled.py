"""The open report. It is made to be passed on, so it is the same whoever asks for it."""

from datetime import date, datetime

import numpy as np
from pydantic import Field

from app.accounts.users import Actor
from app.design import Outcome
from app.interim.results import Look
from app.models import Output
from app.stats.allocation.rule import SITE
from app.store.database import Database
from app.trials.access import Permission
from app.trials.conduct import Conduct
from app.trials.dashboard import SiteProgress
from app.trials.looks import read_looks
from app.trials.reports.frozen import Frozen, Head, Period, count, enrollment_periods
from app.trials.reports.groups import Baseline, Flow, Spread, baseline_of, flow_of, spread_of
from app.trials.trial import Trial, reading


class ReportedLook(Output):
    """No information fraction: a mixed model's depends on the arms."""

    number: int
    taken_at: datetime
    cut_date: date | None
    outcomes: int = Field(description="For a time to an event, the events.")
    final: bool


class Reports(Output):
    looks: list[ReportedLook]
    kinds: list[str] = Field(description="Those of open, closed and final that the caller gets.")
    head: Head = Field(description="The last entry of the log now.")


class OpenReport(Output):
    """Nothing here depends on who was on which arm, and no free text from the log is here."""

    trial_id: str
    name: str
    outcome: Outcome
    max_patients: int
    max_events: int | None
    randomized: bool
    external: bool
    look: ReportedLook
    cut_entry: int
    head: Head
    flow: Flow
    enrollment: Period | None
    sites: list[SiteProgress]
    # Whether pooled outcomes would give away the arms, or be a single arm's result.
    withholds_outcomes: bool
    events: int | None  # binary
    values: Spread | None  # continuous, or each patient's slope or contrast
    baseline: Baseline | None
    conduct: Conduct


def _reported(look: Look) -> ReportedLook:
    return ReportedLook(**dict(look))


def list_reports(database: Database, actor: Actor, trial_id: str) -> Reports:
    with reading(database, actor, trial_id, Permission.SEE_PROGRESS) as trial:
        unblinded = trial.access.may(Permission.SEE_RESULTS)
        return Reports(
            looks=list(map(_reported, read_looks(trial))),
            kinds=["open", "closed", "final"] if unblinded else ["open"],
            head=Head(entry=trial.log.length, hash=trial.log.head),
        )


def open_report(database: Database, actor: Actor, trial_id: str, number: int) -> OpenReport:
    with reading(database, actor, trial_id, Permission.SEE_PROGRESS) as trial:
        return pool(trial, Frozen.of(trial, number))


def pool(trial: Trial, frozen: Frozen) -> OpenReport:
    design, look, kind = frozen.design, frozen.look, frozen.design.outcome
    periods = enrollment_periods(trial, frozen).values()
    enrollment = None
    if periods:
        enrollment = Period(first=min(p.first for p in periods), last=max(p.last for p in periods))
    # From one look to the next, totals can come down to a single patient.
    foretold = design.allocation.deterministic
    withheld = foretold or len(design.arms) == 1
    values = np.array(frozen.cut.outcome, dtype=float)[frozen.counted]
    return OpenReport(
        trial_id=trial.id,
        name=design.title or design.id,
        outcome=kind,
        max_patients=design.max_patients,
        max_events=design.max_events,
        randomized=len(design.arms) > 1,
        external=design.allocation.external,
        look=_reported(look),
        cut_entry=look.cut_entry,
        head=frozen.head,
        flow=flow_of(frozen, frozen.enrolled),
        enrollment=enrollment,
        sites=_sites(frozen),
        withholds_outcomes=withheld,
        events=count(values == 1) if kind.pools_events and not withheld else None,
        values=spread_of(values) if kind.pools_values and not withheld else None,
        baseline=None if foretold else baseline_of(frozen, {"All patients": frozen.enrolled}),
        conduct=frozen.conduct,
    )


def _sites(frozen: Frozen) -> list[SiteProgress]:
    names = frozen.design.places
    site = frozen.levels(SITE)
    columns = (
        np.bincount(site[among], minlength=len(names)).tolist()
        for among in (frozen.enrolled, frozen.counted, frozen.pending)
    )
    return [
        SiteProgress(site=name, patients=n, outcomes=known, pending=due, missing=n - known - due)
        for name, n, known, due in zip(names, *columns, strict=True)
    ]
