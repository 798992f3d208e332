"""Strategies for a horizon, against brute force and the simulator."""

import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from app.calculators.horizon.comparison import compare_strategies
from app.calculators.horizon.request import HorizonRequest
from app.stats.bayes.beta import Beta
from app.stats.horizon.forward import follow, tabled
from app.stats.horizon.induction import Aim, solve
from app.stats.horizon.policy import Following
from app.stats.horizon.problem import Problem
from tests.support.bandit import by_blocks
from tests.support.simulating import agrees, design, simulate

UNIFORM = [{"prior": [1, 1]}] * 2
shapes = st.lists(
    st.sampled_from([0.05, 0.5, 1, 3, 40]) | st.floats(0.1, 9), min_size=2, max_size=2
)
unknown = st.fixed_dictionaries({"prior": shapes})
known = st.fixed_dictionaries({"known_rate": st.sampled_from([0.2, 0.5]) | st.floats(0.01, 0.99)})
arms = st.tuples(unknown | known, unknown).map(list)


def compare(horizon, arms=UNIFORM, **more):
    return compare_strategies(HorizonRequest(horizon=horizon, arms=arms, **more))


def by_name(result):
    return {each.strategy: each for each in result.strategies}


def mean(arm, successes, failures):
    a, b = arm.get("prior", (0, 0))
    return arm.get("known_rate") or (a + successes) / (a + b + successes + failures)


def after(state, arm, success):
    return tuple(count + (i == 2 * arm + (not success)) for i, count in enumerate(state))


@settings(max_examples=10)
@given(arms=arms, horizon=st.integers(1, 4))
def test_no_policy_at_all_beats_the_optimal_one(arms, horizon):
    def worths(state, left):
        """Of every way to choose an arm after every history: 32,768 for four patients."""
        if not left:
            return np.zeros(1)
        each = []
        for k, arm in enumerate(arms):
            m = mean(arm, *state[2 * k : 2 * k + 2])
            won, lost = (worths(after(state, k, success), left - 1) for success in (True, False))
            each.append((m * (1 + won[:, None]) + (1 - m) * lost).ravel())
        return np.concatenate(each)

    every = worths((0, 0, 0, 0), horizon)
    assert every.size == 2 ** (2**horizon - 1)
    assert compare(horizon, arms).optimal * horizon == pytest.approx(every.max(), abs=1e-12)


def _by_recursion(arms, horizon, planned, discount=1, every=10**9, probability=1, rates=None):
    """The distribution of (successes, patients on the first arm), by the plain definitions."""

    def chance_of_second(state):
        first, second = (worth(state, k) for k in (0, 1))
        return probability if second >= first - 1e-12 else 1 - probability

    @cache
    def worth(state, k):
        m, done = mean(arms[k], *state[2 * k : 2 * k + 2]), sum(state) + 1
        if done >= planned or done % every == 0:
            return m
        return m + discount * (
            m * value(after(state, k, True)) + (1 - m) * value(after(state, k, False))
        )

    def value(state):
        return chance_of_second(state) * worth(state, 1) + (1 - chance_of_second(state)) * worth(
            state, 0
        )

    states = {(0, 0, 0, 0): 1.0}
    for _ in range(horizon):
        later = {}
        for (state, chance), k, success in itertools.product(states.items(), (0, 1), (True, False)):
            m = rates[k] if rates else mean(arms[k], *state[2 * k : 2 * k + 2])
            given = chance_of_second(state) if k else 1 - chance_of_second(state)
            if given:
                following = after(state, k, success)
                later[following] = later.get(following, 0) + chance * given * (
                    m if success else 1 - m
                )
        states = later
    counts, chances = np.array(list(states)), np.array(list(states.values()))
    ends = counts[:, 0] + counts[:, 2], counts[:, 0] + counts[:, 1]
    return [moment for x in ends for moment in (chances @ x, chances @ (x - chances @ x) ** 2)]


@settings(max_examples=12)
@given(
    arms=arms,
    horizon=st.sampled_from([2, 7, 12, 13, 14]),  # either side of a tile's edge
    discount=st.floats(0, 1),
    every=st.integers(1, 15),
    probability=st.floats(0.51, 0.99),
)
def test_every_policy_matches_plain_recursion(arms, horizon, discount, every, probability):
    own = {"discount": discount, "replan_every": every, "probability": probability}
    found = by_name(compare(horizon, arms, **own, success_rates=[0.35, 0.6]))
    for name, aim in {
        "optimal": {},
        "myopic": {"every": 1},
        "discounted": {"discount": discount},
        "replanned": {"every": every},
        "randomized": {"probability": probability},
    }.items():
        assert found[name].successes == pytest.approx(
            _by_recursion(arms, horizon, horizon, **aim)[0]
        )
        true = found[name].at_true_rates
        moments = (
            true.successes_mean,
            true.successes_variance,
            true.patients_mean[0],
            true.patients_variance[0],
        )
        assert moments == pytest.approx(
            _by_recursion(arms, horizon, horizon, **aim, rates=[0.35, 0.6]), abs=1e-9
        )


@pytest.mark.parametrize("probability", [1, 0.9, 0.6])
@pytest.mark.parametrize(
    "priors", [([0.05, 0.05], [30, 3]), ([9, 1], [0.5, 4]), ([200, 200], [0.1, 0.1])]
)
def test_thresholds_lose_nothing_against_a_choice_in_every_state(priors, probability):
    found = compare(50, [{"prior": prior} for prior in priors], probability=min(probability, 0.99))
    share = found.optimal if probability == 1 else found.randomized
    assert share * 50 == pytest.approx(by_blocks(50, *priors, probability), abs=1e-11)
    problem = Problem(50, *(Beta(*prior) for prior in priors))
    policy = tabled(problem, solve(problem, Aim(probability=probability)).codes)
    assert follow(problem, policy, Following(probability)).successes == pytest.approx(
        share * 50, abs=1e-9
    )


def test_the_curves_match_plain_recursion():
    own = [{"prior": [3, 2]}, {"prior": [0.5, 0.5]}]
    found = compare(13, own, curves=True)
    assert [point.planned_horizon for point in found.by_planned_horizon] == [
        1,
        3,
        6,
        10,
        13,
        20,
        26,
    ]
    for point in found.by_planned_horizon:
        expected = _by_recursion(own, 13, point.planned_horizon)[0]
        assert point.success_share * 13 == pytest.approx(expected)
        assert point.patients_lost == pytest.approx(found.optimal * 13 - expected, abs=1e-9)
    ends = found.by_discount[0].success_share, found.by_discount[-1].success_share
    assert ends == pytest.approx((found.myopic, found.optimal))


def test_the_boundary_is_that_of_optimal_stopping():
    """Bradt, Johnson and Karlin (1956): once the known arm is chosen, it is kept."""

    @cache
    def going_on(s, n):
        m = (1 + s) / (2 + n)
        won, lost = (max(going_on(x, n + 1), 0.6 * (49 - n)) if n < 49 else 0 for x in (s + 1, s))
        return m * (1 + won) + (1 - m) * lost

    expected = [
        next((s for s in range(n + 1) if going_on(s, n) >= 0.6 * (50 - n) - 1e-12), None)
        for n in range(50)
    ]
    assert compare(50, [{"known_rate": 0.6}, UNIFORM[1]]).boundary == expected


@settings(max_examples=15)
@given(arms=arms, horizon=st.integers(1, 14))
def test_the_fixed_trial_is_the_best_of_every_size(arms, horizon):
    def outcomes(arm, n):
        s = np.arange(n + 1)
        chances = (
            stats.betabinom.pmf(s, n, *arm["prior"])
            if "prior" in arm
            else np.full(n + 1, 1 / (n + 1))
        )
        return mean(arm, s, n - s) + 0 * s, chances

    ends = [[outcomes(arm, n) for n in range(horizon + 1)] for arm in arms]

    def worth(n1, n2):
        (m1, p1), (m2, p2) = ends[0][n1], ends[1][n2]
        return (
            n1 * (m1 @ p1)
            + n2 * (m2 @ p2)
            + (horizon - n1 - n2) * (p1 @ np.maximum.outer(m1, m2) @ p2)
        )

    found = compare(horizon, arms)
    best = max(worth(n1, n2) for n1 in range(horizon + 1) for n2 in range(horizon + 1 - n1))
    assert (found.fixed * horizon, worth(*found.fixed_sizes)) == pytest.approx((best, best))


@given(arms=arms, horizon=st.integers(1, 60), probability=st.floats(0.5, 0.99))
def test_no_strategy_beats_the_optimal_one_nor_that_the_clairvoyant(arms, horizon, probability):
    found = compare(horizon, arms, probability=probability, discount=0.97, replan_every=13)
    best, optimal, *others = found.strategies
    assert (best.strategy, optimal.strategy) == ("clairvoyant", "optimal")
    assert all(each.successes <= optimal.successes + 1e-9 for each in others)
    assert found.equal <= found.fixed + 1e-12


@pytest.mark.parametrize("ties", ["second", "coin"])
@pytest.mark.parametrize(
    "first", [{"prior": [2, 2]}, {"known_rate": 0.5}], ids=["unknown", "known"]
)
def test_each_rule_in_the_simulator_matches_its_exact_moments(first, ties):
    own = {"discount": 0.93, "replan_every": 15, "probability": 0.8}
    exact = compare(41, [first, UNIFORM[1]], **own, ties=ties, success_rates=[0.45, 0.6])
    parameters = dict(zip(("discounted", "replanned", "randomized"), own.items(), strict=True))
    for each in (
        each for each in exact.strategies if each.strategy not in {"clairvoyant", "equal"}
    ):
        rule = {"kind": f"horizon_{each.strategy}", "ties": ties}
        rule |= dict([parameters[each.strategy]] if each.strategy in parameters else [])
        rule |= first if "known_rate" in first else {}
        fields = {"prior": [1, 1], "arm_priors": {"arm 0": [2, 2]}, "max_patients": 41}
        result, true = (
            simulate(design(allocation=rule, **fields), [0.45, 0.6], 30_000),
            each.at_true_rates,
        )
        assert agrees(result, "mean_successes", true.successes_mean)
        assert agrees(result, "mean_patients_per_arm", true.patients_mean[0], at=0)
        assert agrees(result, "allocation_sd", np.sqrt(true.patients_variance[0]) / 41, at=0)
        variance = 30_000 * result.monte_carlo_error.mean_successes**2
        # Four standard errors of a variance, allowing a kurtosis of 4.
        assert variance == pytest.approx(true.successes_variance, rel=4 * np.sqrt(3 / 30_000))


@pytest.mark.parametrize("first", [{}, {"known_rate": 0.5}], ids=["unknown", "known"])
def test_planning_afresh_for_each_patient_gives_the_tabled_policy(first):
    rule = {"kind": "horizon_replanned", "replan_every": 15, "ties": "coin", **first}
    tabled, afresh = (
        simulate(design(allocation=rule | {"horizon": horizon}, max_patients=45), [0.4, 0.5], 300)
        for horizon in (45, 3000)
    )
    assert afresh.mean_patients_per_arm == tabled.mean_patients_per_arm
