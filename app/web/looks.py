"""Taking a look, reading one, and recording the decision."""

from typing import Any

from fastapi import APIRouter, Response

from app.errors import Invalid
from app.trials import decisions, looks
from app.trials.access import Permission
from app.trials.dashboard import Results, get_dashboard
from app.trials.designs import get_design
from app.trials.looks import NewLook
from app.trials.overview import get_trial
from app.trials.readiness import Readiness, ReadinessQuery, get_readiness
from app.trials.vocabulary import Status
from app.web import look_charts
from app.web.forms import Form
from app.web.methods import method_view
from app.web.page import Page, Posted
from app.web.result_tables import decisions_table, looks_table, plan_table, readiness_table
from app.web.signing import signed

router = APIRouter(prefix="/trials/{trial_id}")


def _show_all(page: Page, trial_id: str, **forms: Any) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.SEE_RESULTS)
    design = get_design(page.database, page.viewer, trial_id)
    dashboard = get_dashboard(page.database, page.viewer, trial_id, view="the looks")
    results, ready = dashboard.results, None
    assert results is not None
    if trial.status is not Status.DRAFT:
        ready = get_readiness(page.database, page.viewer, trial_id, ReadinessQuery())
    return page.render(
        "looks.html",
        trial=trial,
        progress=dashboard.progress,
        results=results,
        readiness=ready,
        asks_why=bool(ready and _may_be_guided(results, ready)),
        tables=[
            looks_table(design, results.looks),
            plan_table(design, results.remaining_looks),
            decisions_table(results.decisions),
        ],
        **forms,
    )


def _may_be_guided(results: Results, ready: Readiness) -> bool:
    """Return whether a final look now would end the trial short of its plan, after a look."""
    interim = [look for look in results.looks if not look.final]
    if ready.complete or not interim:
        return False
    if ending := results.looks[-1].ending:
        return ending.reason == "cut_short" and not ending.after_seeing_results
    overruled = any(
        d.decision == "continue" and d.look == interim[-1].number for d in results.decisions
    )
    return overruled or not interim[-1].advises_stopping


@router.get("/looks")
def list_looks(page: Page, trial_id: str) -> Response:
    return _show_all(page, trial_id)


@router.post("/looks")
def take_look(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        final = form["final"] == "true"
        if final and form["asks_why"] and not form["why"]:
            raise Invalid.at("why", "Say why the trial ends short of its plan.")
        request = form.parse(NewLook, after_seeing_results=final and form["why"] == "results")
        look = looks.take_look(page.database, page.viewer, trial_id, request)
        return page.redirect(f"/trials/{trial_id}/looks/{look.number}")
    return _show_all(page, trial_id, look_form=form)


@router.get("/looks/readiness")
def show_readiness(page: Page, trial_id: str) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.SEE_PROGRESS)
    design = get_design(page.database, page.viewer, trial_id)
    with (form := Form(page.request.query_params)):
        ready = get_readiness(page.database, page.viewer, trial_id, form.parse(ReadinessQuery))
        tables = [readiness_table(design, ready)]
        return page.render("readiness.html", trial=trial, form=form, readiness=ready, tables=tables)
    return page.render("readiness.html", trial=trial, form=form, readiness=None)


@router.get("/looks/{number}")
def show_look(page: Page, trial_id: str, number: int) -> Response:
    path, is_latest, open_arms = looks.looks_until(page.database, page.viewer, trial_id, number)
    look, trial = path[-1], get_trial(page.database, page.viewer, trial_id)
    remaining = [] if trial.is_closed else look.remaining_looks
    return page.render(
        "look.html",
        trial=trial,
        look=look,
        is_latest=is_latest,
        open_arms=open_arms,
        charts=[
            look_charts.evidence_chart(look.design, path, remaining),
            *look_charts.outcome_charts(look.design, look),
        ],
        tables=method_view(look.design).tables(look),
    )


@router.post("/decisions")
def decide(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        dropping = form.all("drop_arms") if form["decision"] == "continue" else []
        decision = form.parse(decisions.NewDecision, drop_arms=dropping)
        decisions.decide(page.database, signed(page, form), trial_id, decision)
        return page.redirect(f"/trials/{trial_id}", "decided")
    return _show_all(page, trial_id, decision_form=form)
