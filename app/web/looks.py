"""Taking a look, reading one, and recording the decision."""

from typing import Any

from fastapi import APIRouter, Response

from app.trials import decisions, looks
from app.trials.access import Permission
from app.trials.analysis import NewLook
from app.trials.dashboard import get_dashboard
from app.trials.designs import get_design
from app.trials.overview import get_trial
from app.web import look_charts
from app.web.look_tables import look_tables
from app.web.page import Page, Posted
from app.web.result_tables import decisions_table, looks_table, plan_table
from app.web.signing import signed

router = APIRouter(prefix="/trials/{trial_id}")


def _show_all(page: Page, trial_id: str, **forms: Any) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.SEE_RESULTS)
    design = get_design(page.database, page.viewer, trial_id)
    dashboard = get_dashboard(page.database, page.viewer, trial_id, view="the looks")
    results = dashboard.results
    tables = (
        [
            looks_table(design, results.looks),
            plan_table(design, results.remaining_looks),
            decisions_table(results.decisions),
        ]
        if results
        else []
    )
    return page.render(
        "looks.html",
        trial=trial,
        progress=dashboard.progress,
        results=results,
        tables=tables,
        **forms,
    )


@router.get("/looks")
def list_looks(page: Page, trial_id: str) -> Response:
    return _show_all(page, trial_id)


@router.post("/looks")
def take_look(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        look = looks.take_look(page.database, page.viewer, trial_id, form.parse(NewLook))
        return page.redirect(f"/trials/{trial_id}/looks/{look.number}")
    return _show_all(page, trial_id, look_form=form)


@router.get("/looks/{number}")
def show_look(page: Page, trial_id: str, number: int) -> Response:
    path, is_latest, open_arms = looks.looks_until(page.database, page.viewer, trial_id, number)
    look = path[-1]
    return page.render(
        "look.html",
        trial=get_trial(page.database, page.viewer, trial_id),
        look=look,
        is_latest=is_latest,
        open_arms=open_arms,
        charts=[
            look_charts.evidence_chart(look.design, path, look.remaining_looks),
            *look_charts.outcome_charts(look.design, look),
        ],
        tables=look_tables(look),
    )


@router.post("/decisions")
def decide(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        dropping = form.all("drop_arms") if form["decision"] == "continue" else []
        decision = form.parse(decisions.NewDecision, drop_arms=dropping)
        decisions.decide(page.database, signed(page, form), trial_id, decision)
        return page.redirect(f"/trials/{trial_id}", "decided")
    return _show_all(page, trial_id, decision_form=form)
