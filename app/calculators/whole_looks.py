"""A sized plan as a trial will run it, with its looks at whole numbers of outcomes or events."""

from app.design.schedule import Schedule
from app.stats.boundaries.spending import SpendingFunction
from app.stats.sizing.trial import SizedTrial


def whole_counts(trial: SizedTrial) -> list[int]:
    """Return the outcomes, or events, at each look."""
    total = trial.size.events or trial.size.patients * (1 - trial.outcome.dropout)
    return [round(total * fraction) for fraction in trial.fractions]


def as_run(schedule: Schedule) -> Schedule:
    """Return the schedule as a design has it, whose looks are fractions of its own last one."""
    last, times = schedule.fractions[-1], schedule.spending_times
    if last != 1 and isinstance(schedule.efficacy, SpendingFunction):
        times = times or [*schedule.fractions[:-1], 1.0]
    looks = [look / last for look in schedule.fractions]
    return schedule.model_copy(update={"looks": looks, "spending_times": times})
