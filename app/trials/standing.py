"""Where a trial stands, read from its log: its drops, its stop, and what is new since a look."""

import hmac
import json
from collections.abc import Collection, Sequence

from sqlalchemy import func, select

from app.interim.history import Closing, History, Replaying
from app.interim.results import Look
from app.store import log
from app.store.tables import log_entries, patients
from app.trials.history import rule_history
from app.trials.trial import Trial
from app.trials.vocabulary import Action, Status

_DATA = Action.ENROLLED, Action.OUTCOME, Action.COVARIATES, Action.PATIENT_STATUS


def entries_of(trial: Trial, action: Action, until_entry: int | None = None) -> list[log.Entry]:
    """Return the entries of an action that is about the trial as a whole."""
    about = log_entries.c.patient.is_(None), log_entries.c.action == action.value
    query = log.entries(trial.id, *about, log_entries.c.number <= (until_entry or trial.log.length))
    return list(log.read(trial.connection, query))


def has_entry(
    trial: Trial, actions: Collection[Action], after: int, before: int | None = None
) -> bool:
    """Return whether any of these actions was logged between two entries."""
    query = select(log_entries.c.number).where(
        log_entries.c.trial_id == trial.id,
        log_entries.c.number > after,
        log_entries.c.number < (before or trial.log.length + 1),
        log_entries.c.action.in_([action.value for action in actions]),
    )
    return trial.connection.scalar(query.limit(1)) is not None


def changed_since(trial: Trial, entry: int) -> int:
    """Return how many patients were enrolled, or got new data, after that entry."""
    query = select(func.count(log_entries.c.patient.distinct())).where(
        log_entries.c.trial_id == trial.id,
        log_entries.c.number > entry,
        log_entries.c.action.in_([action.value for action in _DATA]),
    )
    return trial.connection.execute(query).scalar_one()


def has_final_analysis(trial: Trial, looks: Sequence[Look]) -> bool:
    """Return whether the last look is final, and no data have changed since."""
    return bool(looks) and looks[-1].final and not has_entry(trial, _DATA, looks[-1].cut_entry)


def history_of(trial: Trial, looks: Sequence[Look]) -> History:
    return History(
        looks,
        closings=_closings(trial),
        allocator=trial.allocator,
        stopped=trial.status is Status.STOPPED,
        locked=trial.controls.locked,
        halted_after=_halted_after(trial, looks),
        replaying=_replaying(trial),
    )


def _closings(trial: Trial) -> dict[int, Closing]:
    closings = {}
    for entry in entries_of(trial, Action.ARM_DROPPED):
        by_then = patients.c.trial_id == trial.id, patients.c.enrolled_entry < entry.number
        enrolled = trial.connection.execute(select(func.count()).where(*by_then)).scalar_one()
        closings[json.loads(entry.facts)["arm"]] = Closing(enrolled, entry.at.date())
    return closings


def _halted_after(trial: Trial, looks: Sequence[Look]) -> int | None:
    """Return the interim look after which the trial went no further, if there is one.

    Patients may be enrolled while a committee meets. So a trial has gone on from a look only if
    that was decided and data followed, or if it was stopped only once it had run to its end.
    """
    if told := next((look.ending for look in looks if look.ending), None):
        return told.look
    interim = [look for look in looks if not look.final]
    if not interim:
        return None
    decisions = {e.number: json.loads(e.facts) for e in entries_of(trial, Action.DECISION)}
    stops = [number for number, facts in decisions.items() if facts["decision"] == "stop"]
    end = min([*stops, *(look.cut_entry + 1 for look in looks if look.final)], default=None)
    before_end = [look for look in interim if end is None or look.cut_entry < end]
    if not (before_end and before_end[-1].advises_stopping):
        return interim[-1].number  # it may have been taken while the patients were followed up

    look = before_end[-1]
    continued = (n for n, facts in decisions.items() if n not in stops and n > look.cut_entry)
    overruled = next(continued, None)
    went_on = (
        (overruled is not None and has_entry(trial, _DATA, overruled, end))
        or (end in stops and decisions[end].get("after_completion"))
        or (end not in stops and has_entry(trial, [Action.ENROLLED], look.cut_entry, end))
    )
    return None if went_on else look.number


def _replaying(trial: Trial) -> Replaying | None:
    if not trial.design.monitoring.replay_count:
        return None
    # From the secret seed, so that nobody can choose the replays; and it gives nothing away.
    key = int.from_bytes(hmac.digest(trial.row.seed, b"replays", "sha256")[:7])
    return Replaying(trial.fresh_allocator, rule_history(trial), key)
