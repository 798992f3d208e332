"""A member's first page: some of their trials, the work in those, and the looks that are due."""

from typing import NamedTuple

from pydantic import Field

from app.accounts.users import Actor
from app.limits import MAX_PAGE_SIZE
from app.models import Line, Listing, Paging, folded
from app.store.database import Database
from app.trials.access import Permission
from app.trials.dashboard import is_look_due
from app.trials.overview import Overview, list_trials
from app.trials.patients import AnyPatient, work_list
from app.trials.trial import open_trial
from app.trials.vocabulary import Status

_DUE_IN_EACH = 10


class HomeQuery(Paging):
    limit: int = Field(10, ge=1, le=MAX_PAGE_SIZE, strict=False)
    search: Line = Field("", description="Part of a trial's title or identifier.")


class Home(NamedTuple):
    trials: Listing[Overview]  # a page of those that match
    work: list[tuple[Overview, Listing[AnyPatient]]]  # in that page's trials
    looks_due: list[Overview]  # whatever the page, so that none is missed
    ward_only: bool  # they have trials, and see the design of none


def get_home(database: Database, actor: Actor, query: HomeQuery) -> Home:
    """Running trials come first, then drafts, then those that have ended; each newest first."""
    trials = list_trials(database, actor)
    trials.sort(key=lambda trial: (trial.is_closed, trial.status is Status.DRAFT))
    sought = folded(query.search)
    matching = [trial for trial in trials if sought in folded(trial.title) or sought in trial.id]
    shown = matching[query.offset : query.offset + query.limit]
    return Home(
        trials=Listing(items=shown, total=len(matching)),
        work=[
            (trial, work_list(database, actor, trial.id, _DUE_IN_EACH))
            for trial in shown
            if trial.may(Permission.ENROLL) and trial.status is not Status.DRAFT
        ],
        looks_due=_with_a_look_due(database, actor, trials),
        ward_only=bool(trials) and not any(trial.design for trial in trials),
    )


def _with_a_look_due(database: Database, actor: Actor, trials: list[Overview]) -> list[Overview]:
    seeing = Permission.SEE_PROGRESS
    with database.read() as connection:
        return [
            trial
            for trial in trials
            if trial.may(seeing)
            and trial.enrolled
            and trial.status is not Status.ARCHIVED
            and is_look_due(open_trial(database, connection, actor, trial.id, seeing, lock=False))
        ]
