"""Unblinding one patient, at once, for whoever treats them."""

from datetime import datetime

from pydantic import Field

from app.accounts.credentials import MAX_PASSWORD_LENGTH
from app.accounts.signing import confirm_identity
from app.accounts.users import Actor
from app.errors import Conflict, Forbidden
from app.models import Input, Output, Reason
from app.store.database import Database
from app.trials.access import Permission, Role
from app.trials.outcomes import update_patient
from app.trials.patients import PatientKey, require_patient
from app.trials.trial import AnyRow, Trial, changing, reading
from app.trials.vocabulary import Action


class Emergency(Input):
    reason: Reason
    password: str = Field(max_length=MAX_PASSWORD_LENGTH, repr=False, description="The caller's.")


class Disclosure(Output):
    patient_id: str
    sequence: int
    kit: str
    arm: str
    unblinded_at: datetime


def unblind_patient(
    database: Database, actor: Actor, trial_id: str, key: PatientKey, why: Emergency, address: str
) -> Disclosure:
    """It needs nobody's approval, and no pause or lock stops it. The arm is told this once."""
    with reading(database, actor, trial_id, Permission.BREAK_BLIND) as trial:
        _own_patient(trial, key)  # before an attempt at the password is spent
    confirm_identity(database, actor, why.password, address)
    with changing(database, actor, trial_id, Permission.BREAK_BLIND) as trial:
        row = _own_patient(trial, key)
        trial.record(Action.EMERGENCY, {"site": row.site}, row.sequence, why.reason)
        update_patient(trial, row.sequence, {"unblinded_at": row.unblinded_at or trial.now})
        told = {"arm": trial.design.arms[row.arm], "unblinded_at": trial.now}
        return Disclosure(**row._asdict() | told)


def _own_patient(trial: Trial, key: PatientKey) -> AnyRow:
    row = require_patient(trial, key, treating=True)
    if not trial.access.works_at(row.site, Role.CLINICIAN):
        raise Forbidden("Only a clinician at the patient's site unblinds them.")
    if not trial.access.blinded:
        raise Conflict("This trial is not blinded. The arm is in the patient's record.")
    return row
