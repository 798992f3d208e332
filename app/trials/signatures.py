"""Electronic signatures: an entry that names the signer and the meaning, after what it signs.

It holds the hash of the entry before it, which covers the act and the whole log until then.
"""

from dataclasses import dataclass
from enum import StrEnum

from app.accounts.signing import confirm_identity
from app.accounts.users import Actor
from app.errors import Conflict, Forbidden
from app.store.database import Database
from app.trials.trial import Trial
from app.trials.vocabulary import Action


class Meaning(StrEnum):
    ACTIVATION = "I approve this design, and start the trial"
    AMENDMENT = "I approve this amendment"
    DECISION = "I record this decision, and am responsible for it"
    LOCK = "I confirm that the data are complete, and lock them"
    UNLOCKING = "I approve unlocking the data"
    UNBLINDING = "I approve unblinding the trial"


@dataclass(frozen=True, kw_only=True)
class Signer(Actor):
    """Someone who has just given their password again, for one act."""

    printed_name: str
    seen: int | None  # the revision of the trial that they were shown, if the act rests on it


def signer(
    database: Database, actor: Actor, password: str, address: str, seen: int | None = None
) -> Signer:
    name = confirm_identity(database, actor, password, address)
    return Signer(**vars(actor), printed_name=name, seen=seen)


def lock_meaning(pending: int) -> str:
    """Return what is signed to lock the data while so many patients are pending."""
    if not pending:
        return Meaning.LOCK
    awaited = "1 patient" if pending == 1 else f"{pending:,} patients"
    return f"I lock the data, knowing that more is still awaited for {awaited}"


def sign(trial: Trial, meaning: str) -> None:
    """Call it last in the act's transaction. A token's act stands under the token, unsigned."""
    actor = trial.actor
    if isinstance(actor, Signer):
        if actor.seen not in {None, trial.row.revision}:
            raise Conflict("The trial changed while you were reading. Check it, and sign again.")
        signed = {"entry": trial.log.length, "content_hash": trial.log.head}
        trial.record(Action.SIGNED, {"name": actor.printed_name, "meaning": meaning, **signed})
    elif actor.via == "browser":
        raise Forbidden("This needs your signature.")
