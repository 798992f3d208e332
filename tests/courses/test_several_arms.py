"""Each comparison's own controls and information, and trials with no control.

Boundaries and powers given to nine digits are from a Gauss-Legendre recursion written apart from
this code, and were confirmed with the R package mvtnorm.
"""

import numpy as np
import pytest
from scipy import stats

from tests.support.running import Course, pooled_z
from tests.support.unit import DESIGN, T, ok

TWO_SIDED = {"alpha": 0.05, "sides": 2}
BEST = {"looks": [0.5, 1], "posterior": {"compare": "best", "superiority": 0.975, "inferiority": 0}}


def test_a_dropped_arm_is_compared_only_with_controls_enrolled_while_it_was_open(unit):
    trial = Course(unit, 900, TWO_SIDED | {"looks": [1 / 3, 1]}, arms="cab")
    trial.add(c=(30, 100), a=(35, 100), b=(30, 100))
    first = trial.look()["comparisons"][1]
    trial.decide("continue", "b")
    trial.add(c=(150, 300), a=(160, 300))
    kept, dropped = trial.look(final=True)["comparisons"]
    assert (kept["outcomes"], dropped["outcomes"]) == ([400, 400], [100, 100])
    assert kept["z"] == pytest.approx(pooled_z((180, 400), (195, 400)))
    for name in "z", "effect", "interval", "prob_better", "difference", "wald":
        assert dropped[name] == first[name]
    ok(trial.api.post(f"{T}/looks/2/analyses", json={"draws": 100, "chains": 2}), 202)
    unit.run_jobs()
    [adjusted] = trial.get("/looks/2/analyses")["items"]
    assert "b was dropped" in str(trial.get(f"/looks/2/analyses/{adjusted['id']}"))
    assert unit.problems() == []


def test_a_control_who_was_randomised_before_the_drop_counts_though_entered_after(unit):
    trial = Course(unit, 900, arms="cab")
    trial.add(c=(3, 10), a=(3, 10), b=(3, 10))
    trial.decide("continue", "b")
    unit.wait(days=2)
    today = unit.database.now().date()
    rows = f"early,c,1,2020-01-01\nlate,c,1,{today}\nundated,c,1,\n"
    ok(unit.upload("patient_id,arm,outcome,enrolled_on\n" + rows))
    look = trial.look()
    assert [each["outcomes"] for each in look["comparisons"]] == [[13, 10], [11, 10]]
    assert "with no day of enrolment" in " ".join(look["warnings"])
    assert unit.problems() == []


def test_each_comparison_has_its_own_information(unit):
    monitoring = {"looks": [0.5, 1], "futility": {"kind": "bounds", "z": [0]}}
    trial = Course(unit, 800, monitoring, arms="cabd")
    trial.add(c=(40, 100), a=(50, 100), b=(30, 100), d=(30, 100))
    look = trial.look()
    own = look["comparisons"][0]
    assert look["drop_arms"] == ["b", "d"]
    found = own["efficacy_z"], own["information_fraction"], own["conditional_power"]["estimate"]
    assert found == pytest.approx((3.552662921, 1 / 3, 0.530654303), abs=1e-4)
    assert own["predictive_power"] == pytest.approx(0.517709901, abs=1e-4)
    trial.decide("continue", "b", "d")
    trial.add(c=(80, 200), a=(95, 200))
    own = trial.look(final=True)["comparisons"][0]
    assert (own["z"], own["efficacy_z"]) == pytest.approx((2.055276674, 2.399029221), abs=1e-5)


def test_a_harmful_arm_is_dropped_and_the_others_go_on(unit):
    trial = Course(unit, 600, TWO_SIDED | {"looks": [0.5, 1]}, arms="cab")
    trial.add(c=(40, 100), a=(55, 100), b=(12, 100))
    look = trial.look()
    assert (look["recommendation"], look["drop_arms"]) == ("continue", ["b"])
    assert look["comparisons"][1]["crossed"] == "harm"


def test_only_an_arm_that_crossed_at_the_stop_can_be_claimed_after_it(unit):
    trial = Course(unit, 600, arms="cab")
    trial.add(c=(30, 100), a=(60, 100), b=(45, 100))
    trial.add_pending(c=30, a=30, b=30)
    trial.look()
    trial.decide("stop")
    trial.follow_up(c=5, a=15, b=28)
    last = trial.look(final=True)
    claimed, described = last["comparisons"]
    assert described["z"] > claimed["efficacy_z"] == pytest.approx(stats.norm.isf(0.0125))
    assert (described["crossed"], described["efficacy_z"], described["after_stopping"]) == (
        None,
    ) * 3
    assert last["winner"] == "a"
    assert "No claim can be made for b" in trial.final_report()


def test_reestimation_without_a_control_predicts_the_trials_own_rule(unit):
    trial = Course(unit, 300, BEST, arms="xyz")
    trial.add(x=(10, 50), y=(30, 50), z=(30, 50))
    trial.look()
    trial.decide("continue", "x")
    found = trial.get("/reestimate")
    assert found["recommended"] is None
    for size in found["sizes"]:
        # They are level and only one can be best, so neither has more than an even chance.
        assert [arm["arm"] for arm in size["arms"]] == ["y", "z"]
        assert max(arm["predictive_probability"] for arm in size["arms"]) < 0.5


def _chance_that_the_leader_wins(counts, more=107, runs=4000):
    """By plain simulation, with the last posteriors taken as normal."""
    chance = np.random.default_rng(1)
    a, b = (np.array([s + 0.5 if good else n - s + 0.5 for s, n in counts]) for good in (1, 0))
    gained = chance.binomial(more, chance.beta(a, b, (runs, 3)))
    ends = stats.beta(a + gained, b + more - gained)
    draws = ends.mean() + ends.std() * chance.standard_normal((2000, 1, 3))
    return np.mean((draws.argmax(axis=2) == 0).mean(axis=0) > 0.975)


@pytest.mark.parametrize("arms", ["xyz", "yxz"])
def test_without_a_control_the_order_of_the_arms_changes_nothing_that_is_read(unit, arms):
    counts = {"x": (83, 134), "y": (66, 133), "z": (69, 133)}
    trial = Course(unit, 720, BEST, arms=arms)
    trial.add(**counts)
    leader = trial.look()["arms"][arms.index("x")]
    expected = _chance_that_the_leader_wins(counts.values())
    assert leader["predictive_probability"] == pytest.approx(expected, abs=0.04)
    page = trial.page("/looks/1")
    assert f"found superior later is {leader['predictive_probability']:.2f}" in page
    assert "x, which leads, minus or over each other open arm" in page
    assert "control" not in page + trial.page("/design")

    trial.add(x=(70, 106), y=(50, 107), z=(50, 107))
    last = trial.look()
    assert last["recommendation"] == ("stop_for_harm" if arms[0] == "x" else "stop_for_efficacy")
    assert (last["winner"], last["ending"]["confirmed"]) == ("x", True)
    report = trial.final_report()
    assert "The rule recommends: stop, since x is best" in report
    assert "for harm" not in report


def test_the_calculator_and_the_simulator_each_name_their_power(unit):
    """The figures are from 400,000 binomial trials, confirmed by the normal approximation."""
    schedule = {"looks": [1 / 3, 2 / 3, 1], "efficacy": {"kind": "pocock_spending"}}
    design = {"arms": list("cab"), "max_patients": 885, "monitoring": schedule}
    design = DESIGN | design | {"allocation": {"kind": "permuted_blocks"}}
    scenarios = [{"success_rates": [0.3, 0.45, 0.45]}]
    found = unit.simulate(design=design, scenarios=scenarios, runs=20_000)
    [result] = found["results"]
    powers = result["superiority_rate"][1], result["disjunctive_power"], result["conjunctive_power"]
    assert powers == pytest.approx((0.703, 0.969, 0.436), abs=0.015)
    page = unit.browser("statistician").get(f"/simulations/{found['id']}").text
    assert "Every better arm is found" in page

    outcome = {"kind": "binary", "control": 0.3, "treatment": 0.45}
    asked = schedule | {"arms": 3, "outcome": outcome, "max_patients": 885}
    sized = ok(unit.statistician.post("/calculators/sample-size", json=asked))
    assert sized["power"] == pytest.approx(0.9, abs=0.015)
    assert "as if no other could stop the trial first" in sized["protocol_text"]
