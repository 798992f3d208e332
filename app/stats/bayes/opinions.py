"""Sceptical and enthusiastic priors (Spiegelhalter, Freedman and Parmar 1994), and where they lead.

The sceptic expects no effect and gives 5% to the design's effect or more. The enthusiast expects
the design's effect and gives 5% to none or less.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.special import betainc, ndtri, xlog1py, xlogy

from app.limits import MAX_PATIENTS
from app.stats.bayes.beta import Beta
from app.stats.bayes.means import Normal
from app.stats.compiled import Floats
from app.stats.roots import find_root

DOUBT = 0.05
_DEPTH = 25.0  # a density is cut where its logarithm has fallen by this much
_POINTS = 401
_NODES, _WEIGHTS = legendre.leggauss(24)


def normal_opinion(expected: float, doubted: float) -> Normal:
    return Normal(expected, abs(doubted - expected) / float(ndtri(1 - DOUBT)))


def beta_opinion(expected: float, doubted: float) -> Beta:
    """Its mode is the expected rate, since a mean near 0 or 1 may leave no Beta with such a tail.

    It is uniform if even that gives the doubted rates no more than their due.
    """

    def beta(log_patients: float) -> Beta:
        patients = math.expm1(log_patients)
        return Beta(1 + patients * expected, 1 + patients * (1 - expected))

    def excess(log_patients: float) -> float:
        below = float(betainc(*beta(log_patients), doubted))
        return (below if doubted < expected else 1 - below) - DOUBT

    most = math.log(100 * MAX_PATIENTS)
    return beta(
        0 if excess(0) <= 0 else most if excess(most) > 0 else find_root(excess, 0, most, 1e-12)
    )


def _support(log: Callable[[Floats], Floats], low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Where each row of a unimodal log density matters. The ends are columns."""
    steps = np.linspace(0, 1, 17)
    for _ in range(6):
        values = log(low + (high - low) * steps)
        matters = values >= values.max(axis=1, keepdims=True) - _DEPTH
        first, last = matters.argmax(axis=1), matters[:, ::-1].argmax(axis=1)
        if (first + last).max() < steps.size / 2:
            break
        step = (high - low) * steps[1]
        low = low + step * np.maximum(first - 1, 0)[:, None]
        high = high - step * np.maximum(last - 1, 0)[:, None]
    return low, high


class RateDifference:
    """The posterior of an arm's rate minus the control's, under a normal prior for it.

    The prior of the two rates is uniform, times that normal curve. So it holds an opinion on the
    effect and next to none on the control, which two Beta priors cannot. Counts are successes, then
    outcomes. Probabilities are good to about four places.
    """

    def __init__(
        self, control: tuple[float, float], arm: tuple[float, float], prior: Normal
    ) -> None:
        self._counts, self._prior = (control, arm), prior
        ends = _support(
            lambda d: self._log(d.T).T, *np.array([-1, 1]).reshape(2, 1, 1) * (1 - 1e-12)
        )
        self._values = np.linspace(ends[0].item(), ends[1].item(), _POINTS)
        log = self._log(self._values[:, None])[:, 0]
        density = np.exp(log - log.max())
        # The trapezoid rule with Euler and Maclaurin's correction.
        below = density.cumsum() - (density + density[0]) / 2 - np.gradient(density) / 12
        self._below = np.maximum.accumulate(below - below[0]) / (below - below[0]).max()

    def _log(self, differences: Floats) -> Floats:
        """The log density at a column of them. The likelihood is log-concave in the rates."""

        def likelihood(control: Floats) -> Floats:
            rates = control.clip(0, 1), (control + differences).clip(0, 1)
            pairs = zip(self._counts, rates, strict=True)
            return np.asarray(sum(xlogy(s, p) + xlog1py(n - s, -p) for (s, n), p in pairs))

        low, high = _support(likelihood, (-differences).clip(0), (1 - differences).clip(0, 1))
        log = likelihood(low + (high - low) * (_NODES + 1) / 2)
        top = log.max(axis=1, keepdims=True)
        mass = np.exp(log - top) @ _WEIGHTS[:, None] * (high - low)
        z = (differences - self._prior.mean) / self._prior.sd
        return np.asarray(top + np.log(mass) - z * z / 2)

    def above(self, value: float) -> float:
        return 1 - float(np.interp(value, self._values, self._below))

    def quantile(self, p: float) -> float:
        return float(np.interp(p, self._below, self._values))
