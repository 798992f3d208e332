"""What a look adds for a measurement: each arm's values, posteriors and predictions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from app.design import Design
from app.interim.comparisons import Compared
from app.interim.findings import Findings
from app.interim.results import ArmResult, Conclusion, ContinuousArm, ContinuousComparison
from app.outcomes.common import left_out, predicted
from app.outcomes.sensitivity import conclusion, opinions
from app.stats.bayes.means import FLAT, Fit, LaterTest, MeanDifference, Normal, predict_means
from app.stats.boundaries.plan import Boundary
from app.stats.compiled import Floats
from app.stats.inference.means import fit
from app.stats.simulation.prediction import Estimate, estimates, runs_for

_OWN = "standard_error", "degrees_of_freedom", "prob_better", "difference", "difference_median"
# A variance that is known is as good as one with this many degrees of freedom.
_KNOWN = 1e8


def posterior_of(design: Design, fitted: Fit) -> MeanDifference:
    """Return the posterior of the benefit, under the design's prior."""
    mean, sd = design.effect_prior or FLAT
    return MeanDifference(fitted, Normal(design.outcome.benefit(mean), sd))


def stored_posterior(design: Design, c: ContinuousComparison) -> MeanDifference | None:
    if c.effect is None or c.standard_error is None:
        return None
    benefit = design.outcome.benefit(c.effect)
    return posterior_of(design, Fit(benefit, c.standard_error, c.degrees_of_freedom or _KNOWN))


def chances_of_means(
    design: Design,
    posterior: MeanDifference,
    arms: Sequence[ArmResult],
    k: int,
    counts: Floats,
    later: Sequence[Boundary],
    seed: int,
) -> list[Estimate]:
    """Return the chances that arm k crosses a boundary, and that it ends above the threshold."""
    tests = [LaterTest(arms[0].outcomes, arms[k].outcomes)] + [
        LaterTest(int(n[0]), int(n[k]), look.z, look.held_lower)
        for n, look in zip(counts, later, strict=True)
    ]
    goal = design.statistic.null, design.monitoring.posterior_threshold
    happened = predict_means(posterior, tests, *goal, runs_for(counts.size), seed)
    return estimates(np.column_stack(happened))


def describe_means(found: Findings, counts: Floats) -> dict[str, Any]:
    """Take the outcomes that each arm is expected to have at each look to come."""
    design, arms, later = found.design, _arms(found), found.conclusions.later
    predicts = bool(later) and bool(found.conclusions.remaining)
    comparisons, sensitivity = [], []
    for compared in found.compared:
        k = compared.k
        own: dict[str, Any] = dict.fromkeys(_OWN) | predicted(None, None)
        if compared.has_z:
            posterior = posterior_of(design, _fit(compared))
            conclusions = list(_conclusions(found, compared, posterior))
            sensitivity += conclusions
            own |= {
                "standard_error": posterior.fit.error,
                "degrees_of_freedom": None if design.statistic.sd else posterior.fit.freedom,
                "prob_better": posterior.above(0),
                "difference": conclusions[0].interval,
                "difference_median": conclusions[0].median,
            }
            if predicts and k in later:
                chances = chances_of_means(design, posterior, arms, k, counts, later[k], found.seed)
                own |= predicted(*chances)
        comparisons.append(ContinuousComparison(**dict(found.comparisons[k - 1]) | own))
    return {
        "arms": arms,
        "comparisons": comparisons,
        "sensitivity": sensitivity,
        "prediction_runs": runs_for(counts.size) if predicts else None,
        "prediction_seed": found.seed if predicts else None,
        "warnings": [*_spread_warnings(design, arms), *left_out(found)],
    }


def _fit(compared: Compared) -> Fit:
    contrast = compared.contrast
    if contrast.statistic.sd:
        return Fit(contrast.benefit, contrast.standard_error, _KNOWN)
    return Fit(*fit(contrast.table))


def _conclusions(
    found: Findings, compared: Compared, posterior: MeanDifference
) -> Iterator[Conclusion]:
    design, k, fitted = found.design, compared.k, posterior.fit
    yield conclusion(design, k, "design", posterior, posterior.prior)
    # A flat prior on the standard deviation, and not on its logarithm, costs a degree of freedom.
    if (fewer := fitted.freedom - 1) > 0:
        wider = Fit(fitted.estimate, fitted.error * math.sqrt(fitted.freedom / fewer), fewer)
        yield conclusion(design, k, "uniform", MeanDifference(wider))
    yield conclusion(design, k, "jeffreys", MeanDifference(fitted))
    for name, opinion in opinions(found, compared).items():
        yield conclusion(design, k, name, MeanDifference(fitted, opinion), opinion)


def _arms(found: Findings) -> list[ContinuousArm]:
    data, arms = found.data, []
    for k, arm in enumerate(found.arms):
        values = data.value[(data.arm == k) & ~np.isnan(data.value)]
        arms.append(
            ContinuousArm(
                **dict(arm),
                mean=values.mean() if values.size else None,
                sd=values.std(ddof=1) if values.size > 1 else None,
                quantiles=np.quantile(values, np.linspace(0, 1, 51)) if values.size else [],
            )
        )
    return arms


def _spread_warnings(design: Design, arms: list[ContinuousArm]) -> Iterator[str]:
    control, *others = arms
    for arm in others:
        sds = sorted((arm.sd or 0, control.sd or 0))
        if min(arm.outcomes, control.outcomes) >= 10 and sds[1] > 2 * sds[0]:
            yield (
                f"The standard deviations of {arm.name} and {control.name} differ more than "
                "twofold, but the test takes them to be equal."
            )
    known = design.statistic.sd
    for arm in arms if known else ():
        # The log of a sample's standard deviation has about this standard error.
        if arm.sd and math.log(arm.sd / known) > 3 / math.sqrt(2 * (arm.outcomes - 1)):
            yield (
                f"The standard deviation on {arm.name} is {arm.sd:.3g}, but the test takes it to "
                f"be {known:g}, and so overstates the evidence."
            )
