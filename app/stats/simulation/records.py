"""What goes into simulated trials, and what comes out."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from app.stats.compiled import Floats, Integers, inlined
from app.stats.inference.sample import ARM, COLUMNS, EVENT, STRATUM, VALUE
from app.stats.stopping import Criteria

# A cohort holds about so many patients, which bounds the memory of any number of runs.
COHORT_PATIENTS = 250_000
_NO_FLOATS = np.empty((0, 0))
_NO_INTEGERS = np.empty((0, 0), np.int64)


class Cohort(NamedTuple):
    """The patients to come. Tables are by run and patient, and empty where they do not matter."""

    means: Floats  # by run and arm: success rates, or measurements of which higher is better
    draws: Floats  # the rule's random numbers
    frailties: Floats  # a patient succeeds if this is below their arm's rate, or loses it in value
    profiles: Integers = _NO_INTEGERS
    strata: Integers = _NO_INTEGERS  # of the analysis
    lost: NDArray[np.bool_] = np.empty((0, 0), np.bool_)  # their outcome never comes to be known
    arrivals: Floats = _NO_FLOATS  # without these, each outcome is known at once
    waits: Floats = _NO_FLOATS  # for the outcome, in multiples of the arm's mean delay
    mean_delays: Floats = np.empty(0)
    noise: Floats = _NO_FLOATS  # of a measurement, in multiples of the arm's spread
    spreads: Floats = np.empty(0)
    exits: Floats = _NO_FLOATS  # with these the wait is itself the outcome, censored at this time
    staged: bool = False  # the strata of the analysis are the looks that first saw each outcome

    def of_runs(self, chosen: Integers) -> "Cohort":
        """Return the patients of some runs alone."""
        tables = {
            name: field[chosen]
            for name, field in self._asdict().items()
            if np.ndim(field) == 2 and field.size
        }
        return self._replace(**tables)


class Course(NamedTuple):
    """Where the trial stands, and its looks to come. The cohort begins with the pending."""

    criteria: Criteria
    looks: Integers  # at so many outcomes in all
    boundaries: Floats  # by look: in one row, or in one for each run
    futility: Floats
    outcomes: Floats  # so far, by arm
    successes: Floats
    end: int = 0  # at so many outcomes, if that is before the last is in
    enrolled: int = 0
    pending_arms: Integers = np.empty(0, np.int64)
    pending_numbers: Integers = np.empty(0, np.int64)
    min_share: float = 0.0  # if each look fixes the next group's split
    final_boundary: float = 0.0  # as planned, which the last group aims at


class Runs(NamedTuple):
    """What happened, by run. After the looks of the course comes one more, for the trial's end."""

    arms: NDArray[np.int8]  # by patient, as far as `enrolled`
    enrolled: Integers
    patients: Floats  # by arm, as are the next three
    successes: Floats  # whether or not they came to be known
    ratios: Floats  # 0 for an arm that was dropped
    verdicts: Integers  # the one that dropped an arm, or that of the look that stopped the trial
    looks_taken: Integers
    recommendations: Integers  # of the last look taken
    look_outcomes: Floats  # by look and arm
    look_successes: Floats
    look_evidence: Floats
    look_times: Floats  # by look
    diary: NDArray[np.int32]  # if kept: in order, each patient's number, and ~it for their outcome
    look_entries: Integers  # by look: how far the diary had come
    latest_verdicts: Integers  # room to work in
    latest_evidence: Floats
    latest_sample: Floats
    drop_looks: Integers = _NO_INTEGERS  # by arm: the look, from 1, that dropped it; or else 0
    concurrent: Integers = _NO_INTEGERS  # by arm: the patients enrolled when it was dropped

    def replace_runs(self, chosen: Integers, again: "Runs") -> None:
        """Put in the results of some runs that have been made `again`."""
        for name, table in self._asdict().items():
            if not name.startswith("latest_"):
                table[chosen] = getattr(again, name)

    @classmethod
    def empty(cls, runs: int, patients: int, looks: int, arms: int, diary: bool) -> "Runs":
        by_arm, by_look = (runs, arms), (runs, looks + 1, arms)
        return cls(
            arms=np.empty((runs, patients), np.int8),
            **_each(np.zeros(by_arm, np.int64), "verdicts", "drop_looks", "concurrent"),
            look_times=np.zeros(by_look[:2]),
            diary=np.empty((runs, 2 * patients * diary), np.int32),
            look_entries=np.zeros(by_look[:2], np.int64),
            latest_verdicts=np.empty(arms, np.int64),
            latest_evidence=np.empty((3, arms)),
            latest_sample=np.empty((patients * diary, COLUMNS)),
            **_each(np.zeros(runs, np.int64), "enrolled", "looks_taken", "recommendations"),
            **_each(np.zeros(by_arm), "patients", "successes", "ratios"),
            **_each(np.full(by_look, np.nan), "look_outcomes", "look_successes", "look_evidence"),
        )


def _each(array: NDArray[Any], *names: str) -> dict[str, NDArray[Any]]:
    return {name: array.copy() for name in names}


COHORT = numba.typeof(Cohort(_NO_FLOATS, _NO_FLOATS, _NO_FLOATS))
COURSE = numba.typeof(Course(Criteria(0, 0), np.empty(0, np.int64), _NO_FLOATS, *np.empty((3, 0))))
RUNS = numba.typeof(Runs.empty(1, 1, 1, 1, False))


@inlined
def value_of(cohort: Cohort, run: int, patient: int, arm: int) -> float:
    """A patient's outcome on an arm, as a sample holds it."""
    if cohort.exits.size:
        return float(cohort.waits[run, patient] * cohort.mean_delays[arm])
    mean, frailty = cohort.means[run, arm], cohort.frailties[run, patient]
    if cohort.noise.size:
        return float(mean - frailty + cohort.spreads[arm] * cohort.noise[run, patient])
    return 1.0 if frailty < mean else 0.0


@inlined
def fill_sample(cohort: Cohort, out: Runs, run: int, look: int, sample: Floats) -> int:
    """With what a run knew at a look, from its diary. Returns the number of patients."""
    enrolled = stage = 0
    for entry in range(out.look_entries[run, look]):
        patient = out.diary[run, entry]
        stage += cohort.staged and entry > 0 and entry == out.look_entries[run, stage]
        if patient < 0:
            value = value_of(cohort, run, ~patient, out.arms[run, ~patient])
            sample[~patient, VALUE], sample[~patient, EVENT] = value, 1
            sample[~patient, STRATUM] += stage
            continue
        enrolled += 1
        sample[patient, ARM], sample[patient, EVENT] = out.arms[run, patient], 0
        sample[patient, STRATUM] = cohort.strata[run, patient] if cohort.strata.size else 0
        sample[patient, VALUE] = math.nan
        if cohort.exits.size:
            followed = out.look_times[run, look] - cohort.arrivals[run, patient]
            sample[patient, VALUE] = min(followed, cohort.exits[run, patient])
    return enrolled
