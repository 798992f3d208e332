"""Rank tests of growth rates, and the rules that go with them, against Abane (2013)."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from app.stats.inference.growth import Growth
from app.stats.inference.statistic import RANKS, STAGE_RANKS, Contrast, Statistic
from app.stats.simulation.courses import Courses
from tests.support.growing import SPRT, grouped
from tests.support.simulating import agrees, design, simulate

SLOPE = Growth((0, 1, 2, 3, 4), (0, 1), False)


@pytest.mark.parametrize(
    ("ranks", "bounds"),
    [("cumulative", [2.5435, 2.2385, 2.2476]), ("stagewise", [2.5435, 2.2024, 2.1966])],
)
def test_the_boundaries_for_groups_of_10_30_and_30(ranks, bounds):
    """Pocock-like spending at 10/70 and 40/70, confirmed below by SciPy's normal integral."""
    found = [each.z for each in design(**grouped([10, 30, 30], ranks)).plan.boundaries]
    assert found == pytest.approx(bounds, abs=1e-4)
    weights = np.array([10, 40, 70] if ranks == "cumulative" else [1, 2, 3])
    correlation = np.sqrt(np.minimum.outer(weights, weights) / np.maximum.outer(weights, weights))
    inside = stats.multivariate_normal(cov=correlation, seed=1).cdf(
        found, lower_limit=-np.array(found)
    )
    assert inside == pytest.approx(0.95, abs=1e-4)


@pytest.mark.parametrize(
    "scenario",
    [
        {"errors": "logistic", "covariance": "autoregressive"},
        {"errors": "exponential", "missing": 0.3},
    ],
    ids=str,
)
def test_stagewise_ranks_hold_their_level_whatever_the_errors(scenario):
    result = simulate(design(**grouped([10, 50, 50])), [1, 1], 20_000, **scenario)
    assert 0.04 < result.rejection_rate < 0.05 + 2 * result.monte_carlo_error.rejection_rate
    assert agrees(result, "wilcoxon_rejection_rate", 0.05, slack=0.002)


def test_the_fixed_wilcoxon_test_has_the_power_that_scipy_finds():
    result = simulate(design(**grouped([10, 50, 50])), [0, 0.4], 20_000)
    # A fitted slope has the variance of the patient's own, 1, and 1/10 from five visits' errors.
    slopes = np.random.default_rng(1).normal(0, math.sqrt(1.1), (2, 20_000, 55))
    p = stats.mannwhitneyu(slopes[0], slopes[1] + 0.4, use_continuity=False, axis=1).pvalue
    assert agrees(result, "wilcoxon_rejection_rate", (p <= 0.05).mean(), slack=0.005)


@pytest.mark.parametrize(
    ("errors", "covariance"),
    [*product(["normal", "logistic", "exponential"], ["random_effects", "autoregressive"])],
)
def test_simulated_slopes_have_the_variance_of_least_squares(errors, covariance):
    weights, visits = np.arange(-2, 3) / 10, np.arange(5)
    chained = weights @ 0.7 ** abs(visits - visits[:, None]) @ weights
    courses = Courses(errors=errors, covariance=covariance, correlation=0.7)
    slopes = courses.strays(SLOPE, np.random.default_rng(1), (200_000,))
    assert slopes.mean() == pytest.approx(0, abs=0.01)
    assert slopes.var() == pytest.approx(1.1 if covariance == "random_effects" else chained, 0.02)


def test_a_simulated_patient_needs_two_measurements():
    slopes = Courses(missing=0.6).strays(SLOPE, np.random.default_rng(1), (100_000,))
    assert np.isnan(slopes).mean() == pytest.approx(stats.binom.cdf(1, 5, 0.4), abs=0.006)


@pytest.mark.parametrize(
    ("rule", "worse", "better"),
    [
        ({"kind": "permuted_blocks", "block_size": 2}, 12.4, 11.9),
        ({"kind": "robbins_siegmund"}, 9.3, 24.5),
        ({"kind": "siegmund", "d": 20}, 9.6, 19.5),
        ({"kind": "louis", "g": 10}, 9.5, 16.8),
    ],
    ids=str,
)
def test_the_rules_for_one_normal_outcome(rule, worse, better):
    """The figures are from 6,000 runs, with standard errors of 0.1 to 0.3. Those for alternation
    always start on the worse arm, and blocks of two share that extra half patient."""
    if rule["kind"] == "permuted_blocks":
        worse = better = (worse + better) / 2
    result = simulate(design(**SPRT | {"allocation": rule}), [0, 0.5], 20_000, sd=1)
    assert result.mean_patients_per_arm == pytest.approx([worse, better], rel=0.035)
    assert result.harm_rate == pytest.approx(0.04, abs=0.006)


def _sample(*stages):
    return np.array(
        [
            (arm, stage, value, 1)
            for stage, arms in enumerate(stages)
            for arm, values in enumerate(arms)
            for value in values
        ],
        float,
    )


_values = st.lists(st.integers(-8, 8), min_size=1, max_size=30)


@given(st.lists(st.tuples(_values, _values), min_size=1, max_size=4), st.sampled_from([1, 130]))
def test_both_statistics_are_those_of_scipys_mid_ranks(stages, copies):
    stages[0] = [values * copies for values in stages[0]]  # large samples are ranked another way

    def centered(control, arm):
        size = len(control) + len(arm)
        return (
            (stats.rankdata(arm + control)[: len(arm)] / (size + 1) - 0.5).sum(),
            size,
            len(arm) / size,
        )

    parts = [
        total / math.sqrt(q * (1 - q) * m**2 / (12 * (m + 1)))
        for total, m, q in (centered(*stage) for stage in stages)
    ]
    stagewise = Contrast(Statistic(STAGE_RANKS), _sample(*stages), 1)
    assert stagewise.z == pytest.approx(sum(parts) / math.sqrt(len(parts)), abs=1e-12)
    control, arm = ([value for stage in stages for value in stage[k]] for k in (0, 1))
    total, size, p = centered(control, arm)
    cumulative = Contrast(Statistic(RANKS), _sample(*stages), 1)
    assert cumulative.z == pytest.approx(total * math.sqrt(12 / (size * p * (1 - p))), abs=1e-12)
    assert cumulative.benefit == pytest.approx(np.median(np.subtract.outer(arm, control)), abs=1e-9)


def test_the_interval_is_between_the_ordered_differences_of_hollander_and_wolfe():
    """Nonparametric Statistical Methods (1999), section 4.3, with its large-sample place."""
    control, arm = np.random.default_rng(1).logistic(size=(2, 30)).round(6)
    differences = np.sort(np.subtract.outer(arm, control), axis=None)
    place = math.ceil(450 - stats.norm.ppf(0.975) * math.sqrt(900 * 61 / 12))
    for kind in RANKS, STAGE_RANKS:
        found = Contrast(Statistic(kind), _sample((control, arm)), 1).interval(0.95)
        assert found == pytest.approx((differences[place - 1], differences[-place]), abs=1e-9)


@given(
    st.lists(st.integers(-999, 999), min_size=5, max_size=5),
    st.integers(-(10**7), 10**7),
    st.sampled_from([1, 10, 1000]),
)
def test_slopes_that_are_equal_on_paper_tie(tenths, offset, per_unit):
    times = [0.1, 0.2, 0.3, 0.4, 0.5]
    exact = Fraction(sum(w * y for w, y in zip(range(-2, 3), tenths, strict=True)), per_unit)
    for shift in 0, offset:
        values = [(y + shift) / per_unit for y in tenths]
        assert SLOPE.summary(list(zip(times, values, strict=True))) == float(exact)


@pytest.mark.parametrize("weights", [(0, 1), (0, 0, 1), (1, 4, 16, 64)])
def test_contrasts_are_those_of_numpys_polynomials(weights):
    random, growth = np.random.default_rng(1), SLOPE._replace(weights=weights)
    values, seen = random.normal(size=(40, 5)), random.random((40, 5)) < 0.7
    for row, kept, quick in zip(values, seen, growth.summaries(values, seen), strict=True):
        times = np.flatnonzero(kept)
        exact = growth.summary(list(zip(times.tolist(), row[kept].tolist(), strict=True)))
        if times.size < len(weights):
            assert exact is None
            assert np.isnan(quick)
        else:
            fitted = np.polynomial.polynomial.polyfit(times, row[kept], len(weights) - 1)
            assert [exact, quick] == pytest.approx([fitted @ weights] * 2, abs=1e-9)
