"""Large-sample intervals for two rates (Wei, Smythe, Lin and Park 1990).

They hold under any allocation in which both arms' shares tend to positive constants.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import ndtri

from app.models import Output
from app.stats.bayes.contrasts import Contrast, Interval
from app.stats.compiled import Floats

Undefined = Literal["empty_arm", "arm_without_successes", "arm_without_failures", "zero_variance"]


class WaldIntervals(Output):
    """Two-sided, for the first rate minus or over the second. Limits are not cut at -1 and 1."""

    difference: Interval | None
    ratio: Interval | None
    odds_ratio: Interval | None
    undefined: dict[Contrast, Undefined] = Field(description="Why an interval is null.")


class Normal(NamedTuple):
    """Estimates and their standard errors. Both are NaN where there is no interval."""

    estimate: Floats
    error: Floats

    def interval(self, level: float, *, logged: bool) -> Interval | None:
        """Of a single table."""
        if math.isnan(self.error):
            return None
        reach = ndtri((1 + level) / 2) * self.error
        lower, upper = float(self.estimate - reach), float(self.estimate + reach)
        return (math.exp(lower), math.exp(upper)) if logged else (lower, upper)


def normal(estimate: Floats, variance: Floats) -> Normal:
    usable = np.isfinite(estimate) & np.isfinite(variance) & (variance > 0)
    return Normal(np.where(usable, estimate, np.nan), np.sqrt(np.where(usable, variance, np.nan)))


def wald_estimates(*counts: ArrayLike) -> dict[Contrast, Normal]:
    """For tables (s1, f1, s2, f2) of successes and failures. The ratios are on the log scale."""
    s1, f1, s2, f2 = (np.asarray(count, dtype=float) for count in counts)
    n1, n2 = s1 + f1, s2 + f2
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "difference": normal(s1 / n1 - s2 / n2, s1 * f1 / n1**3 + s2 * f2 / n2**3),
            "ratio": normal(np.log(s1 * n2 / (s2 * n1)), f1 / (s1 * n1) + f2 / (s2 * n2)),
            "odds_ratio": normal(np.log(s1 * f2 / (f1 * s2)), 1 / s1 + 1 / f1 + 1 / s2 + 1 / f2),
        }


def why_undefined(contrast: Contrast, s1: float, f1: float, s2: float, f2: float) -> Undefined:
    """For a table that has no interval."""
    if not (s1 + f1 and s2 + f2):
        return "empty_arm"
    if contrast != "difference" and not (s1 and s2):
        return "arm_without_successes"
    return "arm_without_failures" if contrast == "odds_ratio" else "zero_variance"


def wald_intervals(s1: float, n1: float, s2: float, n2: float, level: float) -> WaldIntervals:
    """For s1 successes in n1 patients against s2 in n2."""
    counts = s1, n1 - s1, s2, n2 - s2
    found = {
        contrast: estimate.interval(level, logged=contrast != "difference")
        for contrast, estimate in wald_estimates(*counts).items()
    }
    return WaldIntervals(
        difference=found["difference"],
        ratio=found["ratio"],
        odds_ratio=found["odds_ratio"],
        undefined={c: why_undefined(c, *counts) for c, ends in found.items() if ends is None},
    )
