"""What has happened to patients since a caller last asked."""

from datetime import datetime

from pydantic import Field
from sqlalchemy import select

from app.accounts.users import Actor
from app.errors import Invalid
from app.limits import MAX_PAGE_SIZE
from app.models import Input, Output
from app.store.database import Database
from app.store.tables import log_entries, patients
from app.trials.access import Permission
from app.trials.patients import AnyPatient, present, within_reach
from app.trials.trial import reading
from app.trials.vocabulary import Status


class FeedQuery(Input):
    cursor: int = Field(0, ge=0, le=2**31 - 1, strict=False, description="From the last reply.")
    limit: int = Field(100, ge=1, le=MAX_PAGE_SIZE, strict=False)


class Change(Output):
    at: datetime
    action: str = Field(description="As in the audit trail, such as `outcome_recorded`.")
    patient: AnyPatient = Field(description="As they stand now, and not as they stood then.")


class Feed(Output):
    items: list[Change]
    cursor: int = Field(description="Send it next time.")
    more: bool = Field(description="Whether to ask again at once.")
    status: Status = Field(description="The trial's, now.")


def list_changes(database: Database, actor: Actor, trial_id: str, query: FeedQuery) -> Feed:
    """Entries are numbered under the trial's lock, so none can appear behind a cursor."""
    with reading(database, actor, trial_id, Permission.SEE_PATIENTS, view="patients") as trial:
        if query.cursor > trial.log.length:
            raise Invalid.at("cursor", "This is past the end of the trial's log. Start again at 0.")
        entry = log_entries.c
        own = (patients.c.trial_id == entry.trial_id) & (patients.c.sequence == entry.patient)
        found = select(patients, entry.number, entry.at, entry.action).join(log_entries, own)
        found = found.where(entry.trial_id == trial.id, entry.number > query.cursor)
        found = found.where(within_reach(trial))
        rows = trial.connection.execute(found.order_by(entry.number).limit(query.limit + 1)).all()
        shown, more = rows[: query.limit], len(rows) > query.limit
        return Feed(
            items=[Change(at=r.at, action=r.action, patient=present(trial, r)) for r in shown],
            # Not the log's end, whose growth would tell a site of looks and of other sites.
            cursor=shown[-1].number if shown else query.cursor,
            more=more,
            status=trial.status,
        )
