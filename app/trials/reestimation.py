"""The size at which a running trial's predictive probability of success reaches a target."""

import math
from contextlib import suppress

import numpy as np
from pydantic import Field

from app.accounts.users import Actor
from app.errors import Conflict, Invalid
from app.interim.history import Running
from app.interim.method import Prospect
from app.interim.outlook import prospects
from app.limits import MAX_PATIENTS
from app.methods import method_of, monitored
from app.models import Input, Output
from app.store.database import Database
from app.trials.access import Permission
from app.trials.amendments import Size, resized, running
from app.trials.trial import Trial, reading

# Sizes times looks times arms, which keeps an answer to a few seconds.
_WORK = 500
_MOST_SIZES, _FEWEST_SIZES = 14, 2


class Aim(Input):
    target: float = Field(0.8, ge=0.05, le=0.999, strict=False)
    up_to: int | None = Field(
        None,
        ge=2,
        le=MAX_PATIENTS,
        strict=False,
        description="The most outcomes, or events, to try. Three times the size, if left out.",
    )


class TriedSize(Output):
    max_patients: int
    max_events: int | None
    max_outcomes: int | None
    arms: list[Prospect]

    @property
    def best(self) -> float:
        return max((arm.predictive_probability for arm in self.arms), default=0)


class Reestimate(Output):
    look: int = Field(description="The last look, on which all this rests.")
    sizes: list[TriedSize] = Field(description="Those that were tried, in order.")
    recommended: TriedSize | None = Field(
        description="The smallest of them at which an arm reaches the target, if any does."
    )


def _tried(trial: Trial, state: Running, information: int) -> TriedSize | None:
    """Keep the patients for each outcome or event. Return None if the design cannot be so."""
    old = trial.design
    patients = math.ceil(information * old.max_patients / old.max_count)
    patients = min(max(patients, trial.enrolled, 2), MAX_PATIENTS)
    with suppress(Invalid):
        design = resized(trial, state, Size.model_validate(old.size_fields(patients, information)))
        sizes = design.model_dump(include={"max_patients", "max_events", "max_outcomes"})
        return TriedSize(**sizes, arms=prospects(monitored(design), state))
    return None


def reestimate(database: Database, actor: Actor, trial_id: str, aim: Aim) -> Reestimate:
    view = "the re-estimated size"
    with reading(database, actor, trial_id, Permission.SEE_RESULTS, view) as trial:
        state, design = running(trial), trial.design
    if not state.looks:
        raise Conflict("The size is re-estimated from a look's results, and none has been taken.")
    method, by_patients = method_of(design), design.count_field == "max_patients"
    least = max(state.looks[-1].outcomes + 1, trial.enrolled if by_patients else 0, 2)
    most = min(aim.up_to or 3 * design.max_count, method.largest_count())
    if most < least:
        raise Invalid.at("up_to", f"The trial cannot be smaller than {least:,}.")
    count = min(max(_WORK // method.prospects_cost(design) // 2, _FEWEST_SIZES), _MOST_SIZES)
    grid = {*np.linspace(least, most, count).round().astype(int).tolist(), design.max_count}
    tried = {n: _tried(trial, state, n) for n in sorted(grid)}

    def reaches(n: int) -> bool:
        return bool((found := tried[n]) and found.best >= aim.target)

    high = next(filter(reaches, tried), None)
    if high is not None:
        low = max((n for n in tried if n < high), default=high)
        for _ in range(count):
            if high - low <= max(1, high // 200):
                break
            middle = (low + high) // 2
            tried[middle] = _tried(trial, state, middle)
            low, high = (low, middle) if reaches(middle) else (middle, high)
    sizes = [found for n, found in sorted(tried.items()) if found and (n in grid or n == high)]
    recommended = None if high is None else tried[high]
    return Reestimate(look=len(state.looks), sizes=sizes, recommended=recommended)
