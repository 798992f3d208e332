"""The Verify page."""

from fastapi import APIRouter, Response

from app.trials.long_logs import log_size, verify_in_turn
from app.trials.overview import get_trial
from app.trials.verification import Expectation
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter(prefix="/trials/{trial_id}")


def _show(page: Page, trial_id: str, form: Form, *, asked: bool) -> Response:
    size, result = log_size(page.database, page.viewer, trial_id), None
    if asked or not size.is_long:
        with form:
            result = verify_in_turn(page.database, page.viewer, trial_id, form.parse(Expectation))
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("verification.html", trial=trial, size=size, result=result, form=form)


@router.get("/verification")
def verification(page: Page, trial_id: str) -> Response:
    return _show(page, trial_id, Form(page.request.query_params), asked=False)


@router.post("/verification")
def verify(page: Page, form: Posted, trial_id: str) -> Response:
    return _show(page, trial_id, form, asked=True)
