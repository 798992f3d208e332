"""The rest of a trial under posterior thresholds, drawn a look at a time.

Its cost does not grow with the patients to come, so that many sizes can be tried in one request.
"""

from collections.abc import Sequence

import numpy as np

from app.stats.bayes.beta import Beta
from app.stats.compiled import INTS, MATRIX, VOID, Floats, Integers, compiled
from app.stats.simulation.prediction import Estimate, estimates
from app.stats.simulation.records import Course
from app.stats.stopping import CONTINUE, CRITERIA, SUPERIOR, Criteria, judge

# In patients of the quickest rule. It sets the runs, which a clock must not.
_WORK_BUDGET = 4_000_000
_MOST_RUNS, _FEWEST_RUNS = 20_000, 500


@compiled(VOID(CRITERIA, MATRIX, MATRIX, MATRIX, INTS.copy(ndim=2)), allocates=True)
def _judge_each(
    criteria: Criteria, successes: Floats, outcomes: Floats, shares: Floats, won: Integers
) -> None:
    """Take one look at each run. An arm that is dropped, or a run that stops, has no share left."""
    arms = shares.shape[1]
    verdicts, evidence, none = np.empty(arms, np.int64), np.empty((3, arms)), np.empty((0, 0))
    for run in range(len(shares)):
        if shares[run].any():
            counts = successes[run], outcomes[run]
            found = judge(0.0, 0.0, criteria, none, *counts, shares[run], verdicts, evidence)
            for k in range(arms):
                won[run, k] = verdicts[k] == SUPERIOR
                if verdicts[k] or found != CONTINUE:
                    shares[run, k] = 0


def chances_of_winning(
    course: Course, pending: Floats, shares: Floats, posteriors: Sequence[Beta], seed: int
) -> list[Estimate]:
    """Return each arm's chance of being found superior at one of the course's looks.

    The `pending` outcomes come first. New patients are then split by the `shares` of the arms that
    are still open in that run.
    """
    random, criteria, arms = np.random.default_rng(seed), course.criteria, len(posteriors)
    affordable = int(_WORK_BUDGET / (course.looks.size * criteria.cost(arms)))
    runs = max(min(affordable, _MOST_RUNS), _FEWEST_RUNS)
    a, b = np.array(posteriors).T
    rates = random.beta(a, b, size=(runs, arms))
    successes, outcomes, open_shares = (
        np.tile(by_arm, (runs, 1)) for by_arm in (course.successes, course.outcomes, shares)
    )
    won, total = np.zeros((runs, arms), np.int64), course.outcomes.sum()
    for count in course.looks:
        awaited = min(count - total, pending.sum())
        arriving = awaited * pending / max(pending.sum(), 1)
        split = open_shares / np.maximum(open_shares.sum(axis=1, keepdims=True), 1e-300)
        # Rounding the running total keeps the sum whole, and favours no arm.
        running = (arriving + (count - total - awaited) * split).cumsum(axis=1)
        added = np.diff(np.floor(running + random.random((runs, 1))), axis=1, prepend=0)
        successes += random.binomial(added.astype(np.int64), rates)
        outcomes += added
        _judge_each(criteria, successes, outcomes, open_shares, won)
        pending, total = pending - arriving, count
    return estimates(won > 0)
