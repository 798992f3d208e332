"""One arm against the control, for any outcome. Live, simulated and replayed looks share this.

Effects are benefits here: a difference in success rates, means or slopes, or a log hazard ratio,
with the sign that makes a positive one favour the arm.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from scipy.special import ndtri

from app.stats.compiled import FLOAT, FLOATS, INT, MATRIX, Floats, compiled, internal
from app.stats.inference import means, proportions, ranks, survival
from app.stats.roots import find_root, find_root_near

RATES, MEANS, LATER_EVENTS, EARLIER_EVENTS, RANKS, STAGE_RANKS, GIVEN = range(7)
# Under GIVEN a model has been fitted elsewhere, and the sample is its estimate and standard error.
# No rates differ by more, and no trial could tell a larger log hazard ratio from infinity.
_REACH = {RATES: 1 - 1e-12, LATER_EVENTS: 30.0, EARLIER_EVENTS: 30.0}


class Statistic(NamedTuple):
    kind: int = RATES
    strata: int = 1
    null: float = 0.0  # the benefit that is tested: below 0 for non-inferiority
    sd: float = 0.0  # of a measurement, if it is taken as known

    def cost(self, arms: int, patients: int) -> float:
        """Roughly how long every arm's z takes, in patients of the quickest rule."""
        each = 0.5 if self.kind in {RATES, MEANS} else 8.0
        return patients * (2 * each + arms / 4) + (arms - 1) * (20 + self.strata)


STATISTIC = numba.typeof(Statistic())
_PAIR = numba.types.UniTuple(FLOAT, 2)


@compiled(MATRIX(STATISTIC, MATRIX, INT), allocates=True)
def tabulate(statistic: Statistic, sample: Floats, arm: int) -> Floats:
    if statistic.kind == RATES:
        return proportions.tabulate(sample, arm, statistic.strata)
    if statistic.kind == MEANS:
        return means.tabulate(sample, arm, statistic.strata)
    if statistic.kind in (RANKS, STAGE_RANKS):
        return ranks.tabulate(sample, arm, statistic.kind == STAGE_RANKS)
    if statistic.kind == GIVEN:
        return sample
    return survival.tabulate(sample, arm, statistic.strata, statistic.kind == EARLIER_EVENTS)


@compiled(FLOAT(STATISTIC, MATRIX, FLOAT))
def z_at(statistic: Statistic, table: Floats, benefit: float) -> float:
    """The test of that benefit. NaN if the arms cannot be compared."""
    if statistic.sd:
        return (means.fit(table)[0] - benefit) / means.known_error(table, statistic.sd)
    if statistic.kind == MEANS:
        return means.t_z(table, benefit)
    if statistic.kind in (RANKS, STAGE_RANKS):
        return ranks.rank_z(table, benefit, statistic.kind == STAGE_RANKS)
    if statistic.kind == GIVEN:
        return float((table[0, 0] - benefit) / table[0, 1])
    if statistic.kind != RATES and statistic.null:
        return survival.margin_z(table, benefit)
    if statistic.kind != RATES:
        return survival.log_rank_z(table, benefit)
    if statistic.strata > 1:
        return proportions.stratified_z(table, benefit)
    return proportions.score_z(table[0, 0], table[0, 1], table[0, 2], table[0, 3], benefit)


@compiled(_PAIR(STATISTIC, MATRIX))
def estimate(statistic: Statistic, table: Floats) -> tuple[float, float]:
    """The benefit and, but for rates and ranks, its standard error."""
    if statistic.kind == RATES:
        return proportions.difference(table), math.nan
    if statistic.sd:
        return means.fit(table)[0], means.known_error(table, statistic.sd)
    if statistic.kind == MEANS:
        return means.fit(table)[:2]
    if statistic.kind in (RANKS, STAGE_RANKS):
        return ranks.shift_at(table, 0.0, statistic.kind == STAGE_RANKS, 20), math.nan
    if statistic.kind == GIVEN:
        return table[0, 0], table[0, 1]
    return survival.cox(table)


@compiled(FLOAT(STATISTIC, MATRIX, FLOAT))
def _shift_at(statistic: Statistic, table: Floats, z: float) -> float:
    return ranks.shift_at(table, z, statistic.kind == STAGE_RANKS, 60)


@compiled(FLOAT(MATRIX, FLOAT))
def _efron_z(table: Floats, benefit: float) -> float:
    return survival.efron_z(table, benefit)


@compiled(numba.types.Tuple((FLOAT, FLOATS))(STATISTIC, MATRIX, INT), allocates=True)
def rank_summary(statistic: Statistic, sample: Floats, arm: int) -> tuple[float, Floats]:
    """The share of all pairs that the arm wins; and if the ranks are stage-wise, each stage's z."""
    won, n0, n1 = ranks.wins(ranks.tabulate(sample, arm, False), 0, 0.0)
    table = ranks.tabulate(sample, arm, True)
    stages = np.empty(int(table[1, 0]) if statistic.kind == STAGE_RANKS else 0)
    for stage in range(stages.size):
        stages[stage] = ranks.stage_z(table, stage, statistic.null)
    return won / (n0 * n1) if n0 * n1 else math.nan, stages


@internal(allocates=True)
def z_of_sample(statistic: Statistic, sample: Floats, arm: int) -> float:
    return z_at(statistic, tabulate(statistic, sample, arm), statistic.null)


class Contrast:
    """An arm's data against the control's, ready for any benefit to be tested."""

    def __init__(self, statistic: Statistic, sample: Floats, arm: int) -> None:
        self.statistic, self.table = statistic, tabulate(statistic, sample, arm)
        self.z = z_at(statistic, self.table, statistic.null)
        self.benefit, self.standard_error = estimate(statistic, self.table)
        if statistic.kind in {RANKS, STAGE_RANKS}:
            self.benefit = self.benefit_at(0)  # to more places than a simulation needs

    def benefit_at(self, z: float) -> float:
        """The benefit whose test gives `z`. It is sought on the side that the trial's z says."""
        kind = self.statistic.kind

        def tested(benefit: float) -> float:
            return z_at(self.statistic, self.table, benefit)

        if kind in {RANKS, STAGE_RANKS}:
            # A difference of two slopes, without the digits that bisection leaves behind.
            return float(f"{_shift_at(self.statistic, self.table, z):.10g}")
        if kind == GIVEN or self.statistic.sd:
            return self.benefit - z * self.standard_error
        if kind == MEANS:
            error = self.standard_error
            if not abs(z) < abs(tested(1e140 * error)):
                return math.copysign(math.inf, -z)
            start = self.benefit - z * error
            return find_root_near(lambda b: tested(b) - z, start, -1 / error, error * 1e-11)
        if kind == RATES or self.statistic.null:
            return self._root(tested, z)
        return self._root(lambda benefit: _efron_z(self.table, benefit), self._as_efron_z(z))

    def _as_efron_z(self, z: float) -> float:
        """Put a log-rank z on the scale of the Cox model's score, which differs from it under ties.

        The trial's own z then belongs to no benefit, and a z of 0 to the Cox estimate.
        """
        efron = _efron_z(self.table, 0.0)
        if efron * self.z <= 0:
            return z
        return z + (efron - self.z) * min(max(z / self.z, 0.0), 1.0)

    def _root(self, tested: Callable[[float], float], z: float) -> float:
        kind, null = self.statistic.kind, self.statistic.null
        at_null = tested(null)
        if at_null == z:
            return null
        end = math.copysign(_REACH[kind], at_null - z)
        if (tested(end) > z) == (at_null > z):
            return math.copysign(1 if kind == RATES else math.inf, end)
        return find_root(lambda benefit: tested(benefit) - z, null, end, 1e-12)

    def interval(self, level: float) -> tuple[float, float]:
        """As if there were one look: Miettinen and Nurminen's, Student's, Wald's, or by ranks."""
        z = float(ndtri((1 + level) / 2))
        if self.statistic.kind == RATES and self.statistic.strata == 1:
            size = self.table[0, 1] + self.table[0, 3]
            z *= math.sqrt(size / (size - 1))
        elif self.statistic.kind == RANKS:
            z *= math.sqrt(self.table[1, 3] / (self.table[1, 3] + 1))  # Wilcoxon's own variance
        elif self.statistic.kind in {LATER_EVENTS, EARLIER_EVENTS} and math.isfinite(self.benefit):
            return self.benefit - z * self.standard_error, self.benefit + z * self.standard_error
        return self.benefit_at(z), self.benefit_at(-z)
