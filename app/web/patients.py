"""The list of patients, and one patient's page."""

from typing import Any

from fastapi import APIRouter, Response

from app.errors import Invalid
from app.exchange.codings import read_number
from app.trials import audit, emergencies, flags, outcomes, patients, redaction
from app.trials.covariate_changes import NewCovariates, record_covariates
from app.trials.entries import NewOutcome
from app.trials.overview import get_trial
from app.trials.patients import PatientQuery, TreatedPatient
from app.web.covariates import as_typed, change_form, edited, typed_covariates
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter(prefix="/trials/{trial_id}")


@router.get("/patients")
def list_patients(page: Page, trial_id: str) -> Response:
    form = Form(page.request.query_params)
    query = form.parse(PatientQuery)
    listing = patients.list_patients(page.database, page.viewer, trial_id, query)
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("patients.html", trial=trial, listing=listing, query=query, form=form)


def _typed_value(form: Form) -> object:
    if "none" in {form["value"], form["value.event"], form["take_back"]}:
        return None
    if form["action"] == "missed" and form["value"].strip():
        raise Invalid.at("value", "A missed visit has no value. Clear it, or save it.")
    if form["action"] in {"missed", "take_back"}:
        return None
    if given := form.under("value."):
        return given
    number = read_number(form["value"].strip(), "value", frozenset())
    if number is None:
        raise Invalid.at("value", "This is required.")
    return number


def _show(page: Page, trial_id: str, sequence: int, **forms: Any) -> Response:
    patient = patients.get_patient(page.database, page.viewer, trial_id, sequence)
    covariates = as_typed(patient.covariates) if isinstance(patient, TreatedPatient) else {}
    forms.setdefault("covariates_form", change_form(covariates))
    return page.render(
        "patient.html",
        trial=get_trial(page.database, page.viewer, trial_id),
        patient=patient,
        covariates=covariates,
        history=audit.patient_history(page.database, page.viewer, trial_id, sequence),
        now=page.database.now(),
        **forms,
    )


@router.get("/patients/{sequence}")
def show_patient(page: Page, trial_id: str, sequence: int) -> Response:
    return _show(page, trial_id, sequence)


@router.post("/patients/{sequence}/outcome")
def record_outcome(page: Page, form: Posted, trial_id: str, sequence: int) -> Response:
    with form:
        fields = {"value": _typed_value(form), "take_back": form["action"] == "take_back"}
        if form["action"] and fields["value"] is None:
            fields["date"] = None  # only a measurement has a day
        outcome = form.parse(NewOutcome, **fields)
        outcomes.record_outcome(page.database, page.viewer, trial_id, sequence, outcome)
        notice = "outcome" if outcome.time is None else "visit"
        return page.redirect(f"/trials/{trial_id}/patients/{sequence}", notice)
    return _show(page, trial_id, sequence, outcome_form=form)


@router.post("/patients/{sequence}/covariates")
def set_covariates(page: Page, form: Posted, trial_id: str, sequence: int) -> Response:
    with form:
        given = form.parse(NewCovariates, covariates=typed_covariates(page, trial_id, edited(form)))
        record_covariates(page.database, page.viewer, trial_id, sequence, given)
        return page.redirect(f"/trials/{trial_id}/patients/{sequence}", "covariates")
    return _show(page, trial_id, sequence, covariates_form=form)


@router.post("/patients/{sequence}/status")
def set_status(page: Page, form: Posted, trial_id: str, sequence: int) -> Response:
    with form:
        change = form.parse(outcomes.NewStatus)
        outcomes.set_patient_status(page.database, page.viewer, trial_id, sequence, change)
        return page.redirect(f"/trials/{trial_id}/patients/{sequence}", "saved")
    return _show(page, trial_id, sequence, status_form=form)


@router.post("/patients/{sequence}/redaction")
def redact_identifier(page: Page, form: Posted, trial_id: str, sequence: int) -> Response:
    with form:
        new = form.parse(redaction.NewIdentifier)
        redaction.redact_identifier(page.database, page.viewer, trial_id, sequence, new)
        return page.redirect(f"/trials/{trial_id}/patients/{sequence}", "redacted")
    return _show(page, trial_id, sequence, redaction_form=form)


@router.post("/patients/{sequence}/flag")
def flag_patient(page: Page, form: Posted, trial_id: str, sequence: int) -> Response:
    with form:
        flag = None if form["flag"] == "none" else form["flag"]
        strata = form.under("strata.") if flag == "wrong_stratum" else {}
        new = form.parse(flags.NewFlag, flag=flag, strata=strata)
        flags.flag_patient(page.database, page.viewer, trial_id, sequence, new)
        return page.redirect(f"/trials/{trial_id}/patients/{sequence}", "saved")
    return _show(page, trial_id, sequence, flag_form=form)


@router.post("/patients/{sequence}/unblinding")
def unblind_patient(page: Page, form: Posted, trial_id: str, sequence: int) -> Response:
    with form:
        caller, why = (page.database, page.viewer, trial_id), form.parse(emergencies.Emergency)
        told = emergencies.unblind_patient(*caller, sequence, why, page.address)
        return page.render("unblinded.html", trial=get_trial(*caller), told=told)
    return _show(page, trial_id, sequence, emergency_form=form)
