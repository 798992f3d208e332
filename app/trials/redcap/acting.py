"""The connector as a member of its trial."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.accounts.users import Actor, find_user
from app.design import Design
from app.design.outcomes.values import Value
from app.errors import Forbidden, Invalid, NotFound
from app.store.database import Database
from app.trials.access import Permission, Role
from app.trials.entries import NewOutcome, value_after
from app.trials.patients import (
    Assigned,
    find_patient,
    present,
    require_patient,
)
from app.trials.redcap import servers
from app.trials.redcap.connections import Setup
from app.trials.redcap.problems import Problem, Trouble
from app.trials.trial import reading


class _Connector(Actor):
    @property
    def via(self) -> str:
        return "the REDCap connector"


@dataclass(frozen=True)
class Agent:
    database: Database
    actor: Actor
    design: Design

    @property
    def caller(self) -> tuple[Database, Actor, str]:
        """What every use case takes first."""
        return self.database, self.actor, self.design.id

    def patient(self, record: str) -> Assigned | None:
        with reading(*self.caller, Permission.ENROLL) as trial:
            if (row := find_patient(trial, record)) is None:
                return None
            patient = present(trial, row, with_visits=False)
            if not isinstance(patient, Assigned):
                raise Forbidden(Problem.ACCOUNT.value)
            return patient

    def values(self, patient: Assigned, entries: Sequence[NewOutcome]) -> list[Value]:
        """What each entry alone would record: checked, and with its date turned into a time."""
        with reading(*self.caller, Permission.ENROLL) as trial:
            row = require_patient(trial, patient.sequence)
            try:
                values = [value_after(trial, row, None, entry) for entry in entries]
            except Invalid as error:
                raise Invalid.at("outcome", error.faults[0].message) from None
            return [value for value in values if value is not None]


def agent_for(database: Database, trial_id: str, setup: Setup) -> Agent:
    """Checked at each round, since the server or the account may have been withdrawn."""
    with database.read() as connection:
        if setup.server not in servers.allowed(connection):
            raise Trouble(Problem.SERVER)
        user = find_user(connection, setup.account)
    # The edc role counts only with a token. No real one has the number 0.
    actor = _Connector(user.id, user.name, is_admin=False, token_id=0, only_trial=trial_id)
    try:
        with reading(database, actor, trial_id, Permission.ENROLL) as trial:
            if not user.disabled and Role.EDC in trial.access.roles:
                return Agent(database, actor, trial.design)
    except (Forbidden, NotFound):
        pass
    raise Trouble(Problem.ACCOUNT)
