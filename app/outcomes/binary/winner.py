"""The exact methods for play-the-winner, at a look whose data meet their conditions."""

import numpy as np

from app.interim.findings import Findings
from app.interim.results import BinaryArm
from app.outcomes.binary.prediction import success_posteriors
from app.stats.bayes.contrasts import LEVEL
from app.stats.inference.sample import VALUE
from app.stats.play_the_winner.analysis import WinnerAnalysis, analyze
from app.stats.play_the_winner.prediction import QUICK_FURTHER, predictive_probability


def is_plain_winner(found: Findings) -> bool:
    """Whether the design is two-arm play-the-winner with nothing added."""
    design, rule = found.design, found.design.allocation
    plain = rule.kind == "play_the_winner" and not (rule.burn_in or rule.floor)
    return plain and len(design.arms) == 2 and not rule.stratifiers(design.setting)


def _next_arm(found: Findings) -> int | None:
    """That of the first patient without an outcome, if the rule was followed until then."""
    data = found.data
    if not data.count:
        return None
    arms, successes = data.arm[: data.count], data.sample[: data.count, VALUE]
    due = np.where(successes == 1, arms, 1 - arms)
    followed = not np.isnan(successes).any() and (due[:-1] == arms[1:]).all()
    return int(due[-1]) if followed else None


def exact_analysis(found: Findings, successes: list[int]) -> WinnerAnalysis | None:
    """A is the arm, and B the control."""
    if _next_arm(found) is None:
        return None
    (s0, s1), (n0, n1) = successes, map(int, found.data.outcomes)
    return analyze((s1, n1 - s1, s0, n0 - s0), level=LEVEL)


def exact_prediction(found: Findings, arms: list[BinaryArm]) -> float | None:
    """Of reaching the posterior threshold, if at most the next outcome is pending."""
    data, remaining, due = found.data, found.conclusions.remaining, _next_arm(found)
    if due is None or not remaining or data.arm[data.count :].tolist() not in ([], [due]):
        return None
    further = remaining[-1].outcomes - data.count
    threshold = found.design.monitoring.posterior_threshold
    # Posterior rules can stop the trial before its end, which this sum does not follow.
    if further > QUICK_FURTHER or not found.conclusions.later:
        return None
    control, arm = success_posteriors(found.design, arms)
    return predictive_probability(arm, control, further, due, threshold)
