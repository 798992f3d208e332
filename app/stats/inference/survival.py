"""The log-rank test, the Cox model with the arm as its one covariate, and Kaplan-Meier curves.

The table has a row (at risk 0, events 0, at risk 1, events 1) for each time with an event, in each
stratum. A `benefit` is minus the log hazard ratio of the second arm over the first.
"""

import math

import numpy as np

from app.stats.compiled import Floats, inlined, internal
from app.stats.inference.sample import ARM, EVENT, STRATUM, VALUE

_SAME_TIME = math.sqrt(np.finfo(float).eps)


def tied(times: Floats) -> Floats:
    """Make equal the times that differ only by rounding, as `aeqSurv` in R's survival does."""
    distinct = np.unique(times[~np.isnan(times)])
    if distinct.size < 2:
        return times
    apart = np.diff(distinct) > _SAME_TIME * max(1.0, float(distinct.mean()))
    kept = distinct[np.append(True, apart)]
    return np.where(np.isnan(times), np.nan, kept[np.searchsorted(kept, times, "right") - 1])


@internal(allocates=True)
def tabulate(sample: Floats, arm: int, strata: int, exchanged: bool) -> Floats:
    """With the arms `exchanged` if an early event is the good outcome."""
    chosen, times, count = np.empty(len(sample), np.int64), np.empty(len(sample)), 0
    for i in range(len(sample)):
        if sample[i, ARM] in (0, arm) and not math.isnan(sample[i, VALUE]):
            chosen[count], times[count], count = i, -sample[i, VALUE], count + 1
    # Going back in time, a patient joins those at risk. Each stratum has one open row.
    table, rows = np.zeros((count, 4)), 0
    at_risk, open_row = np.zeros((strata, 2)), np.full(strata, -1)
    latest = np.full(strata, math.inf)
    for place in np.argsort(times[:count], kind="mergesort"):
        i = chosen[place]
        stratum, side = int(sample[i, STRATUM]), int((sample[i, ARM] > 0) != exchanged)
        at_risk[stratum, side] += 1
        if sample[i, VALUE] < latest[stratum]:
            latest[stratum], open_row[stratum] = sample[i, VALUE], -1
        if sample[i, EVENT] and open_row[stratum] < 0:
            open_row[stratum], rows = rows, rows + 1
        row = open_row[stratum]
        if row >= 0:
            table[row, 0], table[row, 2] = at_risk[stratum, 0], at_risk[stratum, 1]
            table[row, 2 * side + 1] += sample[i, EVENT]
    return table[:rows]


@internal()
def has_ties(table: Floats) -> bool:
    most = 0.0
    for i in range(len(table)):
        most = max(most, table[i, 1] + table[i, 3])
    return most > 1


@inlined
def _efron(table: Floats, benefit: float) -> tuple[float, float]:
    """Return the score and the information of Efron's (1977) partial likelihood at a benefit."""
    ratio, score, information = math.exp(-benefit), 0.0, 0.0
    for i in range(len(table)):
        n0, d0, n1, d1 = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        for k in range(int(d0 + d1) if n0 and n1 else 0):
            left0, left1 = n0 - k * d0 / (d0 + d1), (n1 - k * d1 / (d0 + d1)) * ratio
            share0, share1 = left0 / (left0 + left1), left1 / (left0 + left1)
            score += (d0 * share1 - d1 * share0) / (d0 + d1)
            information += share0 * share1
    return score, information


@internal()
def efron_z(table: Floats, benefit: float) -> float:
    """Return the Cox model's score test of a benefit. It is 0 at the model's own estimate."""
    score, information = _efron(table, benefit)
    return score / math.sqrt(information) if information else 0.0


@internal()
def log_rank_z(table: Floats, null: float) -> float:
    """Return the score test of a `null` benefit: 0 if no event had both arms at risk.

    With no benefit it is the log-rank test, with the hypergeometric variance for ties. That form is
    biased at any other benefit when times are tied, so there the score is Efron's.
    """
    if null:
        return efron_z(table, null)
    score = variance = 0.0
    for i in range(len(table)):
        n0, d0, n1, d1 = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
        if n0 and n1:
            share0, share1 = n0 / (n0 + n1), n1 / (n0 + n1)
            score += d0 * share1 - d1 * share0
            variance += (d0 + d1) * share0 * share1 * (n0 + n1 - d0 - d1) / (n0 + n1 - 1)
    return score / math.sqrt(variance) if variance else 0.0


@internal()
def margin_z(table: Floats, margin: float) -> float:
    """Return the test of a margin. Under ties it is Wald's, and so agrees with the Cox interval."""
    if has_ties(table):
        benefit, error = cox(table)
        if math.isfinite(benefit):
            return (benefit - margin) / error
    return efron_z(table, margin)


@internal()
def cox(table: Floats) -> tuple[float, float]:
    """The benefit and its standard error, with Efron's (1977) handling of ties.

    If only one arm has an event while the other is at risk, the benefit is infinite.
    """
    harmed = helped = False
    for i in range(len(table)):
        helped |= table[i, 1] > 0 and table[i, 2] > 0
        harmed |= table[i, 3] > 0 and table[i, 0] > 0
    if not (helped and harmed):
        return math.inf if helped else -math.inf if harmed else math.nan, math.nan
    benefit, information, lowest, highest = 0.0, 0.0, -50.0, 50.0
    for _ in range(200):
        score, information = _efron(table, benefit)
        step = score / information
        if abs(step) < 1e-11:
            break
        lowest, highest = (benefit, highest) if score > 0 else (lowest, benefit)
        benefit = benefit + step if lowest < benefit + step < highest else (lowest + highest) / 2
    return benefit, 1 / math.sqrt(information)


def kaplan_meier(times: Floats, events: Floats) -> tuple[Floats, Floats]:
    """Each time with an event, and the share that is free of the event just after it."""
    moments, counts = np.unique(times[events > 0], return_counts=True)
    at_risk = times.size - np.searchsorted(np.sort(times), moments)
    return moments, np.cumprod(1 - counts / at_risk, dtype=np.float64)


def median_time(moments: Floats, free: Floats) -> float | None:
    """Midway along a stretch where the curve is at exactly a half. None if it stays above."""
    reached, passed = moments[free <= 0.5 + 1e-12], moments[free < 0.5 - 1e-12]
    if not reached.size:
        return None
    return float(reached[0] + passed[0]) / 2 if passed.size else float(reached[0])
