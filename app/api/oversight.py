"""The audit trail, redaction and verification."""

from typing import Annotated

from fastapi import Query

from app.api.routing import Caller, api_router
from app.http import Db
from app.models import Listing
from app.trials import audit, redaction, verification
from app.trials.audit import AuditEntry, AuditQuery
from app.trials.decisions import Justification
from app.trials.redaction import NewIdentifier
from app.trials.verification import Expectation, Verification

router = api_router("oversight", "/trials/{trial_id}")


@router.get("/audit")
def audit_trail(
    database: Db, actor: Caller, trial_id: str, query: Annotated[AuditQuery, Query()]
) -> Listing[AuditEntry]:
    return audit.audit_trail(database, actor, trial_id, query)


@router.post("/audit/{number}/redaction", status_code=204)
def redact_reason(
    database: Db, actor: Caller, trial_id: str, number: int, why: Justification
) -> None:
    """Erase an entry's reason for good."""
    redaction.redact_reason(database, actor, trial_id, number, why)


@router.post("/patients/{patient_id:path}/redaction", status_code=204)
def redact_identifier(
    database: Db, actor: Caller, trial_id: str, patient_id: str, new: NewIdentifier
) -> None:
    """Replace a patient's identifier, and erase the old one for good."""
    redaction.redact_identifier(database, actor, trial_id, patient_id, new)


@router.get("/verification")
def verify(
    database: Db, actor: Caller, trial_id: str, expected: Annotated[Expectation, Query()]
) -> Verification:
    """Check the hash chain and replay every assignment."""
    return verification.verify_trial(database, actor, trial_id, expected)
