"""A single-arm trial, run and monitored."""

import pytest
from scipy import stats

from tests.support.analyzing import QUICK, analyze, named
from tests.support.unit import DESIGN, EXTERNAL, SIMON, SINGLE_ARM, T, ok, refused

RATES = {"null_rate": 0.2, "target_rate": 0.4}
PREDICTIVE = RATES | {"kind": "predictive_probability", "efficacy": 0.95}


def add(unit, successes, outcomes):
    """To a trial that is enrolled elsewhere, from a file with no column for the arm."""
    start = ok(unit.statistician.get(T))["enrolled"]
    rows = "".join(f"P{start + i},{int(i < successes)}\n" for i in range(outcomes))
    ok(unit.upload("patient_id,outcome\n" + rows))


def start(unit, **fields):
    unit.start(**SINGLE_ARM | {"allocation": EXTERNAL} | fields)


def two_stages(n1, r1, n, r, rate):
    """The chance of passing both (Simon 1989)."""
    passing = range(r1 + 1, n1 + 1)
    return sum(stats.binom.pmf(x, n1, rate) * stats.binom.sf(r - x, n - n1, rate) for x in passing)


def test_simons_design_runs_from_enrolment_to_its_verdict(unit):
    unit.start(**SINGLE_ARM)
    assert refused(unit.statistician.post(f"{T}/looks"), 409) == []
    for i in range(13):
        assert unit.enroll(f"P{i}", int(i < 4))["arm"] == "verum"
    look = unit.look()
    assert (look["recommendation"], look["futility_successes"]) == ("continue", 3)
    assert (look["comparisons"], look["efficacy_z"]) == ([], None)
    result = look["single_arm"]
    assert result["success"]["null"] == pytest.approx(two_stages(13, 3, 43, 12, 0.2))
    assert result["conditional_success"]["target"] == pytest.approx(stats.binom.sf(8, 30, 0.4))
    assert result["predictive_success"] == pytest.approx(stats.betabinom.sf(8, 30, 4.5, 9.5))
    assert len(result["prediction"]["distribution"]) == 31
    go_on = {"decision": "continue", "reason": "As the rule says"}
    ok(unit.statistician.post(f"{T}/decisions", json=go_on), 201)
    for i in range(13, 43):
        unit.enroll(f"P{i}", int(i < 24))
    look = unit.look()
    assert (look["recommendation"], look["final"]) == ("stop_for_efficacy", True)
    # clinfun's twostage.inference, as in app/validation/cases/single_arm.json
    stopped = look["single_arm"]["after_stopping"]
    assert (stopped["estimate"], stopped["p_value"]) == pytest.approx((0.39485004, 0.01301676))
    assert unit.problems() == []


@pytest.mark.parametrize(("successes", "verdict"), [(3, "stop_for_futility"), (4, "continue")])
def test_a_bad_event_is_counted_the_other_way(unit, successes, verdict):
    start(unit, outcome={"kind": "binary", "higher_is_better": False}, prior=[4, 1])
    add(unit, 13 - successes, 13)
    look = unit.look()
    assert (look["recommendation"], look["arms"][0]["successes"]) == (verdict, successes)
    above = stats.beta.sf(0.2, 1 + successes, 4 + 13 - successes)
    assert look["single_arm"]["prob_above_null"] == pytest.approx(above)
    assert look["sensitivity"][0]["shapes"] == [[4, 1]]
    assert look["sensitivity"][0]["probability"] == pytest.approx(above)


def test_a_late_first_stage_and_a_short_second_keep_simons_error_rates(unit):
    start(unit)
    add(unit, 1, 6)
    early = unit.look()
    assert (early["recommendation"], early["futility_successes"]) == ("continue", None)
    add(unit, 5, 11)
    late = unit.look()
    risks = stats.binom.cdf([late["futility_successes"], late["futility_successes"] + 1], 17, 0.4)
    assert risks[0] <= stats.binom.cdf(3, 13, 0.4) < risks[1]
    add(unit, 4, 18)
    last = unit.look(final=True)
    r1, count = late["futility_successes"], last["efficacy_successes"]
    assert two_stages(17, r1, 35, count - 1, 0.2) <= 0.05 < two_stages(17, r1, 35, count - 2, 0.2)
    assert last["single_arm"]["success"]["null"] == pytest.approx(
        two_stages(17, r1, 35, count - 1, 0.2)
    )
    assert last["recommendation"] == "complete"


def test_an_overruled_stop_for_futility_gets_no_credit(unit):
    start(unit)
    add(unit, 3, 13)
    assert unit.look()["recommendation"] == "stop_for_futility"
    add(unit, 10, 30)
    look = unit.look()
    assert stats.binom.sf(12, 43, 0.2) > 0.05 > stats.binom.sf(13, 43, 0.2)
    assert (look["efficacy_successes"], look["recommendation"]) == (14, "complete")
    assert look["single_arm"]["after_stopping"] is None
    assert "said to stop at look 1" in look["warnings"][0]


def test_a_predictive_design_stops_on_the_probability_that_it_shows(unit):
    start(unit, monitoring={"single_arm": PREDICTIVE, "posterior_threshold": 0.9})
    add(unit, 4, 4)
    assert unit.look()["recommendation"] == "continue"  # before its first look
    add(unit, 3, 8)
    look = unit.look()
    result = look["single_arm"]
    assert result["rule_evidence"] == pytest.approx(result["prediction"]["predictive_probability"])
    assert result["rule_evidence"] > 0.95
    assert look["recommendation"] == "stop_for_efficacy"
    assert any("above alpha" in warning for warning in look["warnings"])
    by_prior = {each["prior"]: each for each in look["sensitivity"]}
    assert list(by_prior) == ["design", "uniform", "jeffreys", "skeptical", "enthusiastic"]
    assert by_prior["uniform"]["interval"] == pytest.approx(stats.beta.interval(0.95, 8, 6))
    assert by_prior["skeptical"]["median"] < by_prior["enthusiastic"]["median"]


@pytest.mark.parametrize(("successes", "size"), [(4, 80), (8, 80), (5, 30), (12, 20)])
@pytest.mark.parametrize(
    "rule", [SIMON, PREDICTIVE | {"efficacy": None}], ids=["simon", "predictive"]
)
def test_another_size_never_raises_the_conditional_error(unit, rule, successes, size):
    start(unit, monitoring={"single_arm": rule, "alpha": 0.05, "posterior_threshold": 0.95})
    add(unit, successes, 13)
    before = unit.look()["single_arm"]["conditional_success"]["null"]
    change = {"max_patients": size, "reason": "Funding"}
    reply = ok(unit.statistician.post(f"{T}/amendments", json=change), 201)
    assert reply["arms"][0]["conditional_error"]["after"] <= before
    add(unit, 0, size - 13)
    look = unit.look()
    needed = look["efficacy_successes"] - successes
    assert stats.binom.sf(needed - 1, size - 13, 0.2) <= before
    assert look["single_arm"]["after_stopping"] is look["single_arm"]["success"] is None
    assert unit.problems() == []


def test_simons_final_count_follows_a_size_changed_before_any_look(unit):
    start(unit)
    ok(unit.statistician.post(f"{T}/amendments", json={"max_patients": 60, "reason": "Why"}), 201)
    r = ok(unit.statistician.get(f"{T}/design"))["monitoring"]["single_arm"]["final_futility"]
    assert two_stages(13, 3, 60, r, 0.2) <= 0.05 < two_stages(13, 3, 60, r - 1, 0.2)


def test_it_is_simulated_and_checked_like_any_other(unit):
    design = DESIGN | SINGLE_ARM
    [result] = unit.simulate(design=design, scenarios=[{"success_rates": [0.4]}])["results"]
    assert result["rejection_rate"] == pytest.approx(0.8, abs=4 * 0.0127)
    assert result["inferior_share"] is None
    start(unit)
    ok(unit.statistician.post(f"{T}/check"), 202)
    unit.run_jobs()
    assert ok(unit.statistician.get(f"{T}/check"))["holds"]
    request = {
        "design": design,
        "scenarios": [{"success_rates": [0.2]}],
        "goal": {"kind": "calibrate"},
    }
    assert refused(unit.statistician.post("/simulations", json=request), 422) == ["goal.kind"]


def test_a_look_can_be_adjusted_for_a_covariate(unit):
    unit.start(**SINGLE_ARM, covariates=[{"name": "age"}])
    for i in range(13):
        unit.enroll(f"P{i}", int(i in {0, 1, 2, 4, 7}), covariates={"age": 40 + i})
    unit.look()
    found = analyze(unit, f"{T}/looks/1/analyses", covariates=["age"], **QUICK)["results"]
    assert named(found)["age, per unit"]["mean"] < 0


def test_a_design_that_cannot_work_is_refused_by_name(unit):
    def rule(base=SIMON, **changes):
        return {"monitoring": {"single_arm": base | changes}}

    own = "monitoring.single_arm"
    for fields, field in (
        ({"monitoring": {}}, "arms"),
        ({"arms": ["a", "b"]}, "arms"),
        ({"outcome": {"kind": "continuous"}}, "outcome.kind"),
        ({"allocation": {"kind": "thompson"}}, "allocation.kind"),
        ({"max_patients": 1001}, "max_patients"),
        ({"monitoring": {"single_arm": SIMON, "sides": 2}}, "monitoring.sides"),
        ({"monitoring": {"single_arm": SIMON, "looks": [0.5, 1]}}, "monitoring.looks"),
        (rule(target_rate=0.1), f"{own}.target_rate"),
        (rule(first_look=43), f"{own}.first_look"),
        (rule(final_futility=43), f"{own}.final_futility"),
        (rule(PREDICTIVE, futility=0.96), f"{own}.futility"),
        (rule(PREDICTIVE, look_every=1) | {"max_patients": 200}, f"{own}.look_every"),
        (rule(PREDICTIVE) | {"prior": [1, 900]}, "monitoring.posterior_threshold"),
        (rule(PREDICTIVE) | {"prior": [900, 1]}, "monitoring.posterior_threshold"),
        (rule(PREDICTIVE, futility=0.99, efficacy=None, first_look=1), f"{own}.futility"),
    ):
        response = unit.statistician.post("/trials", json=DESIGN | SINGLE_ARM | fields)
        assert refused(response, 422) == [field], fields
