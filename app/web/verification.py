"""The Verify page."""

from fastapi import APIRouter, Response

from app.trials.overview import get_trial
from app.trials.verification import verify_trial
from app.web.page import Page

router = APIRouter(prefix="/trials/{trial_id}")


@router.get("/verification")
def verification(page: Page, trial_id: str) -> Response:
    result = verify_trial(page.database, page.viewer, trial_id)
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("verification.html", trial=trial, result=result)
