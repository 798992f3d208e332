"""Student's t test, with a mean for each stratum and one variance.

Its table has a row (mean 0, n0, mean 1, n1, sum of squares within arms) for each stratum. Compiled
code cannot call SciPy and stay cached, so the way from t to z is written out here.
"""

import math

import numpy as np

from app.stats.compiled import Floats, internal
from app.stats.inference.sample import ARM, STRATUM, VALUE

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@internal(allocates=True)
def tabulate(sample: Floats, arm: int, strata: int) -> Floats:
    table = np.zeros((strata, 5))
    for i in range(len(sample)):
        value = sample[i, VALUE]
        if sample[i, ARM] in (0, arm) and not math.isnan(value):
            # Welford's updates lose nothing to a large mean, and give 0 for equal values.
            stratum, column = int(sample[i, STRATUM]), 2 if sample[i, ARM] else 0
            table[stratum, column + 1] += 1
            before = value - table[stratum, column]
            table[stratum, column] += before / table[stratum, column + 1]
            table[stratum, 4] += before * (value - table[stratum, column])
    return table


@internal()
def fit(table: Floats) -> tuple[float, float, float]:
    """The difference, its standard error (NaN if nothing varies) and the degrees of freedom."""
    total = weights = squares = 0.0
    freedom = -1.0
    for i in range(len(table)):
        n0, n1 = table[i, 1], table[i, 3]
        if n0 + n1:
            total += n0 * n1 / (n0 + n1) * (table[i, 2] - table[i, 0])
            weights += n0 * n1 / (n0 + n1)
            freedom += n0 + n1 - 1
    if not weights:
        return math.nan, math.nan, freedom
    difference = total / weights
    for i in range(len(table)):
        n0, n1 = table[i, 1], table[i, 3]
        if n0 + n1:
            apart = table[i, 2] - table[i, 0] - difference
            squares += table[i, 4] + n0 * n1 / (n0 + n1) * apart**2
    if freedom < 1 or squares <= 1e-24 * weights * difference**2:
        return difference, math.nan, freedom
    return difference, math.sqrt(squares / freedom / weights), freedom


@internal()
def known_error(table: Floats, sd: float) -> float:
    """Return the standard error of the difference, if the standard deviation is known."""
    weights = 0.0
    for i in range(len(table)):
        weights += table[i, 1] * table[i, 3] / max(table[i, 1] + table[i, 3], 1.0)
    return sd / math.sqrt(weights) if weights else math.nan


@internal()
def _log_incomplete_beta(a: float, b: float, x: float, rest: float) -> float:
    """By its continued fraction (DLMF 8.17.22), for x below about the mean. `rest` is 1 − x."""
    value = upper = 1.0
    lower = 0.0
    for step in range(1, 10_000):
        m = step // 2
        top = -(a + m) * (a + b + m) if step % 2 else m * (b - m)
        term = top * x / ((a + step - 1) * (a + step))
        lower, upper = 1 / (1 + term * lower), 1 + term / upper
        value *= upper * lower
        if step % 2 and abs(upper * lower - 1) < 1e-15:
            break
    scale = math.lgamma(a + b) - math.lgamma(a + 1) - math.lgamma(b)
    return a * math.log(x) + b * math.log(rest) + scale - math.log(value)


@internal()
def z_of_t(t: float, freedom: float) -> float:
    """The normal deviate that has the same tail."""
    if not abs(t) > 1e-150:
        return t
    square = min(t * t, 1e300)
    x, rest = freedom / (freedom + square), square / (freedom + square)
    if square > 3:
        log_tail = _log_incomplete_beta(freedom / 2, 0.5, x, rest) - math.log(2)
    else:
        log_tail = math.log(0.5 - 0.5 * math.exp(_log_incomplete_beta(0.5, freedom / 2, rest, x)))
    # The normal's log tail is concave, so Newton's steps close in from this start above the root.
    z = math.sqrt(-2 * log_tail)
    for _ in range(50):
        log_density = -z * z / 2 - _LOG_ROOT_TWO_PI
        if z < 35:
            mills = math.erfc(z / math.sqrt(2)) / 2 / math.exp(log_density)
        else:
            mills = 1 / (z + 1 / (z + 2 / (z + 3 / (z + 4 / z))))
        step = (log_density + math.log(mills) - log_tail) * mills
        z += step
        if abs(step) < 1e-9:
            break
    return math.copysign(z, t)


@internal()
def t_z(table: Floats, null: float) -> float:
    difference, error, freedom = fit(table)
    return z_of_t((difference - null) / error, freedom)
