"""What a look's data say about each arm and the trial. Live and simulated looks share this."""

import math
from typing import Literal, NamedTuple, get_args

import numba
import numpy as np

from app.stats.bayes.beta import exceeds
from app.stats.bayes.ranking import best_among, posteriors, prob_ahead, prob_within
from app.stats.compiled import (
    FLOAT,
    FLOATS,
    INT,
    INTS,
    MATRIX,
    Floats,
    Integers,
    compiled,
    inlined,
    internal,
)
from app.stats.inference.proportions import score_z
from app.stats.inference.statistic import RATES, Statistic, z_of_sample
from app.stats.sequential.score import score

Recommendation = Literal[
    "continue", "stop_for_efficacy", "stop_for_futility", "stop_for_harm", "complete"
]
Verdict = Literal["superior", "inferior", "futile", "equivalent"]
# Compiled code knows these by their places.
RECOMMENDATIONS: tuple[Recommendation, ...] = get_args(Recommendation)
VERDICTS: tuple[Verdict | None, ...] = (None, *get_args(Verdict))
CONTINUE, EFFICACY, FUTILITY, HARM, COMPLETE = range(5)
UNDECIDED, SUPERIOR, INFERIOR, FUTILE, EQUIVALENT = range(5)
BY_Z, BY_CONTROL, BY_BEST, BY_COUNT, BY_SCORE = range(5)


class Criteria(NamedTuple):
    """A threshold of 0 is not applied."""

    method: int
    sides: int
    priors: Floats = np.empty((0, 2))  # by arm: the Beta shapes of its success rate
    superiority: float = 0.0
    inferiority: float = 0.0
    futility: float = 0.0
    futility_margin: float = 0.0
    equivalence: float = 0.0
    equivalence_margin: float = 0.0
    statistic: Statistic = Statistic()
    as_a_whole: bool = False  # the test is of all arms at once, and singles out none
    sd: float = 0.0  # that the SPRT takes as known

    @property
    def needs_sample(self) -> bool:
        """Whether each arm's counts are too little for z."""
        return self.statistic.kind != RATES or self.statistic.strata > 1

    def cost(self, arms: int, patients: int = 0) -> float:
        """Roughly how long a look takes, in patients of the quickest rule."""
        if self.method in {BY_Z, BY_COUNT, BY_SCORE}:
            return 2.0 * arms + self.needs_sample * self.statistic.cost(arms, patients)
        integrals = bool(self.futility) + bool(self.equivalence)
        return arms * (30.0 + 300 * integrals + 100 * (self.method == BY_BEST and arms > 2))


CRITERIA = numba.typeof(Criteria(0, 0))


@inlined
def verdict_of(z: float, boundary: float, futility: float, sides: int) -> int:
    if z >= boundary:
        return SUPERIOR
    if sides == 2 and z <= -boundary:
        return INFERIOR
    return FUTILE if z <= futility else UNDECIDED


@inlined
def recommend(verdicts: Integers, ratio: Floats) -> int:
    """Put together the verdicts on the open arms that are compared with the control.

    The first winner ends the trial. It goes on while any arm is undecided, and it stops for harm
    only if every arm that is left has proved worse than the control.
    """
    superior = undecided = given_up = False
    for k in range(1, verdicts.size):
        if ratio[k]:
            superior |= verdicts[k] == SUPERIOR
            undecided |= verdicts[k] == UNDECIDED
            given_up |= verdicts[k] in (FUTILE, EQUIVALENT)
    return EFFICACY if superior else CONTINUE if undecided else FUTILITY if given_up else HARM


@inlined
def recommend_as_a_whole(verdicts: Integers, ratio: Floats) -> int:
    """Put the verdicts together for a test of all arms at once, which keeps none of them."""
    recommendation = recommend(verdicts, ratio)
    for k in range(verdicts.size):
        if verdicts[k] == INFERIOR and recommendation != EFFICACY:
            recommendation = HARM
        verdicts[k] = UNDECIDED
    return recommendation


@internal()
def _by_z(
    boundary: float, futility: float, c: Criteria, z: Floats, ratio: Floats, verdicts: Integers
) -> int:
    for k in range(1, z.size):
        if ratio[k]:
            verdicts[k] = verdict_of(z[k], boundary, futility, c.sides)
    return recommend_as_a_whole(verdicts, ratio) if c.as_a_whole else recommend(verdicts, ratio)


@internal(allocates=True)
def _by_control(
    c: Criteria,
    successes: Floats,
    outcomes: Floats,
    ratio: Floats,
    verdicts: Integers,
    evidence: Floats,
) -> int:
    pair = np.zeros(successes.size)
    for k in range(1, successes.size):
        if not ratio[k]:
            continue
        pair[0] = pair[k] = 1
        shapes = posteriors(c.priors, successes, outcomes, pair)
        pair[k] = 0
        better = exceeds(shapes[1, 0], shapes[1, 1], shapes[0, 0], shapes[0, 1], 1e-12)
        evidence[0, k] = better
        if c.futility:
            evidence[1, k] = 1 - prob_ahead(shapes, c.futility_margin)
        if c.equivalence:
            evidence[2, k] = prob_within(shapes, c.equivalence_margin)
        if better > c.superiority:
            verdicts[k] = SUPERIOR
        elif better < c.inferiority:
            verdicts[k] = INFERIOR
        elif evidence[2, k] > c.equivalence:
            verdicts[k] = EQUIVALENT
        elif evidence[1, k] > c.futility:
            verdicts[k] = FUTILE
    return recommend(verdicts, ratio)


@internal(allocates=True)
def _by_best(
    c: Criteria,
    successes: Floats,
    outcomes: Floats,
    ratio: Floats,
    verdicts: Integers,
    evidence: Floats,
) -> int:
    arms = successes.size
    left, best = ratio[:arms].copy(), np.empty(arms)
    # Those who are left share what an inferior arm had, so they are judged again without it.
    again = True
    while again:
        best_among(c.priors, successes, outcomes, left, best)
        again = False
        for k in range(arms):
            if left[k]:
                evidence[0, k] = best[k]
                if best[k] < c.inferiority:
                    verdicts[k], left[k], again = INFERIOR, 0, True
        again = again and int(np.count_nonzero(left)) > 1
    leader = int(best.argmax())
    if best[leader] > c.superiority or np.count_nonzero(left) == 1:
        verdicts[leader] = SUPERIOR
        return EFFICACY if leader else HARM
    if c.equivalence:
        shapes = posteriors(c.priors, successes, outcomes, left)
        within = prob_within(shapes, c.equivalence_margin)
        for k in range(arms):
            if left[k]:
                evidence[2, k] = within
                verdicts[k] = EQUIVALENT if within > c.equivalence else UNDECIDED
        if within > c.equivalence:
            return FUTILITY
    return CONTINUE


@compiled(INT(FLOAT, FLOAT, CRITERIA, MATRIX, FLOATS, FLOATS, FLOATS, INTS, MATRIX))
def judge(
    boundary: float,
    futility: float,
    criteria: Criteria,
    sample: Floats,
    successes: Floats,
    outcomes: Floats,
    ratio: Floats,
    verdicts: Integers,
    evidence: Floats,
) -> int:
    """The recommendation, among the arms whose `ratio` is not 0. Fills the last two arguments.

    The rows of `evidence` are what the verdicts rest on, by arm: z, the SPRT's score, a single
    arm's successes, or the probability of being better or best; that of futility; that of
    equivalence. It is NaN where it does not apply. If the trial is to continue, the arms with a
    verdict are to be dropped. An empty `sample` stands for the counts.
    """
    for k in range(successes.size):
        verdicts[k] = UNDECIDED
        evidence[0, k] = evidence[1, k] = evidence[2, k] = math.nan
    if criteria.method == BY_Z:
        for k in range(1, successes.size):
            if ratio[k] and len(sample):
                evidence[0, k] = z_of_sample(criteria.statistic, sample, k)
            elif ratio[k]:
                null = criteria.statistic.null
                evidence[0, k] = score_z(successes[0], outcomes[0], successes[k], outcomes[k], null)
        return _by_z(boundary, futility, criteria, evidence[0], ratio, verdicts)
    if criteria.method == BY_SCORE:
        evidence[0, 1] = score(successes, outcomes, criteria.sd)
        return _by_z(boundary, futility, criteria, evidence[0], ratio, verdicts)
    if criteria.method == BY_COUNT:
        evidence[0, 0], verdicts[0] = successes[0], verdict_of(successes[0], boundary, futility, 1)
        return EFFICACY if verdicts[0] == SUPERIOR else FUTILITY if verdicts[0] else CONTINUE
    if criteria.method == BY_CONTROL:
        return _by_control(criteria, successes, outcomes, ratio, verdicts, evidence)
    return _by_best(criteria, successes, outcomes, ratio, verdicts, evidence)
