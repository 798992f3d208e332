"""Beta posteriors of rates, and the chance that one rate exceeds another."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betaincinv, betaln, xlog1py, xlogy

from app.stats.compiled import FLOAT, FLOATS, MATRIX, VOID, Floats, compiled


class Beta(NamedTuple):
    a: float
    b: float

    def updated(self, events: float, outcomes: float) -> Self:
        return type(self)(self.a + events, self.b + outcomes - events)

    def flipped(self) -> Self:
        """The distribution of one minus the rate."""
        return type(self)(self.b, self.a)

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    def interval(self, level: float) -> tuple[float, float]:
        """The equal-tailed interval."""
        lower, upper = betaincinv(self.a, self.b, [(1 - level) / 2, (1 + level) / 2])
        return float(lower), float(upper)

    def density(self, rates: Floats) -> Floats:
        log = xlogy(self.a - 1, rates) + xlog1py(self.b - 1, -rates) - betaln(self.a, self.b)
        return np.asarray(np.exp(log))


@compiled(FLOAT(FLOAT, FLOAT))
def log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@compiled(FLOAT(FLOAT, FLOAT, FLOAT, FLOAT, FLOAT))
def exceeds(a: float, b: float, c: float, d: float, precision: float) -> float:
    """P(Beta(a, b) > Beta(c, d)), for any positive shapes.

    With h = B(a + c, b + d) / (B(a, b) B(c, d)), raising b by one lowers the probability by h / b
    and raising c lowers it by h / c (Cook 2005). Raising both without end takes it to 0, so it is
    the sum of those positive terms. The smaller tail is summed, which keeps its precision.
    """
    exchanged = a * d > b * c
    if exchanged:
        a, b, c, d = c, d, a, b
    h = math.exp(log_beta(a + c, b + d) - log_beta(a, b) - log_beta(c, d))
    total = 0.0
    while True:
        term = h / b
        h *= (b + d) * (a + b) / ((a + b + c + d) * b)
        b += 1
        term += h / c
        h *= (a + c) * (c + d) / ((a + b + c + d) * c)
        c += 1
        total += term
        if term <= precision * total:
            return 1 - total if exchanged else total


@compiled(VOID(MATRIX, FLOAT, FLOATS))
def _exceeds_each(shapes: Floats, precision: float, out: Floats) -> None:
    for i in range(out.size):
        out[i] = exceeds(shapes[i, 0], shapes[i, 1], shapes[i, 2], shapes[i, 3], precision)


def prob_greater(first: Beta, second: Beta) -> float:
    return exceeds(first.a, first.b, second.a, second.b, 1e-16)


def prob_greater_each(shapes: Floats) -> Floats:
    """`prob_greater` for each row (a, b, c, d), to about six digits."""
    out = np.empty(len(shapes))
    _exceeds_each(np.ascontiguousarray(shapes, dtype=float), 1e-8, out)
    return out
