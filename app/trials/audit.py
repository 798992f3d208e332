"""The log as people read it, with whatever the reader's role may not know left out."""

import json
from datetime import datetime
from typing import Annotated, Any, NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement, func, select

from app.accounts.users import Actor
from app.models import Line, Listing, Output, Paging
from app.store import log
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission, Role
from app.trials.patients import PatientKey, find_patient, hides_outcomes, require_patient
from app.trials.summaries import summary
from app.trials.trial import Trial, reading
from app.trials.vocabulary import Action

# What a blinded reader gets. An action or a fact that is not listed is withheld.
_OPEN_FACTS: dict[str, set[str]] = {
    Action.CREATED: {"design"},
    Action.DESIGN_CHANGED: {"old", "new"},
    Action.MEMBER_CHANGED: {"user", "old", "new"},
    Action.ACTIVATED: {"design_hash", "seed_hash", "rule_version", "stream_version"},
    Action.ARCHIVE_OPENED: {"status", "with_seed"},
    Action.STATUS_CHANGED: {"old", "new"},
    Action.IMPORTED: {
        "rows",
        "new_patients",
        "new_outcomes",
        "corrected_outcomes",
        "new_covariates",
        "corrected_covariates",
    },
    Action.CHECKED: {"design_hash"},
    Action.ENROLLED: {"site", "enrolled_on", "criteria_confirmed", "overrun"},
    Action.LOCKED: {"pending"},
    Action.FLAGGED: {"old", "new"},
    Action.SITE_PAUSED: {"site"},
    Action.SITE_RESUMED: {"site"},
    Action.KITS_ADDED: {"site", "count"},
    Action.KIT_WITHDRAWN: {"site"},
    Action.EMERGENCY: {"site"},
    Action.SIGNED: {"name", "meaning", "entry", "content_hash"},
    Action.OUTCOME: {"old", "new"},
    Action.PATIENT_STATUS: {"old", "new"},
    Action.LOOK: {"number", "outcomes", "final"},
    # What a model adjusts for could hint at what was seen.
    Action.ANALYZED: {"look", "analysis"},
    Action.DECISION: {"decision", "look"},
    Action.CONNECTION: {"change", "new_token"},
    Action.VIEWED: {"view"},
    Action.REASON_REDACTED: {"entry"},
}
# What those who see a patient's covariates get as well.
_TRUSTED_FACTS: dict[str, set[str]] = {
    Action.ENROLLED: {"covariates", "kit"},
    Action.FLAGGED: {"strata"},
    Action.COVARIATES: {"old", "new"},
}


class Sight(NamedTuple):
    """What a reader gets beyond the open facts and their own words."""

    details: bool = False  # of a patient whom they treat
    free_text: bool = False  # which may name an arm
    everything: bool = False


_WHOLE = Sight(True, True, True)


class AuditQuery(Paging):
    search: Line = Field("", description="An account's name, or a patient's whole identifier.")
    action: Annotated[Action, Field(strict=False)] | None = None
    newest_first: bool = Field(False, strict=False)
    views: bool = Field(True, strict=False, description="Include who viewed results.")


class AuditEntry(Output):
    number: int
    at: datetime
    actor: str
    role: str
    via: str
    action: str
    patient_id: str | None
    sequence: int | None
    summary: str
    facts: dict[str, Any]
    reason: str | None = Field(description="Null if there is none, or it is not shown.")
    reason_hidden: str | None = Field(description="`redacted` or `withheld`, if so.")
    hash: str


def audit_trail(
    database: Database, actor: Actor, trial_id: str, query: AuditQuery
) -> Listing[AuditEntry]:
    with reading(database, actor, trial_id, Permission.SEE_AUDIT, "the audit trail") as trial:
        conditions: list[ColumnElement[bool]] = []
        total = trial.log.length
        if query.action:
            conditions.append(log_entries.c.action == query.action.value)
        elif not query.views:
            conditions.append(log_entries.c.action != Action.VIEWED.value)
        if query.search:
            patient = find_patient(trial, query.search)
            by_actor = log_entries.c.actor == query.search.lower()
            conditions.append(log_entries.c.patient == patient.sequence if patient else by_actor)
        if conditions:
            counting = select(func.count()).where(log_entries.c.trial_id == trial.id, *conditions)
            total = trial.connection.execute(counting).scalar_one()
        entries = log.entries(trial.id, *conditions).limit(query.limit).offset(query.offset)
        if query.newest_first:
            entries = entries.order_by(None).order_by(log_entries.c.number.desc())
        return Listing(
            items=present_all(trial, list(log.read(trial.connection, entries))), total=total
        )


def patient_history(
    database: Database, actor: Actor, trial_id: str, key: PatientKey
) -> list[AuditEntry]:
    """Without the assignment, so that reading it is no view of comparative results."""
    with reading(database, actor, trial_id, Permission.SEE_PATIENTS) as trial:
        row = require_patient(trial, key)
        query = log.entries(trial.id, log_entries.c.patient == row.sequence)
        access = trial.access
        sight = Sight(access.sees_details_at(row.site), free_text=access.sees_arms_at(row.site))
        return [
            present(trial, entry, row.patient_id, sight)
            for entry in log.read(trial.connection, query)
        ]


def present_all(trial: Trial, entries: list[log.Entry]) -> list[AuditEntry]:
    sequences = {entry.patient or 0 for entry in entries}
    query = select(*patients.c["sequence", "patient_id"]).filter_by(trial_id=trial.id)
    if len(sequences) < trial.enrolled:
        query = query.where(patients.c.sequence.in_(sequences))
    names = {row.sequence: row.patient_id for row in trial.connection.execute(query)}
    sight = _WHOLE if Role.STATISTICIAN in trial.access.roles else Sight()
    return [present(trial, entry, names.get(entry.patient), sight) for entry in entries]


def present(trial: Trial, entry: log.Entry, patient_id: str | None, sight: Sight) -> AuditEntry:
    facts = json.loads(entry.facts)
    reason, hidden = entry.reason, None
    if facts.pop("reason", None) and reason is None:
        hidden = "redacted"
    elif reason and not sight.free_text and entry.actor != trial.actor.name:
        reason, hidden = None, "withheld"
    if not sight.everything:
        secret = entry.action == Action.OUTCOME and hides_outcomes(trial) and not sight.details
        shown = set() if secret else _OPEN_FACTS.get(entry.action, set())
        if sight.details:
            shown = shown | _TRUSTED_FACTS.get(entry.action, set())
        facts = {name: value for name, value in facts.items() if name in shown}
    return AuditEntry(
        **entry._asdict() | {"facts": facts, "reason": reason},
        patient_id=patient_id,
        sequence=entry.patient,
        summary=summary(trial.design, entry.action, facts),
        reason_hidden=hidden,
    )
