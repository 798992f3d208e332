"""Verifying from a page, where a long log is checked only on request."""

import threading
from typing import NamedTuple

from app.accounts.users import Actor
from app.errors import Throttled
from app.store.database import Database
from app.trials.access import Permission
from app.trials.trial import reading
from app.trials.verification import Expectation, Verification, verify_trial

# Up to here, verifying takes about a second.
LONGEST_PROMPT_LOG = 5_000

# Two at once would each take twice as long, and people press a slow button again.
_turn = threading.Lock()


class LogSize(NamedTuple):
    entries: int
    is_long: bool


def log_size(database: Database, actor: Actor, trial_id: str) -> LogSize:
    with reading(database, actor, trial_id, Permission.VERIFY) as trial:
        return LogSize(trial.log.length, trial.log.length > LONGEST_PROMPT_LOG)


def verify_in_turn(
    database: Database, actor: Actor, trial_id: str, expected: Expectation
) -> Verification:
    """A process checks one long log at a time."""
    if not log_size(database, actor, trial_id).is_long:
        return verify_trial(database, actor, trial_id, expected)
    if not _turn.acquire(blocking=False):
        raise Throttled("A long log is being verified already. Try again in a few minutes.")
    try:
        return verify_trial(database, actor, trial_id, expected)
    finally:
        _turn.release()
