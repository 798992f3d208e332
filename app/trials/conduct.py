"""How a trial has been conducted, in terms that any overseer may know."""

from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import select

from app.accounts.users import Actor
from app.models import Output
from app.store import log
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission
from app.trials.audit import Sight, present
from app.trials.controls import CONTROLLING, Controls
from app.trials.trial import Trial, reading
from app.trials.vocabulary import Action, Flag

_EVENTS = CONTROLLING | {
    Action.ACTIVATED,
    Action.DESIGN_CHANGED,
    Action.STATUS_CHANGED,
    Action.DECISION,
    Action.FLAGGED,
    Action.SIGNED,
}


class Event(Output):
    """It has no reason, since free text may name an arm."""

    number: int = Field(description="Of its entry in the log.")
    at: datetime
    actor: str
    role: str
    via: str
    action: str
    summary: str
    facts: dict[str, Any]
    sequence: int | None
    patient_id: str | None = Field(description="For those who may see patients.")


class Signature(Output):
    name: str
    account: str
    at: datetime
    meaning: str
    entry: int = Field(description="The last entry of the act that was signed.")
    content_hash: str = Field(description="That entry's, which covers the whole log until then.")


class Conduct(Controls):
    events: list[Event] = Field(description="From activation: amendments, pauses, flags and so on.")
    signatures: list[Signature]
    flags: dict[int, Flag] = Field(description="By patient's sequence number.")
    unblinded_patients: list[int] = Field(description="Their sequence numbers.")


def read_conduct(trial: Trial, until_entry: int | None = None) -> Conduct:
    """As it stood at that entry, or now."""
    entry = log_entries.c
    wanted = entry.action.in_(sorted(_EVENTS)), entry.number <= (until_entry or trial.log.length)
    entries = list(log.read(trial.connection, log.entries(trial.id, *wanted)))
    names = _identifiers(trial, {each.patient for each in entries if each.patient})
    controls, events, signatures = Controls(), list[Event](), []
    for each in entries:
        event = Event(**dict(present(trial, each, names.get(each.patient or 0), Sight())))
        if event.action == Action.SIGNED:
            signatures.append(Signature(**event.facts, account=event.actor, at=event.at))
        elif events or event.action == Action.ACTIVATED:  # what comes before is drafting
            events.append(event)
        if event.action in CONTROLLING:
            controls = controls.after(event.action, event.facts)
    flags = {e.sequence: e.facts["new"] for e in events if e.action == Action.FLAGGED}
    return Conduct(
        **dict(controls),
        events=[event for event in events if event.action != Action.LOOK],  # those are told apart
        signatures=signatures,
        flags={sequence: flag for sequence, flag in flags.items() if flag},
        unblinded_patients=sorted(
            {e.sequence or 0 for e in events if e.action == Action.EMERGENCY}
        ),
    )


def _identifiers(trial: Trial, sequences: set[int]) -> dict[int, str]:
    if not (sequences and trial.access.may(Permission.SEE_PATIENTS)):
        return {}
    query = select(patients.c.sequence, patients.c.patient_id).filter_by(trial_id=trial.id)
    rows = trial.connection.execute(query.where(patients.c.sequence.in_(sequences)))
    return {row.sequence: row.patient_id for row in rows}


def get_conduct(database: Database, actor: Actor, trial_id: str) -> Conduct:
    with reading(database, actor, trial_id, Permission.SEE_PROGRESS) as trial:
        return read_conduct(trial)
