"""Enrolment and outcomes."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.routing import Caller, UncheckedCaller, api_router
from app.http import Db
from app.models import Listing
from app.trials import (
    batches,
    changes,
    covariate_changes,
    emergencies,
    enrollment,
    flags,
    outcomes,
    patients,
)
from app.trials.covariate_changes import NewCovariates
from app.trials.emergencies import Disclosure, Emergency
from app.trials.enrollment import AnyAssignment, NewPatient
from app.trials.entries import NewOutcome
from app.trials.outcomes import NewStatus
from app.trials.overruns import OVERRUN
from app.trials.patients import AnyPatient, PatientQuery

router = api_router("patients", "/trials/{trial_id}")


@router.post(
    "/patients",
    status_code=201,
    response_model=AnyAssignment,
    responses={200: {"model": AnyAssignment, "description": "Already enrolled: the same reply."}},
)
def enroll(
    database: Db,
    caller: UncheckedCaller,
    trial_id: str,
    patient: NewPatient,
    overrun: Annotated[bool, Query(description=OVERRUN)] = False,
) -> Response:
    """Assign a patient. It is safe to repeat: a patient is assigned once."""
    assignment, is_new = enrollment.enroll(database, caller, trial_id, patient, overrun)
    # Returning the model would cost another hand-over between threads, to validate it again.
    return Response(
        assignment.model_dump_json(), 201 if is_new else 200, media_type="application/json"
    )


@router.get("/patients")
def list_patients(
    database: Db, actor: Caller, trial_id: str, query: Annotated[PatientQuery, Query()]
) -> Listing[AnyPatient]:
    """In order of enrolment. A clinician gets their own sites; a coordinator gets no arms."""
    return patients.list_patients(database, actor, trial_id, query)


@router.put("/patients/{patient_id:path}/outcome")
def record_outcome(
    database: Db, actor: Caller, trial_id: str, patient_id: str, outcome: NewOutcome
) -> AnyPatient:
    return outcomes.record_outcome(database, actor, trial_id, patient_id, outcome)


@router.post("/outcomes")
def record_outcomes(
    database: Db, actor: Caller, trial_id: str, batch: batches.Batch
) -> batches.BatchReport:
    """Up to 1,000 outcomes: all, or none. It is safe to repeat."""
    return batches.record_outcomes(database, actor, trial_id, batch)


@router.get("/changes")
def list_changes(
    database: Db, actor: Caller, trial_id: str, query: Annotated[changes.FeedQuery, Query()]
) -> changes.Feed:
    """What has happened to the caller's patients since a cursor, oldest first."""
    return changes.list_changes(database, actor, trial_id, query)


@router.put("/patients/{patient_id:path}/covariates")
def record_covariates(
    database: Db, actor: Caller, trial_id: str, patient_id: str, given: NewCovariates
) -> AnyPatient:
    """Fill in or correct covariates. Looks already taken keep the values that they had."""
    return covariate_changes.record_covariates(database, actor, trial_id, patient_id, given)


@router.put("/patients/{patient_id:path}/status")
def set_patient_status(
    database: Db, actor: Caller, trial_id: str, patient_id: str, change: NewStatus
) -> AnyPatient:
    """Mark a patient withdrawn or lost, or active again."""
    return outcomes.set_patient_status(database, actor, trial_id, patient_id, change)


@router.put("/patients/{patient_id:path}/flag")
def flag_patient(
    database: Db, actor: Caller, trial_id: str, patient_id: str, flag: flags.NewFlag
) -> AnyPatient:
    """For a patient randomised in error, or in the wrong stratum. The assignment stands."""
    return flags.flag_patient(database, actor, trial_id, patient_id, flag)


@router.post("/patients/{patient_id:path}/unblinding")
def unblind_patient(
    database: Db, actor: Caller, trial_id: str, patient_id: str, why: Emergency, request: Request
) -> Disclosure:
    """In an emergency, for a clinician at the patient's site. Each call is logged."""
    address = request.client.host if request.client else ""
    return emergencies.unblind_patient(database, actor, trial_id, patient_id, why, address)


@router.get("/patients/{patient_id:path}")
def get_patient(database: Db, actor: Caller, trial_id: str, patient_id: str) -> AnyPatient:
    return patients.get_patient(database, actor, trial_id, patient_id)
