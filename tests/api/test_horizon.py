"""The horizon calculator's limits and jobs, and its strategies as live rules."""

import threading
from datetime import timedelta

import pytest

from app.stats.allocation import horizon_policies
from app.store import jobs
from app.trials import trial
from app.worker.kinds import carry_out
from tests.support.calculating import ask, calculate
from tests.support.unit import DESIGN, T, ok, refused

UNIFORM = [{"prior": [1, 1]}] * 2
KNOWN = [{"known_rate": 0.5}, UNIFORM[1]]
HERE = "/calculators/horizon"


def test_a_long_horizon_is_a_job_that_says_what_it_leaves_out(unit):
    reply = ask(unit, "horizon", horizon=301, arms=UNIFORM, curves=True, replan_every=None)
    address = f"{HERE}/{ok(reply, 202)['id']}"
    assert reply.headers["location"] == f"/api/v1{address}"
    assert ok(unit.statistician.get(address))["results"] is None
    assert refused(unit.api("other").get(address), 404) == []
    unit.run_jobs()
    found = ok(unit.statistician.get(address))["results"]
    assert [each["what"] for each in found["left_out"]] == [
        ["discounted", "randomized"],
        ["by_discount", "by_planned_horizon"],
    ]
    assert found["discounted"] is None
    assert found["clairvoyant"] == pytest.approx(2 / 3)
    assert 2 / 3 > found["optimal"] > found["pairs"] > found["myopic"] > found["fixed"] > 0.5
    assert ok(unit.statistician.get(HERE))["total"] == 1
    ok(unit.statistician.delete(address), 204)


def test_with_a_known_rate_the_longest_horizon_has_every_strategy_but_pairs(unit):
    started = ok(ask(unit, "horizon", horizon=1000, arms=KNOWN, probability=None), 202)
    unit.run_jobs()
    found = ok(unit.statistician.get(f"{HERE}/{started['id']}"))["results"]
    assert [each["what"] for each in found["left_out"]] == [["pairs"]]
    assert 0.625 > found["optimal"] > found["fixed"] > found["replanned"] > found["myopic"]
    assert len(found["boundary"]) == 1000


def test_a_cancelled_job_stops_its_threads(unit):
    started = ok(ask(unit, "horizon", horizon=700, arms=UNIFORM), 202)
    lease = jobs.claim(unit.database, timedelta(minutes=1))
    ok(unit.statistician.post(f"{HERE}/{started['id']}/cancel"))
    threads = threading.active_count()
    with pytest.raises(jobs.Interrupted):
        carry_out(lease, None, 1)
    assert threading.active_count() <= threads


def test_bad_input_is_refused_by_name(unit):
    reply = ask(unit, "horizon", horizon=1001, arms=UNIFORM)
    assert refused(reply, 422) == ["horizon"]
    assert "re-planned" in reply.json()["detail"]
    for arms, field in (
        (KNOWN[::-1], "arms.1.known_rate"),
        ([{}, UNIFORM[1]], "arms.0.prior"),
        ([KNOWN[0] | UNIFORM[0], UNIFORM[1]], "arms.0.prior"),
        (UNIFORM * 2, "arms"),
    ):
        assert refused(ask(unit, "horizon", horizon=9, arms=arms), 422) == [field]
    for fields, field in (
        ({"max_patients": 301}, "allocation.horizon"),
        ({"arms": ["a", "b", "c"]}, "allocation.kind"),
        ({"outcome": {"kind": "continuous"}}, "allocation.kind"),
    ):
        design = DESIGN | {"allocation": {"kind": "horizon_optimal"}} | fields
        assert refused(unit.statistician.post("/trials", json=design), 422) == [field]


def test_extreme_priors_and_rates_give_finite_numbers(unit):
    for first in {"known_rate": 0.999}, {"prior": [0.05, 0.05]}, {"prior": [200_000, 0.05]}:
        for second, horizon in ([0.05, 200_000], 1), ([200_000, 200_000], 30):
            arms = [first, {"prior": second}]
            found = calculate(
                unit, "horizon", horizon=horizon, arms=arms, success_rates=[0, 1], curves=True
            )
            for each in found["strategies"]:
                assert 0 <= each["success_share"] <= 1
                true = each["at_true_rates"]
                assert true["successes_mean"] == pytest.approx(true["patients_mean"][1])


def test_a_live_policy_is_solved_once_and_is_the_same_after_a_restart(unit, monkeypatch):
    solved, solve = [], horizon_policies.solve
    monkeypatch.setattr(horizon_policies, "solve", lambda *given: solved.append(1) or solve(*given))

    def restart():
        horizon_policies._codes.cache_clear()
        trial.fresh_allocator.cache_clear()

    restart()
    unit.start(
        allocation={"kind": "horizon_optimal", "known_rate": 0.5}, max_patients=300, prior=[1, 1]
    )
    boundary = calculate(unit, "horizon", horizon=300, arms=KNOWN)["boundary"]
    values, arms = [1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0], []
    for i, value in enumerate(values):
        arms.append(unit.enroll(f"P{i}", value)["arm"])
        if i == 4:
            restart()
    last = next(n for n in range(12) if sum(values[:n]) < boundary[n])
    assert arms == ["verum"] * last + ["placebo"] * (12 - last)
    assert 5 < last < 12
    assert unit.problems() == []
    assert len(solved) == 2


def test_while_outcomes_are_pending_a_policy_holds_its_choice(unit):
    unit.start(allocation={"kind": "horizon_optimal"})
    assert [unit.enroll(f"P{i}")["arm"] for i in range(3)] == ["verum"] * 3
    unit.outcome("P2", 0)
    assert unit.enroll("P3", 1)["arm"] == "placebo"
    assert "foresee" in " ".join(unit.look()["warnings"])


def test_a_fixed_trial_commits_only_once_its_outcomes_are_in(unit):
    unit.start(allocation={"kind": "horizon_fixed"}, max_patients=50, prior=[1, 1])
    arms = {f"P{i}": unit.enroll(f"P{i}")["arm"] for i in range(7)}
    assert sorted(arms.values()) == ["placebo"] * 3 + ["verum"] * 4  # Oudin and Lellouch, table 2
    placebo = [patient for patient in arms if arms[patient] == "placebo"]
    unit.outcome(placebo[0], 1)
    assert unit.enroll("meanwhile")["arm"] == "placebo"
    for patient in arms.keys() - placebo[:1]:
        unit.outcome(patient, int(patient not in placebo))
    assert {unit.enroll(f"Q{i}", 0)["arm"] for i in range(20)} == {"verum"}
    unit.outcome(placebo[1], 1, "Misread")
    assert unit.enroll("after")["arm"] == "verum"
    assert unit.problems() == []


def test_pairs_go_on_until_the_outcomes_settle_it_even_if_one_is_lost(unit):
    unit.start(allocation={"kind": "horizon_pairs"}, max_patients=50)
    arms = {f"P{i}": unit.enroll(f"P{i}")["arm"] for i in range(12)}
    assert all({arms[f"P{i}"], arms[f"P{i + 1}"]} == {"placebo", "verum"} for i in range(0, 12, 2))
    for patient in list(arms)[1:]:
        unit.outcome(patient, int(arms[patient] == "placebo"))
    assert {unit.enroll(f"Q{i}", 0)["arm"] for i in range(20)} == {"placebo"}


def test_the_randomised_strategy_can_be_replayed_and_resized(unit):
    monitoring = {"looks": [0.5, 1], "test": "rerandomization"}
    unit.start(
        allocation={"kind": "horizon_randomized", "burn_in": 2},
        max_patients=20,
        monitoring=monitoring,
    )
    for i in range(10):
        unit.enroll(f"P{i}", i % 2)
    assert 0 < unit.look()["rerandomization"]["p_value"] <= 1
    ok(unit.statistician.post(f"{T}/amendments", json={"max_patients": 60, "reason": "More"}), 201)
    unit.enroll("P10", 1)
    assert max(unit.log("patient_enrolled")[-1]["facts"]["probabilities"]) == pytest.approx(0.9)
    assert unit.problems() == []
