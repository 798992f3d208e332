"""Assurance, against sums and integrals made with SciPy and the trial's own z."""

import numpy as np
import pytest
from scipy import integrate, stats

from app.stats.bayes.assurance import OneRate, TwoRates
from app.stats.bayes.beta import Beta
from app.stats.inference.proportions import score_z
from tests.support.calculating import ask, calculate
from tests.support.unit import refused

ONE = {"kind": "binary", "prior": [8, 12], "null_rate": 0.2}
TWO = {"kind": "binary", "prior": [10, 10], "control_prior": [6, 24]}
MEANS = {"kind": "continuous", "prior_mean": 0.2, "prior_sd": 0.06**0.5, "sd": 0.25}


def _one_arm(n, prior, null_rate, alpha, sign=1):
    x, null = np.arange(n + 1), stats.binom(n, null_rate)
    significant = x[(null.sf(x - 1) if sign > 0 else null.cdf(x)) <= alpha]
    counts = stats.betabinom(n, *prior), stats.binom(n, prior[0] / sum(prior))
    return [each.pmf(significant).sum() for each in counts]


def _two_arms(sizes, control, treatment, alpha, sign=1):
    (n0, n1), (x0, x1) = sizes, (np.arange(n + 1) for n in sizes)
    pooled = (x0[:, None] + x1) / (n0 + n1)
    error = np.sqrt(pooled * (1 - pooled) * (1 / n0 + 1 / n1))
    significant = sign * (x1 / n1 - x0[:, None] / n0) > stats.norm.isf(alpha) * error
    return [
        pmf(x0, n0, control) @ significant @ pmf(x1, n1, treatment)
        for pmf in (
            lambda x, n, prior: stats.betabinom.pmf(x, n, *prior),
            lambda x, n, prior: stats.binom.pmf(x, n, prior[0] / sum(prior)),
        )
    ]


def _both(at):
    return pytest.approx([at["assurance"], at["power"]], abs=1e-10)


def test_one_arm_sums_the_exact_binomial_test(caller):
    for null_rate, sign in (0.2, 1), (0.65, -1):
        outcome = ONE | {"null_rate": null_rate, "higher_is_better": sign > 0}
        reply = calculate(caller, "assurance", outcome=outcome, arms=1, alpha=0.05, target=0.7)
        expected = [
            _one_arm(at["patients"], [8, 12], null_rate, 0.05, sign) for at in reply["curve"]
        ]
        assert expected == [_both(at) for at in reply["curve"]]
        size = reply["sample_size"]["patients"]
        reached = [assurance >= 0.7 for assurance, _ in expected]
        assert reached.index(True) + 1 == size
        assert not all(reached[size:]), "a saw tooth, which bisection could have stopped at"
        below = stats.beta(8, 12).cdf(null_rate)
        assert reply["ceiling"] == pytest.approx(below if sign < 0 else 1 - below)


def test_a_p_value_equal_to_alpha_is_significant():
    assert OneRate(Beta(1, 1), 0.5, 1 / 32).successes_needed(5) == 5
    assert OneRate(Beta(1, 1), 0.5, 1 / 32).successes_needed(4) == 5


def test_two_arms_reject_where_a_trial_would():
    for alpha in (0.4, 0.025, 1e-6):
        test, critical = TwoRates(Beta(1, 1), Beta(1, 1), alpha), stats.norm.isf(alpha)
        for n0, n1 in (1, 1), (2, 40), (40, 2), (33, 50):
            for s0, needed in enumerate(test.successes_needed(n0, n1)):
                rejecting = [s1 for s1 in range(n1 + 1) if score_z(s0, n0, s1, n1, 0) >= critical]
                assert rejecting == list(range(needed, n1 + 1))


def test_two_arms_sum_every_table(caller):
    for ratio, sign, per_arm in (1, 1, [45, 45]), (2, 1, [30, 60]), (0.8, -1, [50, 40]):
        control, treatment = ([6, 24], [10, 10])[::sign]
        outcome = TWO | {"control_prior": control, "prior": treatment, "higher_is_better": sign > 0}
        asked = {"ratio": ratio, "alpha": 0.05, "sides": 2, "patients": 90, "target": 0.6}
        reply = calculate(caller, "assurance", outcome=outcome, **asked)
        assert reply["at_size"]["patients_per_arm"] == per_arm
        for at in (reply["at_size"], *reply["curve"]):
            assert _two_arms(at["patients_per_arm"], control, treatment, 0.025, sign) == _both(at)
        assert reply["sample_size"] == next(at for at in reply["curve"] if at["assurance"] >= 0.6)
        assert reply["smallest_is_certain"]
    ahead, _ = integrate.quad(lambda p: stats.beta.pdf(p, 10, 10) * stats.beta.cdf(p, 6, 24), 0, 1)
    assert reply["ceiling"] == pytest.approx(ahead)


def test_a_size_past_those_scanned_is_a_crossing_and_says_so(caller):
    outcome = ONE | {"prior": [420, 1580]}
    reply = calculate(caller, "assurance", outcome=outcome, arms=1, target=0.6)
    size = reply["sample_size"]["patients"]
    assert size > 5000
    assert reply["smallest_is_certain"] is False
    before, at = (_one_arm(n, [420, 1580], 0.2, 0.025) for n in (size - 1, size))
    assert before[0] < 0.6 <= at[0]
    assert at == _both(reply["sample_size"])


def test_means_integrate_the_power_over_the_prior(caller):
    prior, critical = stats.norm(0.2, 0.06**0.5), stats.norm.isf(0.025)
    effects = np.linspace(*prior.interval(1 - 1e-14), 4001)

    def expected(sizes, null, sign):
        error = 0.25 * np.sqrt(sum(1 / n for n in sizes))
        power = stats.norm.sf(critical - sign * (np.append(effects, 0.2) - null) / error)
        return [integrate.simpson(power[:-1] * prior.pdf(effects), x=effects), power[-1]]

    for arms, ratio, null, sign in (2, 1, 0, 1), (2, 3, -0.1, 1), (1, 1, 0.45, -1):
        outcome = MEANS | {"null_effect": null, "higher_is_better": sign > 0}
        asked = {"arms": arms, "ratio": ratio, "patients": 50, "target": 0.75}
        reply = calculate(caller, "assurance", outcome=outcome, **asked)
        for at in reply["at_size"], reply["sample_size"]:
            assert expected(at["patients_per_arm"], null, sign) == _both(at)
        fewer = np.subtract(reply["sample_size"]["patients_per_arm"], [1, ratio][:arms])
        assert expected(fewer, null, sign)[0] < 0.75 <= reply["sample_size"]["assurance"]
        assert reply["ceiling"] == pytest.approx(prior.sf(null) if sign > 0 else prior.cdf(null))


def test_a_target_out_of_reach_has_its_reason(caller):
    # The ceiling is Φ(0.2 / √0.06) = 0.79289.
    for target, reason in (0.7929, "above_ceiling"), (0.7928, "too_many_patients"):
        reply = calculate(caller, "assurance", outcome=MEANS, target=target)
        assert (reply["sample_size"], reply["unreached"]) == (None, reason)
        assert max(at["assurance"] for at in reply["curve"]) < reply["ceiling"]


def test_inconsistent_requests_name_their_fields(caller):
    for change, fields in (
        ({"outcome": ONE}, ["outcome.null_rate", "outcome.control_prior"]),
        ({"outcome": ONE, "arms": 1, "ratio": 2}, ["ratio"]),
        ({"patients": None}, ["patients"]),
        ({"patients": 5, "ratio": 20}, ["patients"]),
        ({"patients": 200_001}, ["patients"]),
        ({"target": 0.02}, ["target"]),
    ):
        response = ask(caller, "assurance", **{"outcome": TWO, "patients": 100} | change)
        assert refused(response, 422) == fields
