"""What people decide: to go on or stop, and to pause or resume enrolment."""

import json
from datetime import datetime
from typing import Literal

from pydantic import Field

from app.accounts.users import Actor
from app.errors import Conflict, Invalid
from app.interim.results import Look
from app.limits import MAX_ARMS
from app.models import Input, Name, Names, Output, Reason
from app.store.database import Database
from app.trials.access import Permission
from app.trials.looks import read_looks
from app.trials.patients import count_outcomes
from app.trials.replay import rule_event
from app.trials.signatures import Meaning, sign
from app.trials.standing import entries_of
from app.trials.trial import Trial, changing, reading, spelled_as
from app.trials.vocabulary import Action, Status


class NewDecision(Input):
    decision: Literal["continue", "stop"]
    reason: Reason
    look: int | None = Field(None, description="If given, it must still be the latest look.")
    drop_arms: Names = Field(
        [], max_length=MAX_ARMS, description="With `continue`: arms that get no more patients."
    )


class Decision(Output):
    decision: Literal["continue", "stop"]
    reason: str | None = Field(description="Null once redacted.")
    look: int | None = Field(description="The latest look at the time, if any.")
    drop_arms: list[str]
    decided_at: datetime
    decided_by: str


class Justification(Input):
    reason: Reason


class Pause(Justification):
    site: Name | None = Field(None, description="The whole trial, if left out.")


def decide(database: Database, actor: Actor, trial_id: str, decision: NewDecision) -> Decision:
    """A stop closes enrolment for good. Outcomes of enrolled patients are still taken."""
    with changing(database, actor, trial_id, Permission.DECIDE) as trial:
        trial.require_started()
        if trial.status is Status.STOPPED:
            raise Conflict("This trial has already been stopped.")
        looks = read_looks(trial)
        latest = len(looks) or None
        if decision.look not in {None, latest}:
            raise Invalid.at("look", f"Look {decision.look} is not the latest look.")
        if decision.decision == "continue" and trial.controls.final_look:
            raise Conflict("The final look has been taken, so the trial cannot continue.")
        dropping = _arms_to_drop(trial, decision)
        facts = {"decision": decision.decision, "look": latest, "drop_arms": dropping}
        late = decision.decision == "stop" and looks and _has_run_its_course(trial, looks[-1])
        logged = facts | {"after_completion": True} if late else facts
        trial.record(Action.DECISION, logged, reason=decision.reason)
        for name in dropping:
            dropped = {"arm": trial.design.arms.index(name)}
            trial.record(Action.ARM_DROPPED, dropped)
            trial.tell_rule(rule_event(Action.ARM_DROPPED, dropped, trial.enrolled))
        if decision.decision == "stop":
            _move(trial, Status.STOPPED)
        sign(trial, Meaning.DECISION)
        return Decision(
            **facts, reason=decision.reason, decided_at=trial.now, decided_by=actor.name
        )


def _has_run_its_course(trial: Trial, last: Look) -> bool:
    """Return whether the trial went on from its last look until there was nothing left to stop."""
    if last.final or last.cut_date:  # more data than a dated look had may have been in already
        return False
    outcomes, pending = count_outcomes(trial)
    complete = outcomes >= trial.design.max_count or not (pending or trial.places_left)
    return complete and outcomes > last.outcomes


def _arms_to_drop(trial: Trial, decision: NewDecision) -> list[str]:
    design, open_arms = trial.design, trial.open_arms
    names = [spelled_as(name, design.arms, "drop_arms", "arms") for name in decision.drop_arms]
    if names and decision.decision == "stop":
        raise Invalid.at("drop_arms", "A stop closes every arm. Leave this out.")
    if again := set(names).difference(open_arms):
        raise Conflict.at("drop_arms", f"{min(again)} has already been dropped.")
    if design.arms[0] in names and design.monitoring.has_control:
        raise Invalid.at("drop_arms", "Every arm is compared with the control, so it must stay.")
    if names and len(open_arms) - len(names) < 2:
        raise Invalid.at("drop_arms", "Two arms must be left. Stop the trial instead.")
    return names


def read_decisions(trial: Trial) -> list[Decision]:
    return [
        Decision(
            **json.loads(entry.facts) | {"reason": entry.reason},
            decided_at=entry.at,
            decided_by=entry.actor,
        )
        for entry in entries_of(trial, Action.DECISION)
    ]


def list_decisions(database: Database, actor: Actor, trial_id: str) -> list[Decision]:
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, "the decisions") as trial:
        return read_decisions(trial)


def set_paused(database: Database, actor: Actor, trial_id: str, paused: bool, why: Pause) -> None:
    """A site's pause and the trial's are apart: resuming the one leaves the other."""
    with changing(database, actor, trial_id, Permission.MANAGE) as trial:
        if why.site is not None and not trial.status.has_ended:
            trial.require_started()
            site = spelled_as(why.site, trial.design.sites, "site")
            if (site in trial.controls.paused_sites) == paused:
                raise Conflict(f"Enrolment at {site} is {'already' if paused else 'not'} paused.")
            action = Action.SITE_PAUSED if paused else Action.SITE_RESUMED
            trial.record(action, {"site": site}, reason=why.reason)
        elif trial.status is (Status.ENROLLING if paused else Status.PAUSED):
            _move(trial, Status.PAUSED if paused else Status.ENROLLING, why.reason)
        else:
            raise Conflict(f"This trial's status is “{trial.status}”.")


def _move(trial: Trial, status: Status, reason: str | None = None) -> None:
    trial.record(Action.STATUS_CHANGED, {"old": trial.status, "new": status}, reason=reason)
    trial.set_status(status)
