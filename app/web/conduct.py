"""Pausing, amending, locking and unblinding a trial, and the record of all that."""

from typing import Any

from fastapi import APIRouter, Response

from app.trials import closing, conduct, decisions, designs
from app.trials.decisions import Justification
from app.trials.overview import get_trial
from app.web.forms import Form
from app.web.page import Page, Posted
from app.web.signing import signed

router = APIRouter(prefix="/trials/{trial_id}")


def _show(page: Page, trial_id: str, **forms: Any) -> Response:
    record = conduct.get_conduct(page.database, page.viewer, trial_id)
    trial = get_trial(page.database, page.viewer, trial_id)
    pending = closing.count_pending(page.database, page.viewer, trial_id)
    wording = dict(trial.design or {}) | {"eligibility": "\n".join(trial.eligibility)}
    forms.setdefault("wording_form", Form(wording))
    return page.render("conduct.html", trial=trial, conduct=record, pending=pending, **forms)


def _saved(page: Page, trial_id: str, notice: str = "signed") -> Response:
    return page.redirect(f"/trials/{trial_id}/conduct", notice)


@router.get("/conduct")
def show_conduct(page: Page, trial_id: str) -> Response:
    return _show(page, trial_id)


@router.post("/pause")
def set_paused(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        why = form.parse(decisions.Pause)
        decisions.set_paused(page.database, page.viewer, trial_id, bool(form["paused"]), why)
        return _saved(page, trial_id, "saved")
    return _show(page, trial_id, pause_form=form)


@router.post("/wording")
def reword(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        texts = {"title": form["title"], "description": form["description"]}
        change = form.parse(designs.Rewording, **texts, eligibility=form.lines("eligibility"))
        designs.reword(page.database, signed(page, form), trial_id, change)
        return _saved(page, trial_id)
    return _show(page, trial_id, wording_form=form)


@router.post("/lock")
def set_locked(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        why = form.parse(Justification)
        closing.set_locked(page.database, signed(page, form), trial_id, bool(form["locked"]), why)
        return _saved(page, trial_id)
    return _show(page, trial_id, lock_form=form)


@router.post("/unblinding")
def unblind_trial(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        why = form.parse(Justification)
        closing.unblind_trial(page.database, signed(page, form), trial_id, why)
        return _saved(page, trial_id)
    return _show(page, trial_id, unblinding_form=form)
