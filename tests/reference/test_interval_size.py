"""Sizes for an interval, against brute force over every outcome with SciPy."""

import numpy as np
import pytest
from scipy import stats

from app.calculators.interval_size import IntervalSizeRequest, size_for_interval
from app.stats.bayes.beta import Beta
from app.stats.bayes.interval_size import Criteria, Size, find_sizes
from tests.support.calculating import calculate

KINDS = ("equal_tailed", "hpd")


def _least(f, low, high):
    """Of a function with one dip, or with its least value at an end, by ternary search."""
    ends = np.minimum(f(low), f(high))
    for _ in range(42):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        falling = f(left) > f(right)
        low, high = np.where(falling, left, low), np.where(falling, high, right)
    return np.minimum(f(low), ends)


def _brute_force(prior, length, level, intervals, sizes):
    """Rows of average and worst length and coverage. No derivative or symmetry is used."""
    n = np.repeat(sizes, np.add(sizes, 1))
    x = np.concatenate([np.arange(size + 1) for size in sizes])
    posterior, zero = stats.beta(prior[0] + x, prior[1] + n - x), np.zeros(n.size)

    def span(below, above):
        return posterior.isf(above) - posterior.ppf(below)

    if intervals == "hpd":
        lengths = _least(lambda tail: span(tail, 1 - level - tail), zero, zero + (1 - level))
        # Far from the mean the coverage is flat, which would mislead the search.
        low = np.clip(posterior.mean() - 2 * length, 0, 1 - length)
        high = np.clip(posterior.mean() + length, 0, 1 - length)
        coverages = -_least(lambda at: posterior.cdf(at) - posterior.cdf(at + length), low, high)
    else:
        lengths, tail = span((1 - level) / 2, (1 - level) / 2), zero + 0.25
        for step in 0.125 / 2 ** np.arange(34):
            tail = tail + np.where(span(tail, tail) > length, step, -step)
        coverages = 1 - 2 * tail
    chances = stats.betabinom.pmf(x, n, *prior)
    return np.array(
        [
            (
                chances[k] @ lengths[k],
                lengths[k].max(),
                chances[k] @ coverages[k],
                coverages[k].min(),
            )
            for k in (n == size for size in sizes)
        ]
    )


def _met(rows, length, level):
    return {
        "average_length": rows[:, 0] <= length,
        "average_coverage": rows[:, 2] >= level,
        "worst_outcome": rows[:, 1] <= length,
    }


def _sizes(prior, length, level, intervals):
    request = IntervalSizeRequest(prior=prior, length=length, level=level, intervals=intervals)
    return size_for_interval(request)


def test_the_plain_formula_is_the_textbook_one(caller):
    # 1.959964² p (1 - p) / 0.05², at the guess and then at the prior mean.
    asked = {"prior": [2, 8], "length": 0.1}
    guessed = calculate(caller, "interval-size", **asked, guessed_rate=0.5)
    assert guessed["normal_at_guess"] == pytest.approx(384.146, abs=5e-4)
    plain = calculate(caller, "interval-size", **asked)
    assert plain["normal_at_guess"] == pytest.approx(245.853, abs=5e-4)


@pytest.mark.parametrize("intervals", KINDS)
@pytest.mark.parametrize(
    ("prior", "length", "level"),
    [
        ([0.5, 0.5], 0.35, 0.95),
        ([0.1, 3], 0.2, 0.8),
        ([6, 1.02], 0.5, 0.999),
        ([0.3, 8], 0.12, 0.5),
    ],
)
def test_every_size_agrees_with_brute_force(prior, length, level, intervals):
    result = _sizes(prior, length, level, intervals)
    rows = _brute_force(prior, length, level, intervals, range(41))
    for point in result.curve:
        patients, *found = dict(point).values()
        assert found == pytest.approx(rows[patients], abs=1e-8)
    for name, met in _met(rows, length, level).items():
        size = max(np.flatnonzero(~met), default=-1) + 1
        found = getattr(result, name)
        assert (found.patients, found.met_earlier) == (size, met[:size].any()), name


@pytest.mark.parametrize(
    ("intervals", "sizes"), [("hpd", (234, 274, 381)), ("equal_tailed", (235, 275, 381))]
)
def test_the_uniform_prior_needs_these_sizes_and_no_fewer(intervals, sizes):
    result = _sizes([1, 1], 0.1, 0.95, intervals)
    rows = _brute_force([1, 1], 0.1, 0.95, intervals, [n - k for n in sizes for k in (1, 0)])
    for k, (name, met) in enumerate(_met(rows, 0.1, 0.95).items()):
        assert getattr(result, name).patients == sizes[k]
        assert list(met[2 * k : 2 * k + 2]) == [False, True]


def test_a_criterion_that_is_lost_between_the_sizes_tried_is_noticed():
    """The length asked for is just under the top of the hump, so only a few sizes fail."""
    prior, sizes = Beta(0.05, 40), np.arange(400)
    criteria = Criteria(prior, 0.1, 0.5, "equal_tailed")
    averages = np.array([criteria.average_length(size) for size in sizes])
    length = float(np.sort(averages)[-3:-1].mean())
    found = find_sizes(Criteria(prior, length, 0.5, "equal_tailed"), 350)
    failing = sizes[averages > length]
    assert not set(failing) & set(found.tried)
    assert found.average_length == Size(failing[-1] + 1, met_earlier=True)
