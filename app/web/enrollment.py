"""The clinician's work list, and enrolling: a form, a confirmation, the assignment."""

from typing import Any

from fastapi import APIRouter, Response

from app.limits import MAX_PAGE_SIZE
from app.trials.access import Permission, Role
from app.trials.enrollment import NewPatient, check_enrollment, enroll
from app.trials.overview import get_trial
from app.trials.patients import work_list
from app.web.covariates import as_typed, typed_covariates
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter(prefix="/trials/{trial_id}")


def _show(page: Page, trial_id: str, template: str, **context: Any) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.ENROLL)
    return page.render(template, trial=trial, **context)


def _patient(page: Page, trial_id: str, form: Form) -> NewPatient:
    covariates = typed_covariates(page, trial_id, form.under("covariates."))
    answers = {"strata": form.under("strata."), "eligibility": form.all("eligibility")}
    return form.parse(NewPatient, **answers, covariates=covariates)


@router.get("/work")
def work(page: Page, trial_id: str) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id)
    if trial.roles == [Role.PHARMACIST]:
        return page.redirect(f"/trials/{trial_id}/kits")
    due = work_list(page.database, page.viewer, trial_id, MAX_PAGE_SIZE)
    return _show(page, trial_id, "work.html", due=due, now=page.database.now())


@router.get("/enroll")
def enrollment_form(page: Page, trial_id: str) -> Response:
    return _show(page, trial_id, "enroll.html", form=Form())


@router.post("/enroll")
def check(page: Page, form: Posted, trial_id: str) -> Response:
    if not form["change"]:
        with form:
            typed = _patient(page, trial_id, form)
            patient, sequence = check_enrollment(
                page.database, page.viewer, trial_id, typed, bool(form["overrun"])
            )
            if sequence:
                return page.redirect(f"/trials/{trial_id}/patients/{sequence}", "already_enrolled")
            shown = as_typed(patient.covariates or {})
            return _show(
                page, trial_id, "enroll_confirm.html", patient=patient, covariates=shown, form=form
            )
    return _show(page, trial_id, "enroll.html", form=form)


@router.post("/patients")
def confirm(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        patient = _patient(page, trial_id, form)
        assignment, is_new = enroll(
            page.database, page.viewer, trial_id, patient, bool(form["overrun"])
        )
        notice = "enrolled" if is_new else "already_enrolled"
        return page.redirect(f"/trials/{trial_id}/patients/{assignment.sequence}", notice)
    return _show(page, trial_id, "enroll.html", form=form)
