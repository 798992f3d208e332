"""After the end: locking the data, and unblinding the trial."""

from app.accounts.users import Actor
from app.errors import Conflict
from app.store.database import Database
from app.trials.access import Permission
from app.trials.decisions import Justification
from app.trials.patients import count_outcomes
from app.trials.signatures import Meaning, lock_meaning, sign
from app.trials.trial import changing, reading
from app.trials.vocabulary import Action


def set_locked(
    database: Database, actor: Actor, trial_id: str, locked: bool, why: Justification
) -> None:
    """While they are locked no patient's record changes. Looks can still be taken."""
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        if not trial.is_closed:
            raise Conflict(
                "Data are locked once the decision to stop has been recorded, or the final look "
                "has been taken."
            )
        if trial.controls.locked == locked:
            raise Conflict(f"The data are {'already' if locked else 'not'} locked.")
        if locked:
            _, pending = count_outcomes(trial)
            trial.record(Action.LOCKED, {"pending": pending}, reason=why.reason)
            sign(trial, lock_meaning(pending))
        else:
            trial.record(Action.UNLOCKED, {}, reason=why.reason)
            sign(trial, Meaning.UNLOCKING)


def count_pending(database: Database, actor: Actor, trial_id: str) -> int:
    with reading(database, actor, trial_id, Permission.SEE_PROGRESS) as trial:
        return count_outcomes(trial)[1]


def unblind_trial(database: Database, actor: Actor, trial_id: str, why: Justification) -> None:
    """For good. Each site then sees its own patients' arms."""
    with changing(database, actor, trial_id, Permission.UNBLIND) as trial:
        if not trial.access.blinded:
            raise Conflict("This trial is not blinded.")
        if not trial.controls.locked:
            raise Conflict("Lock the data first, so that knowing the arms cannot change them.")
        trial.record(Action.UNBLINDED, {}, reason=why.reason)
        sign(trial, Meaning.UNBLINDING)
