"""Priors for each arm, posteriors of means, and what other priors make of a look."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.simulating import agrees, design, simulate
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, ok, refused, table

PRIORS = ["design", "uniform", "jeffreys", "skeptical", "enthusiastic"]


def exceeds(first, second, margin=0.0):
    def density(x):
        return stats.beta.pdf(x, *second) * stats.beta.sf(x + margin, *first)

    return integrate.quad(density, 0, 1, epsabs=1e-11)[0]


def test_each_arm_has_its_own_prior_in_posteriors_and_the_stopping_rule(unit):
    unit.start(
        allocation=EXTERNAL,
        outcome={"kind": "binary", "higher_is_better": False},
        arm_priors={"placebo": [30, 20]},
        monitoring={"looks": [0.2, 1], "posterior": {"superiority": 0.95}},
    )
    ok(unit.upload(table({"placebo": (4, 10), "verum": (2, 10)})))
    look = unit.look()
    assert [arm["posterior"] for arm in look["arms"]] == [[34, 26], [2.5, 8.5]]
    better = exceeds((34, 26), (2.5, 8.5))
    assert look["arms"][1]["evidence"] == pytest.approx(better)
    assert look["comparisons"][0]["prob_better"] == pytest.approx(better)
    assert look["recommendation"] == "stop_for_efficacy"
    own, uniform, *_ = look["sensitivity"]
    assert (own["probability"], own["convinced"]) == (pytest.approx(better), True)
    assert own["interval"] == pytest.approx(look["comparisons"][0]["difference"])
    assert uniform["probability"] == pytest.approx(exceeds((5, 7), (3, 9)))
    assert not uniform["convinced"]


def test_thompson_sampling_starts_from_the_arms_priors_live_and_simulated(unit):
    fields = {"allocation": {"kind": "thompson"}, "max_patients": 2}
    unit.start(**fields, prior=[1, 1], arm_priors={"verum": [3, 1]})
    unit.enroll("P1")
    # A Beta(3, 1) exceeds a uniform rate with the chance of its mean.
    assert unit.log("patient_enrolled")[0]["facts"]["probabilities"] == pytest.approx([0.25, 0.75])
    assert unit.problems() == []
    simulated = design(**fields, prior=[1, 1], arm_priors={"arm 1": [3, 1]})
    result = simulate(
        simulated,
        [0.5, 0.5],
        20_000,
        delay={"mean_delay": 9, "waits": "fixed", "arrivals": "fixed"},
    )
    assert agrees(result, "allocation_mean", 0.75, at=1)


@pytest.mark.parametrize("margin", [None, 0.1])
def test_the_sceptic_and_the_enthusiast_stand_at_the_null_and_the_designs_effect(unit, margin):
    monitoring = {"looks": [0.5, 1], "margin": margin}
    outcome = {"kind": "binary", "higher_is_better": False}
    unit.start(allocation=EXTERNAL, max_patients=400, outcome=outcome, monitoring=monitoring)
    ok(unit.upload(table({"placebo": (50, 100), "verum": (38, 100)})))
    look = unit.look()
    found, hoped = (
        {c["prior"]: c for c in look["sensitivity"]},
        look["comparisons"][0]["design_effect"],
    )
    assert list(found) == PRIORS
    sd = ((margin or 0) - hoped) / stats.norm.isf(0.05)
    assert found["skeptical"]["normal"] == pytest.approx([margin or 0, sd])
    assert found["enthusiastic"]["normal"] == pytest.approx([hoped, sd])
    assert found["jeffreys"]["probability"] == pytest.approx(
        exceeds((50.5, 50.5), (38.5, 62.5), -(margin or 0))
    )
    # Spiegelhalter, Freedman and Parmar's normal approximation, which is close at this size.
    error = np.sqrt(0.5 * 0.5 / 100 + 0.38 * 0.62 / 100)
    for name in PRIORS[3:]:
        mean = np.average([found[name]["normal"][0], -0.12], weights=[sd**-2, error**-2])
        assert found[name]["median"] == pytest.approx(mean, abs=0.002)


def measured(arms):
    rows = [(arm, value) for arm, values in arms.items() for value in values]
    return "patient_id,arm,value\n" + "".join(f"P{i},{a},{v}\n" for i, (a, v) in enumerate(rows))


def test_means_get_students_posterior_and_a_prediction(unit):
    control, arm = np.random.default_rng(3).normal([[10], [9.5]], 2, (2, 200)).round(2)
    outcome = {"kind": "continuous", "higher_is_better": False}
    fields = {"arms": ["placebo", "verum", "empty"], "max_patients": 1500, "outcome": outcome}
    unit.start(allocation=EXTERNAL, **fields, monitoring={"looks": [0.3, 1]})
    ok(unit.upload(measured({"placebo": control, "verum": arm})))
    (found, empty), test = (
        unit.look()["comparisons"],
        stats.ttest_ind(arm, control, alternative="less"),
    )
    assert found["prob_better"] == pytest.approx(1 - test.pvalue)
    assert found["difference"] == pytest.approx(stats.ttest_ind(arm, control).confidence_interval())
    assert 0 < found["predictive_probability"] < found["predictive_probability_posterior"] < 1
    assert empty["prob_better"] is empty["predictive_probability"] is None


def test_with_many_patients_the_prediction_for_means_is_the_predictive_power(unit):
    control, arm = np.random.default_rng(3).normal([[10], [10.1]], 2, (2, 500)).round(2)
    unit.start(
        allocation=EXTERNAL, **CONTINUOUS, max_patients=3000, monitoring={"looks": [0.3, 0.6, 1]}
    )
    ok(unit.upload(measured({"placebo": control, "verum": arm})))
    [found] = unit.look()["comparisons"]
    slack = 4 * found["predictive_probability_error"]
    assert found["predictive_probability"] == pytest.approx(found["predictive_power"], abs=slack)
    assert 0.05 < found["predictive_power"] < 0.95


def test_a_normal_prior_pulls_the_difference_on_the_outcomes_own_scale(unit):
    outcome = {"kind": "continuous", "higher_is_better": False}
    unit.start(allocation=EXTERNAL, outcome=outcome, effect_prior=[-5, 0.01])
    ok(unit.upload(measured({"placebo": [1, 9, 4], "verum": [3, 12, 8]})))
    look = unit.look()
    assert look["comparisons"][0]["difference_median"] == pytest.approx(-5, abs=0.001)
    assert look["comparisons"][0]["prob_better"] > 0.999
    assert [c["prior"] for c in look["sensitivity"]] == PRIORS
    own, uniform, jeffreys = look["sensitivity"][:3]
    assert own["normal"] == [-5, 0.01]
    test = stats.ttest_ind([3, 12, 8], [1, 9, 4])
    assert jeffreys["probability"] == pytest.approx(stats.t.cdf(-test.statistic, 4))
    assert uniform["probability"] == pytest.approx(stats.t.cdf(-test.statistic * np.sqrt(3 / 4), 3))


def test_a_prior_that_does_not_fit_the_design_is_refused(unit):
    for fields, field in (
        ({"arm_priors": {"nobody": [1, 1]}}, "arm_priors"),
        ({"arm_priors": {"verum": [0, 1]}}, "arm_priors.verum.0"),
        (CONTINUOUS | {"arm_priors": {"verum": [1, 1]}}, "arm_priors"),
        ({"effect_prior": [0, 1]}, "effect_prior"),
        (CONTINUOUS | {"effect_prior": [0, 0]}, "effect_prior"),
    ):
        assert refused(unit.statistician.post("/trials", json=DESIGN | fields), 422) == [field]
