"""Tests under ties, and posteriors under strata.

Figures for times to an event are from `coxph` in the R package survival, with Efron's ties.
"""

import itertools
from pathlib import Path

import numpy as np
import pytest

from app.stats.inference.standardized import standardized
from tests.support.running import Course
from tests.support.unit import T, ok

DATA = Path(__file__).parent / "data"
TIMES = {"outcome": {"kind": "time_to_event"}}
G = {"strata": [{"name": "g", "levels": ["a", "b"]}]}
FOUR_LEVELS = {"strata": [{"name": "g", "levels": ["a", "b", "c", "d"]}]}


def test_a_margin_is_tested_under_ties_as_its_interval_says(unit):
    trial = Course(unit, 800, {"margin": 1.3}, max_events=616, **TIMES)
    ok(unit.upload((DATA / "ties-margin.csv").read_bytes()))
    look = trial.look()
    [comparison] = look["comparisons"]
    assert comparison["z"] == pytest.approx(1.769189, abs=1e-5)
    assert comparison["interval"] == pytest.approx([0.962392, 1.320152], abs=1e-5)
    assert look["recommendation"] == "complete"


def test_the_adjusted_estimate_is_the_plain_one_at_a_first_look(unit):
    trial = Course(unit, 400, {"looks": [0.5, 1], "margin": 1.3}, max_events=200, **TIMES | G)
    ok(unit.upload((DATA / "stratified-survival.csv").read_bytes()))
    [comparison] = trial.look()["comparisons"]
    estimates = comparison["effect"], comparison["after_stopping"]["estimate"]
    assert estimates == pytest.approx((0.643528, 0.643528), abs=1e-5)


def test_times_that_differ_only_by_rounding_are_tied(unit):
    trial = Course(unit, 10, max_events=8, **TIMES)
    rows = [("c", 0.1 + 0.2), ("t", 0.3), ("c", 1), ("t", 2)]
    ok(
        unit.upload(
            "patient_id,arm,time,event\n"
            + "".join(f"{i},{a},{t!r},1\n" for i, (a, t) in enumerate(rows))
        )
    )
    # By hand: the tied pair adds nothing to the score and 1/3 to its variance, and the third
    # event adds 1/2 and 1/4.
    assert trial.look()["comparisons"][0]["z"] == pytest.approx(0.5 / (1 / 3 + 1 / 4) ** 0.5)


def _by_simulating_each_stratum(counts, boundary, more=150, runs=200_000):
    """The chance that the Mantel-Haenszel z of the whole trial reaches the boundary."""
    chance, score, variance = np.random.default_rng(1), 0, 0
    for stratum in counts:
        c, t = (s + chance.binomial(more, chance.beta(s + 0.5, 50.5 - s, runs)) for s in stratum)
        rate = (c + t) / (2 * (50 + more))
        score, variance = score + (t - c) / 2, variance + (50 + more) / 2 * rate * (1 - rate)
    return np.mean(score / np.sqrt(variance) >= boundary)


def test_predictions_are_stratified_as_z_is(unit):
    trial, counts = Course(unit, 800, {"looks": [0.25, 1]}, **G), {"a": (5, 9), "b": (38, 42)}
    rows = (
        f"{g}{arm}{i},{arm},{int(i < events)},{g}\n"
        for g, own in counts.items()
        for arm, events in zip("ct", own, strict=True)
        for i in range(50)
    )
    ok(unit.upload("patient_id,arm,outcome,g\n" + "".join(rows)))
    look = trial.look()
    expected = _by_simulating_each_stratum(
        counts.values(), look["remaining_looks"][0]["efficacy_z"]
    )
    assert expected == pytest.approx(0.724, abs=0.005)
    assert look["comparisons"][0]["predictive_probability"] == pytest.approx(expected, abs=0.02)


def test_posteriors_are_stratified_as_z_is(unit):
    trial = Course(
        unit, 400, {"looks": [0.5, 1], "efficacy": {"kind": "pocock_spending"}}, **FOUR_LEVELS
    )
    ok(unit.upload((DATA / "imbalanced-strata.csv").read_bytes()))
    look = trial.look()
    [comparison] = look["comparisons"]
    assert look["recommendation"] == "stop_for_efficacy"
    assert comparison["prob_better"] == pytest.approx(1 - comparison["nominal_p"], abs=0.01)
    assert comparison["difference_median"] == pytest.approx(comparison["effect"], abs=0.01)
    assert "standardise each rate over the strata" in trial.page("/looks/1")


def test_rules_that_decide_on_pooled_posteriors_keep_them_with_a_warning(unit):
    trial = Course(unit, 400, {"looks": [0.5, 1], "posterior": {}}, **FOUR_LEVELS)
    ok(unit.upload((DATA / "imbalanced-strata.csv").read_bytes()))
    look = trial.look()
    for arm in look["arms"]:
        assert arm["posterior"] == [arm["events"] + 0.5, arm["outcomes"] - arm["events"] + 0.5]
    assert "pool" in " ".join(look["warnings"])


def test_a_design_that_minimises_on_site_is_told_that_z_ignores_it(unit):
    unit.draft(sites=["North", "South"], allocation={"kind": "minimization", "factors": ["site"]})
    page = unit.browser("statistician").get(f"{T}/design").text
    assert "not stratified by site" in page


def test_an_arm_with_no_failure_in_any_stratum_has_a_rate_of_exactly_one():
    for sizes in itertools.product(range(1, 5), repeat=4):
        outcomes = np.reshape(sizes, (2, 2)).astype(float)
        found = standardized(np.column_stack([[1, 0], outcomes[:, 1]]), outcomes)
        assert found.successes[1] == found.outcomes[1]
