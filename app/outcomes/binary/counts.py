"""The counts that posteriors rest on: as observed or, if z is stratified, standardised."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.design import Design
from app.design.outcomes.binary import success_rate
from app.stats.bayes.beta import Beta
from app.stats.compiled import Floats
from app.stats.inference.sample import ARM, STRATUM, VALUE
from app.stats.inference.standardized import standardized


class Counts(NamedTuple):
    successes: float
    outcomes: float

    def events(self, design: Design) -> float:
        good = design.outcome.higher_is_better
        return self.successes if good else max(self.outcomes - self.successes, 0.0)

    def event_rate(self, design: Design, prior: Beta) -> Beta:
        """Return the posterior of the event's rate, from a prior for it."""
        return prior.updated(self.events(design), self.outcomes)

    def success_rate(self, design: Design, prior: Beta) -> Beta:
        return success_rate(design.outcome, self.event_rate(design, prior))


def counts_of(
    design: Design, sample: Floats, arms: Sequence[int]
) -> tuple[list[Counts], float | None]:
    """Return the counts of these arms and, if they are standardised, what that gains."""
    known = sample[~np.isnan(sample[:, VALUE])]
    cells = known[:, STRATUM].astype(int), known[:, ARM].astype(int)
    successes, outcomes = np.zeros((2, design.statistic.strata, len(design.arms)))
    np.add.at(successes, cells, known[:, VALUE])
    np.add.at(outcomes, cells, 1)
    successes, outcomes = successes[:, arms], outcomes[:, arms]
    found = standardized(successes, outcomes) if len(outcomes) > 1 else None
    by_arm = (found.successes, found.outcomes) if found else (successes.sum(0), outcomes.sum(0))
    pairs = zip(*(column.tolist() for column in by_arm), strict=True)
    return [Counts(*pair) for pair in pairs], found.gain if found else None
