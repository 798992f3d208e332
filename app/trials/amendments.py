"""Changing a running trial's size: what it would mean, and doing it."""

from collections.abc import Sequence

from pydantic import Field, ValidationError

from app.accounts.users import Actor
from app.design import Design
from app.errors import Conflict, Invalid
from app.limits import MAX_PATIENTS
from app.models import Input, Output, Reason
from app.stats.single_arm.rules import Simon
from app.store.database import Database
from app.trials.access import Permission
from app.trials.analysis.prospects import Prospect, Protection, Running, prospects, protection
from app.trials.analysis.timeline import counts_to_come, remaining_looks
from app.trials.designs import replace_design
from app.trials.looks import count_looks, read_looks
from app.trials.results import Look, PlannedLook
from app.trials.trial import Trial, changing, reading
from app.trials.vocabulary import Status

_VIEW = "the prospects of another size"


class Size(Input):
    max_patients: int = Field(ge=2, le=MAX_PATIENTS)
    max_events: int | None = Field(
        None, ge=1, le=MAX_PATIENTS, description="For a time to an event. Unchanged, if left out."
    )


class NewAmendment(Size):
    reason: Reason


class Consequence(Output):
    max_patients: int
    max_events: int | None
    look: int | None = Field(description="The last look, on which all this rests.")
    type_i_error: Protection
    statement: str = Field(description="What it does to the type I error, in words.")
    arms: list[Prospect]
    remaining_looks: list[PlannedLook]


def running(trial: Trial) -> Running:
    """Refuses a trial whose size can no longer change."""
    if trial.status is Status.DRAFT:
        raise Conflict("This trial is still a draft, so its design can simply be edited.")
    looks = read_looks(trial)
    if trial.enrolled and not trial.design.is_resizable:
        raise Conflict(
            "The size of a longitudinal trial, or an SPRT's, is fixed once it has patients."
        )
    if trial.status.has_ended or (looks and not looks[-1].remaining_looks):
        raise Conflict("This trial has ended, so its size can no longer change.")
    return Running(looks, trial.is_open)


def resized(trial: Trial, looks: Sequence[Look], size: Size) -> Design:
    old, counted = trial.design, "max_events" if trial.design.max_events else "max_patients"
    if size.max_patients < trial.enrolled:
        raise Invalid.at("max_patients", f"{trial.enrolled:,} patients are already enrolled.")
    document = old.model_dump() | size.model_dump(include=set(Size.model_fields), exclude_none=True)
    rule = old.monitoring.single_arm
    if isinstance(rule, Simon) and size.max_patients != old.max_patients:
        count = rule.resized_count(old.single_arm[1], size.max_patients)
        document["monitoring"]["single_arm"]["final_futility"] = count
    try:
        design = Design.model_validate(document)
    except ValidationError as error:
        fault = Invalid.from_validation(error.errors(), document).faults[0]
        own = fault.field in Size.model_fields
        message = fault.message if own else f"The design would not hold together: {fault}"
        raise Invalid.at(fault.field if own else counted, message) from error
    if looks and not counts_to_come(design, looks[-1]):
        raise Invalid.at(counted, f"Look {looks[-1].number} already had all that this allows.")
    return design


def _statement(design: Design, looks: Sequence[Look], arms: Sequence[Prospect]) -> str:
    errors = [arm.conditional_error for arm in arms if arm.conditional_error]
    if not looks:
        return (
            "No look has been taken. If nothing that is known of the outcomes on each arm led to "
            "the change, the design is as valid as if it had been planned so."
            + " Its type I error must be found again."
            * (not design.monitoring.by_z)
        )
    if protection(design, looks) == "may_rise":
        return (
            "Under this stopping rule nothing makes up for a size that is chosen in the light of "
            "the results, so the type I error may rise, and a simulation of the new design will "
            "not show by how much."
        )
    given = f"Given look {looks[-1].number}, the chance of a false finding"
    rising = [error for error in errors if error.after < error.unadjusted * (1 - 1e-6)]
    if not rising:
        return f"The type I error does not rise. {given} is no higher at this size than before."
    worst = max(rising, key=lambda error: error.unadjusted / max(error.before, 1e-300))
    return (
        f"The type I error is held. {given} would rise from {worst.before:.3g} to "
        f"{worst.unadjusted:.3g}, so later looks will ask for more evidence, which brings it to "
        f"{worst.after:.3g}."
    )


def _consequence(design: Design, trial: Running) -> Consequence:
    arms = prospects(design, trial) if trial.looks else []
    return Consequence(
        max_patients=design.max_patients,
        max_events=design.max_events,
        look=len(trial.looks) or None,
        type_i_error=protection(design, trial.looks),
        statement=_statement(design, trial.looks, arms),
        arms=arms,
        remaining_looks=remaining_looks(design, *trial),
    )


def weigh(database: Database, actor: Actor, trial_id: str, size: Size) -> Consequence:
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, _VIEW) as trial:
        state = running(trial)
        design = resized(trial, state.looks, size)
    return _consequence(design, state)


def amend(database: Database, actor: Actor, trial_id: str, change: NewAmendment) -> Consequence:
    # Worked out before the lock is taken, so that enrolment goes on meanwhile.
    with reading(database, actor, trial_id, Permission.AMEND, _VIEW) as trial:
        state, old = running(trial), trial.design
        design = resized(trial, state.looks, change)
    if design == old:
        raise Invalid.at("max_patients", "This is the trial's size already.")
    consequence = _consequence(design, state)
    with changing(database, actor, trial_id, Permission.AMEND) as trial:
        if trial.design != old or count_looks(trial) != len(state.looks):
            raise Conflict("Someone else has just taken a look or changed the design.")
        replace_design(trial, resized(trial, running(trial).looks, change), change.reason)
    return consequence
