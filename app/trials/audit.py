"""The log as people read it, with whatever the reader's role may not know left out."""

import json
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, func, select

from app.accounts.users import Actor
from app.design.outcomes.values import from_fact
from app.models import Listing, Output, Paging
from app.store import log
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission, Role
from app.trials.covariates import Covariates, written
from app.trials.patients import PatientKey, hides_outcomes, require_patient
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
    Action.ENROLLED: {"site", "enrolled_on"},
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
    Action.ENROLLED: {"covariates"},
    Action.COVARIATES: {"old", "new"},
}


class AuditQuery(Paging):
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
        if not query.views:
            conditions.append(log_entries.c.action != Action.VIEWED.value)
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
        trusted = trial.access.sees_arms_at(row.site)
        return [
            _present(trial, entry, row.patient_id, unblinded=False, trusted=trusted)
            for entry in log.read(trial.connection, query)
        ]


def present_all(trial: Trial, entries: list[log.Entry]) -> list[AuditEntry]:
    sequences = {entry.patient or 0 for entry in entries}
    query = select(*patients.c["sequence", "patient_id"]).filter_by(trial_id=trial.id)
    if len(sequences) < trial.enrolled:
        query = query.where(patients.c.sequence.in_(sequences))
    names = {row.sequence: row.patient_id for row in trial.connection.execute(query)}
    unblinded = Role.STATISTICIAN in trial.access.roles
    return [
        _present(trial, entry, names.get(entry.patient), unblinded=unblinded, trusted=unblinded)
        for entry in entries
    ]


def _present(
    trial: Trial, entry: log.Entry, patient_id: str | None, *, unblinded: bool, trusted: bool
) -> AuditEntry:
    """`unblinded` readers get every fact. `trusted` ones get free text, which may name an arm."""
    facts = json.loads(entry.facts)
    reason, hidden = entry.reason, None
    if facts.pop("reason", None) and reason is None:
        hidden = "redacted"
    elif reason and not trusted and entry.actor != trial.actor.name:
        reason, hidden = None, "withheld"
    if not unblinded:
        secret = entry.action == Action.OUTCOME and hides_outcomes(trial) and not trusted
        shown = set() if secret else _OPEN_FACTS.get(entry.action, set())
        if trusted:
            shown = shown | _TRUSTED_FACTS.get(entry.action, set())
        facts = {name: value for name, value in facts.items() if name in shown}
    return AuditEntry(
        **entry._asdict() | {"facts": facts, "reason": reason},
        patient_id=patient_id,
        sequence=entry.patient,
        summary=_summary(trial, entry.action, facts),
        reason_hidden=hidden,
    )


def _summary(trial: Trial, action: str, facts: dict[str, Any]) -> str:
    """Written from the facts that the reader gets, and so never from more."""
    outcome = trial.design.outcome
    match action, facts:
        case Action.CREATED, _:
            return "Created the draft"
        case Action.DESIGN_CHANGED, {"new": new}:
            return f"Changed the design: {', '.join(new)}"
        case Action.MEMBER_CHANGED, {"user": user, "new": {"roles": roles, "sites": sites}}:
            return f"Made {user} {' and '.join(roles)}" + (
                f" at {', '.join(sites)}" if sites else ""
            )
        case Action.MEMBER_CHANGED, {"user": user}:
            return f"Removed {user} from the trial"
        case Action.CHECKED, _:
            return "Started a check of the design"
        case Action.ACTIVATED, _:
            return "Activated the trial and locked its design"
        case Action.ARCHIVE_OPENED, {"status": status}:
            return f"Opened this copy from an archive, made while the trial was {status}"
        case Action.STATUS_CHANGED | Action.PATIENT_STATUS, {"old": old, "new": new}:
            return f"Changed the status from {old} to {new}"
        case Action.IMPORTED, {"rows": rows, "new_patients": new}:
            return f"Imported {rows:,} rows, with {new:,} new patients"
        case Action.ENROLLED, _:
            site = f" at {facts['site']}" if facts["site"] else ""
            arm = f" on {trial.design.arms[facts['arm']]}" if "arm" in facts else ""
            asked = facts.get("strata", {}) | facts.get("covariates", {})
            answers = "".join(f", {name}: {written(value)}" for name, value in asked.items())
            return f"Enrolled{site}{arm}{answers}"
        case Action.COVARIATES, {"old": old, "new": new}:
            return _covariates_summary(old, new)
        case Action.OUTCOME, {"old": old, "new": new}:
            return outcome.act(from_fact(old), from_fact(new))
        case Action.LOOK, {"number": number, "outcomes": outcomes, "final": final}:
            look = f"look {number}{' (final)' if final else ''}"
            return f"Took {look} on {outcomes:,} {outcome.counted}"
        case Action.ANALYZED, {"look": look, "analysis": analysis}:
            return f"Started adjusted analysis {analysis} of look {look}"
        case Action.DECISION, {"decision": decision, "look": look}:
            return f"Decided to {decision}" + (f" after look {look}" if look else "")
        case Action.ARM_DROPPED, {"arm": arm}:
            return f"Dropped {trial.design.arms[arm]}"
        case Action.CONNECTION, {"change": change}:
            token = ", with a new token" if facts.get("new_token") else ""
            return f"The connection to REDCap was {change}{token}"
        case Action.VIEWED, {"view": view}:
            return f"Viewed {view}"
        case Action.REASON_REDACTED, {"entry": number}:
            return f"Redacted the reason of entry {number}"
    return action.replace("_", " ").capitalize()


def _covariates_summary(old: Covariates, new: Covariates) -> str:
    acts = []
    for name in new:
        before, after = written(old[name]), written(new[name])
        if not before:
            acts.append(f"Recorded {name} as “{after}”")
        elif not after:
            acts.append(f"Took back {name}, which was “{before}”")
        else:
            acts.append(f"Corrected {name} from “{before}” to “{after}”")
    return ". ".join(acts)
