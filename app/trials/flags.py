"""Marking a patient who should not have been randomised as they were. Nothing is erased."""

from typing import Annotated

from pydantic import Field

from app.accounts.users import Actor
from app.errors import Invalid
from app.limits import MAX_FACTORS
from app.models import Input, Name, Reason
from app.store.database import Database
from app.trials.access import Permission
from app.trials.enrollment import spelled_strata
from app.trials.outcomes import update_patient
from app.trials.patients import AnyPatient, PatientKey, present, require_patient
from app.trials.trial import changing
from app.trials.vocabulary import Action, Flag


class NewFlag(Input):
    flag: Flag | None = Field(description="Null clears one that was set by mistake.")
    strata: Annotated[dict[Name, Name], Field(max_length=MAX_FACTORS)] = Field(
        {}, description="With `wrong_stratum`, and optional: the true levels, for the log."
    )
    reason: Reason


def flag_patient(
    database: Database, actor: Actor, trial_id: str, key: PatientKey, new: NewFlag
) -> AnyPatient:
    """The rule and the looks go on counting the patient as randomised (intention to treat)."""
    with changing(database, actor, trial_id, Permission.FLAG) as trial:
        row = require_patient(trial, key)
        facts: dict[str, object] = {"old": row.flag, "new": new.flag}
        if new.flag == "wrong_stratum" and not (trial.design.strata or trial.design.sites):
            raise Invalid.at("flag", "This trial has no strata.")
        if new.strata:
            if new.flag != "wrong_stratum":
                raise Invalid.at("strata", "These go with the flag for a wrong stratum.")
            facts["strata"] = spelled_strata(trial.design, new.strata)
        if new.flag != row.flag or new.strata:
            trial.record(Action.FLAGGED, facts, row.sequence, new.reason)
            update_patient(trial, row.sequence, {"flag": new.flag})
        return present(trial, require_patient(trial, row.sequence))
