"""Changing a running trial's size: what it would mean, and doing it."""

from collections.abc import Sequence
from typing import Any

from pydantic import Field

from app.accounts.users import Actor
from app.design import Design
from app.design.schedule import Counts
from app.errors import Conflict, Invalid
from app.interim.history import Running
from app.interim.method import Prospect
from app.interim.outlook import Protection, counts_to_come, prospects, protection, remaining_looks
from app.interim.position import timetable_of
from app.interim.results import Look, PlannedLook
from app.limits import MAX_PATIENTS
from app.methods import method_of, monitored
from app.models import Input, Output, Reason
from app.store.database import Database
from app.trials.access import Permission
from app.trials.designs import replace_design
from app.trials.looks import read_looks, require_not_overtaken
from app.trials.trial import Trial, changing, reading
from app.trials.vocabulary import Status

_VIEW = "the prospects of another size"


class Size(Input):
    max_patients: int = Field(ge=2, le=MAX_PATIENTS)
    max_events: int | None = Field(
        None, ge=1, le=MAX_PATIENTS, description="For a time to an event. Unchanged, if left out."
    )
    max_outcomes: int | None = Field(
        None, ge=2, le=MAX_PATIENTS, description="If fewer than the patients. Likewise."
    )
    looks_at: Counts | None = Field(
        None,
        description="The count at every planned look, those taken included. If it is left out, "
        "fractions stay as they are and so do interim counts.",
    )


class NewAmendment(Size):
    reason: Reason


class Consequence(Output):
    max_patients: int
    max_events: int | None
    max_outcomes: int | None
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
    if trial.is_closed or (looks and not looks[-1].remaining_looks):
        raise Conflict("This trial has ended, so its size can no longer change.")
    return Running(looks, trial.is_open)


def resized(trial: Trial, state: Running, size: Size) -> Design:
    old = trial.design
    if size.max_patients < trial.enrolled:
        raise Invalid.at("max_patients", f"{trial.enrolled:,} patients are already enrolled.")
    sizes = size.model_dump(
        include={"max_patients", "max_events", "max_outcomes"}, exclude_none=True
    )
    sized = old.model_copy(update=sizes)
    changes = _looks(old, state.looks, sized.max_count, size.looks_at)
    changes |= method_of(old).resized(old, sized.max_count)
    try:
        design = old.amended(**sizes, monitoring=old.monitoring.model_dump(mode="json") | changes)
    except Invalid as error:
        fault = error.faults[0]
        field = fault.field.removeprefix("monitoring.")
        if field in sizes or (field == "looks_at" and size.looks_at):
            raise Invalid.at(field, fault.message) from error
        message = f"The design would not hold together: {fault}"
        raise Invalid.at(sized.count_field, message) from error
    if state.looks and not counts_to_come(monitored(design), state):
        message = f"Look {state.looks[-1].number} already had all that this allows."
        raise Invalid.at(design.count_field, message)
    return design


def _looks(
    old: Design, taken: Sequence[Look], count: int, asked: list[int] | None
) -> dict[str, Any]:
    """Return the fields of `monitoring` that say when the looks fall, if they must change."""
    if asked is None:
        counts = old.monitoring.looks_at
        return {"looks_at": [*(n for n in counts[:-1] if n < count), count]} if counts else {}
    passed = old.planned_outcomes[: timetable_of(old, taken, method_of(old).leeway).passed]
    if asked[: len(passed)] != passed:
        listed = ", ".join(map(str, passed))
        raise Invalid.at("looks_at", f"Begin with the planned looks that are past: {listed}.")
    return {"looks": [1.0], "looks_at": asked}


def _statement(design: Design, trial: Running, arms: Sequence[Prospect]) -> str:
    looks, subject = trial.looks, monitored(design)
    errors = [arm.conditional_error for arm in arms if arm.conditional_error]
    if not looks:
        valid = (
            "No look has been taken. If nothing that is known of the outcomes on each arm led to "
            "the change, the design is as valid as if it had been planned so."
        )
        exact = subject.method.alpha_spent(design, [], final=True) is not None
        return valid if exact else f"{valid} Its type I error must be found again."
    if protection(subject, trial) == "may_rise":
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
    subject = monitored(design)
    arms = prospects(subject, trial) if trial.looks else []
    return Consequence(
        max_patients=design.max_patients,
        max_events=design.max_events,
        max_outcomes=design.max_outcomes,
        look=len(trial.looks) or None,
        type_i_error=protection(subject, trial),
        statement=_statement(design, trial, arms),
        arms=arms,
        remaining_looks=remaining_looks(subject, trial),
    )


def weigh(database: Database, actor: Actor, trial_id: str, size: Size) -> Consequence:
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, _VIEW) as trial:
        state = running(trial)
        design = resized(trial, state, size)
    return _consequence(design, state)


def amend(database: Database, actor: Actor, trial_id: str, change: NewAmendment) -> Consequence:
    # Worked out before the lock is taken, so that enrolment goes on meanwhile.
    with reading(database, actor, trial_id, Permission.AMEND, _VIEW) as trial:
        state, old, seen = running(trial), trial.design, trial.log.length
        design = resized(trial, state, change)
    if design == old:
        raise Invalid.at("max_patients", "This is the trial's size already.")
    consequence = _consequence(design, state)
    with changing(database, actor, trial_id, Permission.AMEND) as trial:
        require_not_overtaken(trial, seen)
        replace_design(trial, resized(trial, running(trial), change), change.reason)
    return consequence
