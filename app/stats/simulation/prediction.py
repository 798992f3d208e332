"""Predictive probabilities: draw rates from the posterior, then run the rest of the trial."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from app.stats.allocation.allocator import Allocator
from app.stats.bayes.beta import Beta, prob_greater_each
from app.stats.compiled import FLOATS, INTS, VOID, Floats, Integers, compiled
from app.stats.inference.proportions import score_z
from app.stats.inference.standardized import Standardized
from app.stats.simulation.engine import conclude, run_trials
from app.stats.simulation.records import COHORT_PATIENTS, COURSE, Cohort, Course
from app.stats.stopping import BY_Z, SUPERIOR, verdict_of

# Runs are set by the size of the problem and never by a clock, so that a look is reproducible.
_MOST_RUNS = 20_000
_FEWEST_RUNS = 500
_WORK_BUDGET = 5_000_000
_TABLE_BUDGET = 400_000
_ALLOCATION_BUDGET = 1_000_000
_TABLES = numba.float64[:, :, ::1]


class Estimate(NamedTuple):
    probability: float
    standard_error: float


class Prediction(NamedTuple):
    """Each arm against the first."""

    runs: int
    succeeding: list[Estimate]  # the next verdict on the arm is that it is superior
    reaching: list[Estimate]  # at the end, P(arm is better) is at least the threshold
    first_succeeding: Estimate | None = None  # of the first arm, which can win if it is no control


@dataclass(frozen=True)
class Remainder:
    """The rest of a trial. The last look of the course is the final one.

    Pending outcomes arrive first; each later patient's is known before the next is assigned, and
    their profile is that of an earlier patient, chosen at random. In a stratified trial, z and the
    posteriors go by the `standardized` counts. An arm's offset is what its z now has over the z of
    those counts, and it fades as patients are added.
    """

    allocator: Allocator
    course: Course
    profiles: Integers  # of the patients so far
    offsets: Floats
    own_boundaries: Floats | None = None  # by arm and look, in place of the course's
    standardized: Standardized | None = None

    @property
    def size(self) -> int:
        return int(self.course.looks[-1] - self.course.outcomes.sum())

    def run(self, rates: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Integers]:
        """Outcomes and successes by run, look and arm, and verdicts by run and arm."""
        course, pending = self.course, self.course.pending_numbers
        # Under z each arm is followed past the others' crossings, so nothing may stop the runs.
        never = np.full_like(course.boundaries, math.inf)
        interim = course._replace(looks=course.looks[:-1], boundaries=never, futility=-never[0])
        parts, step = [], max(1, COHORT_PATIENTS // self.size)
        for start in range(0, len(rates), step):
            own = np.ascontiguousarray(rates[start : start + step])
            cohort = Cohort(own, *random.random((2, len(own), self.size)))
            if self.allocator.context.factors:
                profiles = random.choice(self.profiles, cohort.draws.shape)
                profiles[:, : pending.size] = self.profiles[pending]
                cohort = cohort._replace(profiles=profiles)
            runs = run_trials(self.allocator, cohort, interim)
            conclude(course.criteria, np.full(len(own), math.inf), cohort, runs)
            parts.append((runs.look_outcomes, runs.look_successes, runs.verdicts))
        outcomes, successes, verdicts = map(np.concatenate, zip(*parts, strict=True))
        return outcomes, successes, verdicts


def predict(
    remainder: Remainder, posteriors: Sequence[Beta], threshold: float, seed: int
) -> Prediction:
    """`posteriors` are of the success rates."""
    random, course, size = np.random.default_rng(seed), remainder.course, remainder.size
    setting, looks = remainder.allocator.setting, len(course.looks)
    rule = remainder.allocator.rule.for_prediction(size)
    if rule != remainder.allocator.rule:
        thinned = Allocator.of(rule, setting).restored(remainder.allocator.stored())
        remainder = replace(remainder, allocator=thinned)
    by_z = course.criteria.method == BY_Z
    steered = rule.adaptive or not by_z
    work = size * rule.cost(setting) + looks * course.criteria.cost(setting.arms)
    runs = runs_for(looks * setting.arms)
    runs = max(min(runs, int(_WORK_BUDGET / work)) if steered else runs, _FEWEST_RUNS)
    a, b = np.array(posteriors).T
    rates = random.beta(a, b, size=(runs, setting.arms))

    if steered:
        outcomes, successes, verdicts = remainder.run(rates, random)
    else:
        # Arm sizes do not depend on outcomes, so in a large trial runs can share them.
        allocations = min(runs, max(int(_ALLOCATION_BUDGET / work), 2))
        outcomes = remainder.run(rates[:allocations], random)[0][np.arange(runs) % allocations]
        successes = _successes(course, outcomes, rates, random)
    course, outcomes, successes = _scaled(
        course, outcomes, successes, rates, remainder.standardized
    )
    if by_z:
        verdicts = _by_z(course, remainder.offsets, remainder.own_boundaries, outcomes, successes)
    first, *succeeding = estimates(verdicts == SUPERIOR)

    won, counted = successes[:, -1] - course.successes, outcomes[:, -1] - course.outcomes
    shapes = np.array(posteriors) + np.stack([won, counted - won], axis=-1)
    better = [
        prob_greater_each(np.hstack([shapes[:, arm], shapes[:, 0]]))
        for arm in range(1, setting.arms)
    ]
    return Prediction(runs, succeeding, estimates(np.column_stack(better) >= threshold), first)


def _scaled(
    course: Course, outcomes: Floats, successes: Floats, rates: Floats, now: Standardized | None
) -> tuple[Course, Floats, Floats]:
    """Turn the futures into standardised counts. Within strata, outcomes vary less than pooled."""
    if now is None:
        return course, outcomes, successes
    added = outcomes - course.outcomes
    expected = added * rates[:, None]
    luck = successes - course.successes - expected
    won = (now.gain * expected + math.sqrt(now.gain) * luck).clip(0, now.gain * added)
    course = course._replace(outcomes=now.outcomes, successes=now.successes)
    return course, now.outcomes + now.gain * added, now.successes + won


def _by_z(
    course: Course, offsets: Floats, boundaries: Floats | None, outcomes: Floats, successes: Floats
) -> Integers:
    runs, _, arms = outcomes.shape
    by_arm = np.tile(course.boundaries[0], (arms, 1)) if boundaries is None else boundaries
    verdicts = np.zeros((runs, arms), np.int64)
    _first_verdicts(course._replace(boundaries=by_arm), offsets, outcomes, successes, verdicts)
    return verdicts


def _successes(
    course: Course, outcomes: Floats, rates: Floats, random: np.random.Generator
) -> Floats:
    added = np.diff(outcomes - course.outcomes, axis=1, prepend=0).astype(np.int64)
    return np.asarray(course.successes + random.binomial(added, rates[:, None]).cumsum(axis=1))


def predict_at_counts(
    course: Course,
    offsets: Floats,
    counts: Floats,
    posteriors: Sequence[Beta],
    seed: int,
    own_boundaries: Floats | None = None,
    standardized: Standardized | None = None,
) -> list[Estimate]:
    """Return each arm's chance of crossing a boundary for z, at these outcomes by look and arm."""
    random, runs = np.random.default_rng(seed), runs_for(counts.size)
    a, b = np.array(posteriors).T
    rates = random.beta(a, b, size=(runs, len(posteriors)))
    outcomes = np.tile(counts, (runs, 1, 1))
    successes = _successes(course, outcomes, rates, random)
    course, outcomes, successes = _scaled(course, outcomes, successes, rates, standardized)
    return estimates(_by_z(course, offsets, own_boundaries, outcomes, successes)[:, 1:] == SUPERIOR)


def runs_for(cells: int) -> int:
    """`cells` is the number of looks times that of arms."""
    return max(min(_MOST_RUNS, _TABLE_BUDGET // cells), _FEWEST_RUNS)


@compiled(VOID(COURSE, FLOATS, _TABLES, _TABLES, INTS.copy(ndim=2)))
def _first_verdicts(
    course: Course, offsets: Floats, outcomes: Floats, successes: Floats, out: Integers
) -> None:
    """Find the first verdict by run and arm. The course has a row of boundaries for each arm."""
    null, sides = course.criteria.statistic.null, course.criteria.sides
    for run in range(len(out)):
        for k in range(1, out.shape[1]):
            for look in range(course.looks.size):
                n, s = outcomes[run, look], successes[run, look]
                share = (course.outcomes[0] + course.outcomes[k]) / (n[0] + n[k])
                z = score_z(s[0], n[0], s[k], n[k], null) + offsets[k] * math.sqrt(share)
                out[run, k] = verdict_of(
                    z, course.boundaries[k, look], course.futility[look], sides
                )
                if out[run, k]:
                    break


def estimates(happened: NDArray[np.bool_]) -> list[Estimate]:
    runs = len(happened)
    # Half a run is added each way, so that an estimate of 0 or 1 does not claim to be exact.
    shrunk = (happened.sum(axis=0) + 0.5) / (runs + 1)
    return [
        Estimate(float(share), math.sqrt(p * (1 - p) / runs))
        for share, p in zip(happened.mean(axis=0), shrunk, strict=True)
    ]
