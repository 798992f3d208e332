"""The audit trail."""

from fastapi import APIRouter, Response

from app.trials.audit import AuditQuery, audit_trail
from app.trials.decisions import Justification
from app.trials.overview import get_trial
from app.trials.redaction import redact_reason
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter(prefix="/trials/{trial_id}")


@router.get("/audit")
def audit(page: Page, trial_id: str) -> Response:
    form = Form(page.request.query_params)
    query = form.parse(AuditQuery, newest_first=True, views=bool(form["views"]), limit=50)
    listing = audit_trail(page.database, page.viewer, trial_id, query)
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("audit.html", trial=trial, listing=listing, query=query)


@router.post("/audit/{number}/redaction")
def redact(page: Page, form: Posted, trial_id: str, number: int) -> Response:
    redact_reason(page.database, page.viewer, trial_id, number, form.parse(Justification))
    return page.redirect(f"/trials/{trial_id}/audit", "redacted")
