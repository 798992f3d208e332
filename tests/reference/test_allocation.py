"""The rules against their published limits and variances."""

import numpy as np
import pytest

from app.stats.allocation import RULES
from tests.support.simulating import agrees, design, simulate


def _shares(*weights):
    return list(np.array(weights) / sum(weights))


P = [0.2, 0.3, 0.5]
URN, RSIHR = _shares(1 / 0.8, 1 / 0.7, 1 / 0.5), _shares(0.2**0.5, 0.3**0.5, 0.5**0.5)
BAI_HU_SHEN = _shares(0.2 * 0.8 / 0.8, 0.3 * 0.7 / 0.7, 0.5 * 0.5 / 0.5)
WITH_LOSER_BALLS = _shares(1 / (3 * 0.8 + 0.2), 1 / (3 * 0.7 + 0.3), 1 / (3 * 0.5 + 0.5))


# The formulas of Elqasyr (2008), chapter 3, and Rosenberger et al. (2001), worked by hand.
@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        *(({"kind": kind}, URN) for kind in ("play_the_winner", "zelen_urn", "list", "linear")),
        *(({"kind": kind}, URN) for kind in ("drop_the_loser", "generalized_drop_the_loser")),
        (
            {"kind": "randomized_play_the_winner", "winner_balls": 3, "loser_balls": 1},
            WITH_LOSER_BALLS,
        ),
        ({"kind": "linear", "memory": 0.5, "strength": 0.75}, WITH_LOSER_BALLS),
        ({"kind": "linear", "redistribution": "success_rate"}, BAI_HU_SHEN),
        ({"kind": "polya_urn"}, URN),
        ({"kind": "polya_urn", "redistribution": "success_rate"}, BAI_HU_SHEN),
        ({"kind": "polya_urn", "redistribution": "urn", "initial_balls": 5}, [0.2, 0.3, 0.5]),
        ({"kind": "generalized_drop_the_loser", "target": "bai_hu_shen"}, BAI_HU_SHEN),
        ({"kind": "generalized_drop_the_loser", "target": "rsihr"}, RSIHR),
        ({"kind": "doubly_adaptive_biased_coin"}, RSIHR),
        ({"kind": "erade", "target": "neyman"}, _shares(0.16**0.5, 0.21**0.5, 0.25**0.5)),
        ({"kind": "thompson", "update_every": 200, "burn_in": 150}, [0, 0, 1]),
        ({"kind": "complete", "ratio": [1, 2, 5]}, [1 / 8, 2 / 8, 5 / 8]),
    ],
    ids=str,
)
def test_a_long_trial_reaches_the_limit_that_is_shown(rule, limit):
    result = simulate(design(3, allocation=rule, max_patients=100_000), P, 12, probe=True)
    assert result.limiting_allocation == pytest.approx(limit)
    assert result.allocation_mean == pytest.approx(limit, abs=0.015)


def test_limits_at_the_edges():
    by_urn = RULES["polya_urn"](redistribution="urn")
    assert by_urn.limiting_allocation([0.1, 0.8, 0.9]) == pytest.approx([0, 1 / 3, 2 / 3])
    assert RULES["drop_the_loser"]().limiting_allocation([0.5, 1]) == [0, 1]
    for rule, rates in ("drop_the_loser", [1, 1]), ("erade", [0, 0]), ("thompson", [0.3, 0.3]):
        assert RULES[rule]().limiting_allocation(rates) is None


P1, P2 = 0.4, 0.6
Q1, Q2 = 1 - P1, 1 - P2
# By target: the first arm's share, and the least variance, times n, that a rule can have for it
# (Hu, Rosenberger and Zhang 2006).
BOUNDS = {
    "urn": (Q2 / (Q1 + Q2), Q1 * Q2 * (P1 + P2) / (Q1 + Q2) ** 3),
    "rsihr": (
        P1**0.5 / (P1**0.5 + P2**0.5),
        (P2 * Q1 / P1**0.5 + P1 * Q2 / P2**0.5) / (4 * (P1**0.5 + P2**0.5) ** 3),
    ),
}


@pytest.mark.parametrize("target", BOUNDS)
@pytest.mark.parametrize("gamma", [0, 2, None])
def test_the_biased_coins_have_their_published_variances(target, gamma):
    """Hu and Zhang (2004) for the doubly adaptive coin; Hu, Zhang and He (2009) for ERADE."""
    (share, bound), patients = BOUNDS[target], 3000
    rule, variance = {"kind": "erade"}, bound
    if gamma is not None:
        rule = {"kind": "doubly_adaptive_biased_coin", "gamma": gamma}
        variance = (share * (1 - share) + 2 * (1 + gamma) * bound) / (1 + 2 * gamma)
    simulated = design(allocation=rule | {"target": target, "burn_in": 20}, max_patients=patients)
    result, sd = simulate(simulated, [P1, P2], 3000, probe=True), (variance / patients) ** 0.5
    # Both are limits, from which a trial of this size is about 1 / n and a few percent away.
    assert agrees(result, "allocation_mean", share, 0, slack=2 / patients)
    assert agrees(result, "allocation_sd", sd, 0, slack=0.03 * sd)
