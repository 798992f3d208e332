"""What a look adds for a binary outcome: posteriors, and predictions under the trial's rule."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.interim.comparisons import Compared
from app.interim.findings import Findings
from app.interim.results import BinaryArm, BinaryComparison, Conclusion, PriorName
from app.models import bounded
from app.outcomes.binary.counts import Counts, counts_of
from app.outcomes.binary.prediction import predict_rest
from app.outcomes.binary.winner import exact_analysis, exact_prediction, is_plain_winner
from app.outcomes.common import left_out, predicted, with_error
from app.outcomes.sensitivity import USUAL_PRIORS, conclusion, opinions
from app.stats.bayes.beta import Beta, prob_greater
from app.stats.bayes.contrasts import LEVEL, Contrasts
from app.stats.bayes.joint import joint_region
from app.stats.bayes.opinions import RateDifference
from app.stats.bayes.ranking import best_among
from app.stats.bayes.two_arm_prediction import prob_beyond
from app.stats.inference.proportions import smallest_expected_count
from app.stats.inference.sample import VALUE
from app.stats.inference.wald import wald_intervals
from app.stats.simulation.prediction import Estimate, Prediction

_NOT_IN_TURN = (
    "Some outcomes came late, were corrected or are missing, so the exact methods for "
    "play-the-winner do not apply."
)
# The counts of the control and of the arm, as their comparison has them.
_Pair = list[Counts]


def describe_rates(found: Findings) -> dict[str, Any]:
    design = found.design
    pairs = {each.k: counts_of(design, each.sample, [0, each.k])[0] for each in found.compared}
    counts, gain = _counts_by_arm(found, pairs)
    arms = _arms(found, counts)
    prediction, winner = None, None
    if found.conclusions.remaining and found.compared:
        prediction = predict_rest(found, arms, gain)
    warnings = [*_small_counts(found, arms), *left_out(found)]
    if is_plain_winner(found):
        winner = exact_analysis(found, [arm.successes for arm in arms])
        if winner is None:
            warnings.append(_NOT_IN_TURN)
        elif prediction and (exact := exact_prediction(found, arms)) is not None:
            prediction = prediction._replace(reaching=[Estimate(exact, 0.0)])
    if prediction and not found.conclusions.later:
        arms = _with_chances(found, arms, prediction)
    return {
        "arms": arms,
        "comparisons": [_comparison(found, c, pairs[c.k], prediction) for c in found.compared],
        "sensitivity": [
            each for c in found.compared for each in _conclusions(found, c, pairs[c.k])
        ],
        "stratification_gain": gain,
        "prediction_runs": prediction.runs if prediction else None,
        "prediction_seed": found.seed if prediction else None,
        "play_the_winner": winner,
        "warnings": warnings,
    }


def _counts_by_arm(found: Findings, pairs: dict[int, _Pair]) -> tuple[list[Counts], float | None]:
    """The open arms are standardised together, and a dropped one with its own controls."""
    design, sample = found.design, found.data.sample
    open_arms = [k for k, arm in enumerate(found.arms) if not arm.dropped]
    together, gain = counts_of(design, sample, open_arms)
    counts = dict(zip(open_arms, together, strict=True))
    for k in found.history.closings:
        if gain is None:
            counts[k] = Counts(found.data.totals(sample[:, VALUE])[k], found.data.outcomes[k])
        else:
            counts[k] = pairs[k][1]
    return [counts[k] for k in range(len(design.arms))], gain


def _arms(found: Findings, counts: list[Counts]) -> list[BinaryArm]:
    design, data = found.design, found.data
    events, successes = data.totals(data.value), data.totals(data.sample[:, VALUE])
    rates = [own.event_rate(design, design.priors[k]) for k, own in enumerate(counts)]
    is_open, best = np.array(found.history.is_open, dtype=float), np.empty(len(rates))
    good, known = np.array(counts).T.copy()
    best_among(design.criteria.priors, good, known, is_open, best)
    region = joint_region(rates, LEVEL)
    return [
        BinaryArm(
            **dict(arm),
            successes=successes[k],
            events=events[k],
            posterior=rates[k],
            rate_mean=rates[k].mean,
            rate_interval=rates[k].interval(LEVEL),
            joint_interval=region[k],
            prob_best=None if arm.dropped or len(rates) == 1 else best[k],
            prob_futile=bounded(found.evidence[1, k]),
            prob_equivalent=bounded(found.evidence[2, k]),
        )
        for k, arm in enumerate(found.arms)
    ]


def _with_chances(
    found: Findings, arms: list[BinaryArm], prediction: Prediction
) -> list[BinaryArm]:
    """Where posteriors decide, each arm that can win has its own chance of doing so."""
    first = None if found.design.monitoring.has_control else prediction.first_succeeding
    return [
        arm if arm.dropped else arm.model_copy(update=with_error("predictive_probability", chance))
        for arm, chance in zip(arms, [first, *prediction.succeeding], strict=True)
    ]


def _comparison(
    found: Findings, compared: Compared, pair: _Pair, prediction: Prediction | None
) -> BinaryComparison:
    design, k, (control, arm) = found.design, compared.k, pair
    priors, chances = design.priors, predicted(None, None)
    if prediction and compared.is_open:
        chances = predicted(prediction.succeeding[k - 1], prediction.reaching[k - 1])
    contrasts = Contrasts(arm.event_rate(design, priors[k]), control.event_rate(design, priors[0]))
    return BinaryComparison(
        **dict(found.comparisons[k - 1]) | chances,
        **dict(contrasts.summary(LEVEL)),
        prob_better=prob_greater(
            arm.success_rate(design, priors[k]), control.success_rate(design, priors[0])
        ),
        wald=wald_intervals(
            arm.events(design), arm.outcomes, control.events(design), control.outcomes, LEVEL
        ),
    )


class _TwoBetas:
    def __init__(self, control: Beta, arm: Beta) -> None:
        self._rates, self._contrasts = (arm, control), Contrasts(arm, control)

    def above(self, value: float) -> float:
        return prob_beyond(*self._rates, value)

    def quantile(self, p: float) -> float:
        return self._contrasts.difference(p)


def _conclusions(found: Findings, compared: Compared, pair: _Pair) -> Iterator[Conclusion]:
    design, k, (control, arm) = found.design, compared.k, pair
    priors: dict[PriorName, list[Beta]] = {"design": [design.priors[0], design.priors[k]]}
    priors |= {name: [prior, prior] for name, prior in USUAL_PRIORS.items()}
    for name, shapes in priors.items():
        rates = control.success_rate(design, shapes[0]), arm.success_rate(design, shapes[1])
        yield conclusion(design, k, name, _TwoBetas(*rates), shapes=shapes)
    for name, opinion in opinions(found, compared).items():
        yield conclusion(design, k, name, RateDifference(control, arm, opinion), opinion)


def _small_counts(found: Findings, arms: list[BinaryArm]) -> Iterator[str]:
    if not found.conclusions.takes_z_as_normal:
        return
    control, *others = arms
    successes = np.array([arm.successes for arm in arms], dtype=float)
    smallest = smallest_expected_count(successes, found.data.outcomes)
    for arm, count in zip(others, smallest, strict=True):
        if count < 5:
            yield (
                f"Counts for {arm.name} against {control.name} are small (an expected count is "
                "below 5), so z and its boundary are unreliable."
            )
