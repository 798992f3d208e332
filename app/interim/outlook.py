"""What is still to come after a trial's last look, under its own plan or an amended one."""

from typing import Literal

from app.interim.ending import is_replanned
from app.interim.history import Running
from app.interim.method import Prospect
from app.interim.pipeline import Monitored
from app.interim.position import timetable_of
from app.interim.results import PlannedLook

Protection = Literal["unaffected", "held", "may_rise"]


def protection(monitored: Monitored, trial: Running) -> Protection:
    """Return what a change of size does to the type I error."""
    if not trial.looks:
        return "unaffected"
    return "held" if monitored.method.holds_error(monitored.design) else "may_rise"


def counts_to_come(monitored: Monitored, trial: Running) -> list[float]:
    """Return the counts of the looks to come, for a plan that the last look did not have."""
    design, _, method = monitored
    last = trial.looks[-1]
    attainable = min(design.max_count, design.max_patients - sum(arm.missing for arm in last.arms))
    return timetable_of(design, trial.looks, method.leeway).later(last.outcomes, attainable)


def remaining_looks(monitored: Monitored, trial: Running) -> list[PlannedLook]:
    """Return the looks to come as the last look foresaw them, unless the plan has changed since."""
    design, kind, method = monitored
    if not trial.looks:
        return method.planned_looks(design)
    if not is_replanned(design, trial.looks[-1]):
        return trial.looks[-1].remaining_looks
    return method.replanned(design, kind, trial, counts_to_come(monitored, trial))


def prospects(monitored: Monitored, trial: Running) -> list[Prospect]:
    """Return the prospects of each open arm that the last look could judge."""
    design, kind, method = monitored
    return method.prospects(design, kind, trial, counts_to_come(monitored, trial))
