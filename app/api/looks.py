"""Looks, what is decided after them, and the dashboard's figures."""

from typing import Annotated

from fastapi import Query

from app.api.routing import Caller, api_router
from app.http import Db
from app.interim.results import Look
from app.models import Listing
from app.trials import amendments, dashboard, decisions, looks, readiness, reestimation
from app.trials.amendments import Consequence, NewAmendment, Size
from app.trials.dashboard import Dashboard
from app.trials.decisions import Decision, NewDecision
from app.trials.looks import CutRow, NewLook
from app.trials.readiness import Readiness, ReadinessQuery
from app.trials.reestimation import Aim, Reestimate

router = api_router("looks", "/trials/{trial_id}")


@router.post("/looks", status_code=201)
def take_look(database: Db, actor: Caller, trial_id: str, look: NewLook | None = None) -> Look:
    """Analyse the outcomes so far, on or off schedule. This spends alpha, and cannot be undone."""
    return looks.take_look(database, actor, trial_id, look or NewLook())


@router.get("/looks")
def list_looks(database: Db, actor: Caller, trial_id: str) -> Listing[Look]:
    return Listing.of(looks.list_looks(database, actor, trial_id))


@router.get("/looks/readiness")
def get_readiness(
    database: Db, actor: Caller, trial_id: str, query: Annotated[ReadinessQuery, Query()]
) -> Readiness:
    """What is pending, overdue or stale, and what a look now would spend. It shows no arm."""
    return readiness.get_readiness(database, actor, trial_id, query)


@router.get("/looks/{number}")
def get_look(database: Db, actor: Caller, trial_id: str, number: int) -> Look:
    path, *_ = looks.looks_until(database, actor, trial_id, number)
    return path[-1]


@router.get("/looks/{number}/data")
def get_look_data(database: Db, actor: Caller, trial_id: str, number: int) -> Listing[CutRow]:
    """The data as they stood at the look."""
    return Listing.of(looks.get_cut(database, actor, trial_id, number))


@router.post("/decisions", status_code=201)
def decide(database: Db, actor: Caller, trial_id: str, decision: NewDecision) -> Decision:
    """A decision to stop closes enrolment for good."""
    return decisions.decide(database, actor, trial_id, decision)


@router.get("/decisions")
def list_decisions(database: Db, actor: Caller, trial_id: str) -> Listing[Decision]:
    return Listing.of(decisions.list_decisions(database, actor, trial_id))


@router.get("/reestimate")
def reestimate(
    database: Db, actor: Caller, trial_id: str, aim: Annotated[Aim, Query()]
) -> Reestimate:
    """The predictive probability of success at other sizes, from the last look."""
    return reestimation.reestimate(database, actor, trial_id, aim)


@router.post("/amendments/preview")
def preview_amendment(database: Db, actor: Caller, trial_id: str, size: Size) -> Consequence:
    """What this size would do to the type I error and the boundaries. Nothing changes."""
    return amendments.weigh(database, actor, trial_id, size)


@router.post("/amendments", status_code=201)
def amend(database: Db, actor: Caller, trial_id: str, change: NewAmendment) -> Consequence:
    """Change a running trial's size."""
    return amendments.amend(database, actor, trial_id, change)


@router.get("/dashboard")
def get_dashboard(database: Db, actor: Caller, trial_id: str) -> Dashboard:
    return dashboard.get_dashboard(database, actor, trial_id)
