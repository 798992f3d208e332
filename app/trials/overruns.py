"""Room for new patients, and taking more of them than were planned."""

from app.design import Design
from app.errors import Conflict
from app.limits import MAX_OVERRUN, MAX_PATIENTS
from app.methods import method_of
from app.trials.trial import Trial
from app.trials.vocabulary import Status

OVERRUN = "Take patients past `max_patients`. The plan stays as it is."


def most_patients(design: Design, overrun: bool = True) -> int:
    """Return how many patients the trial can take, if an `overrun` is asked for or not."""
    if not overrun or design.allocation.plans_ahead:
        return design.max_patients
    return min(MAX_OVERRUN * design.max_patients, MAX_PATIENTS, method_of(design).largest_count())


def way_past(design: Design, overrun: bool) -> str:
    """Return what to tell someone who has more patients than there is room for."""
    if design.allocation.plans_ahead:
        return "Its rule is laid out for so many, and can assign no more."
    if overrun:
        return f"An overrun can take it to {most_patients(design):,}, and no further."
    return "To take more without changing the plan, ask for an overrun."


def require_room(trial: Trial, arriving: int, overrun: bool = False) -> None:
    trial.require_started()
    if trial.status is not Status.ENROLLING:
        raise Conflict(f"This trial is {trial.status}, and takes no new patients.")
    if trial.controls.final_look:
        raise Conflict("The final look has been taken, so this trial takes no new patients.")
    design = trial.design
    if trial.enrolled + arriving > most_patients(design, overrun):
        full = f"This trial is full: its maximum is {design.max_patients:,} patients."
        raise Conflict(f"{full} {way_past(design, overrun)}")
