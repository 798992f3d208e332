"""Stratified counts of a binary outcome, as the unstratified counts that would say the same.

Each arm's rate is standardised with Mantel and Haenszel's weights, and given the number of patients
at which a plain rate would be as precise (its effective size; Korn and Graubard 1998). For two
arms, the pooled z of these counts is the Mantel-Haenszel z, however sparse the strata. So a Beta
posterior of these counts is stratified as z is.
"""

from typing import NamedTuple

import numpy as np

from app.stats.compiled import Floats


class Standardized(NamedTuple):
    successes: Floats  # by arm, and not whole
    outcomes: Floats
    gain: float  # what one more outcome is worth, in unstratified ones


def standardized(successes: Floats, outcomes: Floats) -> Standardized | None:
    """Take counts by stratum and arm. Return None if no stratum has outcomes on every arm."""
    complete = (outcomes > 0).all(axis=1)
    if not complete.any():
        return None
    successes, outcomes = successes[complete], outcomes[complete]
    weights = 1 / (1 / outcomes).sum(axis=1)
    weights /= weights.sum()
    # Divided by their own sum, so that a rate of 1 is exactly that, whatever the rounding.
    good, bad = weights @ (successes / outcomes), weights @ (1 - successes / outcomes)
    rates = good / (good + bad)

    sizes = outcomes.sum(axis=1)
    pooled = successes.sum(axis=1) / sizes
    within = pooled * (1 - pooled) * sizes / np.maximum(sizes - 1, 1)
    if not within.any():  # outcomes vary only between strata, which leaves nothing to scale by
        effective = 1 / (weights**2 @ (1 / outcomes))
        return Standardized(rates * effective, effective, 1.0)

    precisions = 1 / ((weights**2 * within) @ (1 / outcomes))
    overall = float(np.average(rates, weights=precisions))
    variance = overall * (1 - overall)
    effective = variance * precisions
    return Standardized(rates * effective, effective, variance / float(weights @ within))
