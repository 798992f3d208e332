"""Futility, spending times, re-randomisation and the design check in running trials."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from tests.reference import cases
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, T, ok, refused, table

FUTILE = cases("boundaries", "designs")[9:11]


@pytest.fixture(autouse=True)
def _known_seed(monkeypatch):
    monkeypatch.setattr("app.trials.designs.secrets", SimpleNamespace(token_bytes=bytes))


def _add(unit, **counts):
    enrolled = ok(unit.statistician.get(T))["enrolled"]
    ok(unit.upload(table(counts, enrolled)))


@pytest.mark.parametrize("case", FUTILE, ids=["non-binding", "binding"])
def test_looks_on_time_have_rpacts_futility_boundaries(unit, case):
    unit.start(allocation=EXTERNAL, max_patients=400, monitoring=case["request"])
    looks = []
    for on_verum in (26, 30, 22):
        _add(unit, placebo=(25, 50), verum=(on_verum, 50))
        looks.append(unit.look())
    expected = case["expected"]
    assert [look["futility_z"] for look in looks] == pytest.approx(expected["futility_z"], abs=2e-4)
    bounds = [look["efficacy_z"] for look in [*looks, *looks[-1]["remaining_looks"]]]
    assert bounds == pytest.approx(expected["efficacy_z"], abs=2e-4)
    assert [look["recommendation"] for look in looks] == ["continue"] * 2 + ["stop_for_futility"]
    assert looks[-1]["futility_binding"] == case["request"]["futility"]["binding"]
    [comparison] = looks[-1]["comparisons"]
    assert comparison["crossed"] == "futility"
    assert comparison["after_stopping"]["p_value"] > 0.025
    assert comparison["after_stopping"]["interval"][0] < 0


def test_an_overruled_binding_boundary_earns_no_credit_and_a_warning(unit):
    futility = {"kind": "bounds", "z": [1], "binding": True}
    unit.start(allocation=EXTERNAL, monitoring={"looks": [0.5, 1], "futility": futility})
    _add(unit, placebo=(12, 25), verum=(12, 25))
    first = unit.look()
    _add(unit, placebo=(5, 25), verum=(20, 25))
    last = unit.look()
    assert first["recommendation"] == "stop_for_futility"
    # rpact 3.3.4, for these two looks without futility.
    assert first["remaining_looks"][0]["efficacy_z"] < last["efficacy_z"]
    assert last["efficacy_z"] == pytest.approx(1.9685956, abs=1e-5)
    assert "was overruled" in str(last["warnings"])
    assert last["comparisons"][0]["after_stopping"] is None


def test_a_futile_arm_is_dropped_and_the_others_go_on(unit):
    monitoring = {"looks": [0.5, 1], "futility": {"kind": "bounds", "z": [0]}}
    unit.start(arms=["a", "b", "c"], allocation=EXTERNAL, max_patients=300, monitoring=monitoring)
    _add(unit, a=(25, 50), b=(30, 50), c=(20, 50))
    look = unit.look()
    assert (look["recommendation"], look["drop_arms"]) == ("continue", ["c"])
    assert look["interval_level"] == pytest.approx(1 - 0.025)


def test_bhats_spending_times_give_its_boundaries(unit):
    """Reboussin et al. (2000), with a patient's outcome standing in for each death."""
    monitoring = {"looks": [0.5, 1], "spending_times": [0.5, 1], "alpha": 0.05, "sides": 2}
    monitoring["efficacy"] = {"kind": "power_spending", "rho": 1}
    unit.start(allocation=EXTERNAL, max_patients=628, monitoring=monitoring)
    bounds = []
    for month, added in zip((11, 16, 21, 28, 34, 40), (56, 21, 49, 51, 70, 71), strict=True):
        _add(unit, placebo=(5, added // 2), verum=(5, added - added // 2))
        bounds.append(unit.look(spending_time=month / 48)["efficacy_z"])
    assert bounds == pytest.approx([2.5284, 2.5903, 2.6329, 2.5037, 2.5074, 2.4656], abs=1e-4)
    _add(unit, placebo=(1, 2))
    reply = unit.statistician.post(f"{T}/looks", json={"spending_time": 0.8})
    assert refused(reply, 422) == ["spending_time"]


def test_a_spending_time_needs_a_design_that_has_them(unit):
    unit.start(allocation=EXTERNAL)
    _add(unit, placebo=(5, 10), verum=(5, 10))
    reply = unit.statistician.post(f"{T}/looks", json={"spending_time": 0.9})
    assert refused(reply, 422) == ["spending_time"]


def test_events_that_come_early_and_overrun(unit):
    """Four looks planned to 120 events, and taken at 41, 86 and 120 (rpact 3.3.4)."""
    design = {"outcome": {"kind": "time_to_event"}, "max_patients": 200, "max_events": 120}
    unit.start(allocation=EXTERNAL, monitoring={"looks": [0.25, 0.5, 0.75, 1]}, **design)
    looks = []
    for events in (41, 86, 120):
        rows = (
            f"{i},{DESIGN['arms'][i % 2]},{min(i + 1, events)},{int(i < events)}\n"
            for i in range(200)
        )
        ok(unit.upload("patient_id,arm,time,event\n" + "".join(rows)))
        looks.append(unit.look())
    bounds = [look["efficacy_z"] for look in looks]
    assert bounds == pytest.approx([3.6607, 2.4061, 2.0039], abs=1e-4)
    assert [[later["outcomes"] for later in look["remaining_looks"]] for look in looks] == [
        [60, 90, 120],
        [120],
        [],
    ]
    assert (looks[-1]["final"], looks[-1]["alpha_spent"]) == (True, 0.025)


def test_rerandomization_agrees_with_enumerating_the_blocks(unit):
    """With equal arms t rises with the arm's sum, and three blocks of four have 216 orders."""
    monitoring = {"replays": 9_999}
    allocation = {"kind": "permuted_blocks"}
    unit.start(max_patients=12, allocation=allocation, monitoring=monitoring, **CONTINUOUS)
    values, on_arm = np.random.default_rng(3).normal(size=12), []
    for i in range(12):
        on_arm.append(unit.enroll(f"P{i}")["arm"] == "verum")
        values[i] += 0.7 * on_arm[-1]
        unit.outcome(f"P{i}", values[i])
    sums = [map(sum, itertools.combinations(block, 2)) for block in values.reshape(3, 4)]
    exact = np.mean([sum(s) >= values[on_arm].sum() - 1e-9 for s in itertools.product(*sums)])
    test = unit.look()["rerandomization"]
    assert test["p_value"] == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 9_999))
    assert (test["decides"], test["rejects"]) == (False, exact <= 0.025)


def test_rerandomization_decides_and_keeps_its_replays(unit):
    monitoring = {"looks": [0.2, 0.5, 1], "test": "rerandomization", "replays": 199, "alpha": 0.1}
    monitoring["efficacy"] = {"kind": "custom_spending", "levels": [0.001, 0.05, 0.1]}
    rule = {"kind": "thompson", "floor": 0.3}
    unit.start(max_patients=60, allocation=rule, monitoring=monitoring)
    looks = []
    for i in range(60):
        works = unit.enroll(f"P{i}")["arm"] == "verum" and i >= 30
        unit.outcome(f"P{i}", int(works or i % 4 == 0))
        if i + 1 in (12, 30, 60):
            looks.append(unit.look())
    first, second, last = (look["rerandomization"] for look in looks)
    assert (looks[0]["efficacy_z"], first["removed"]) == (None, [])
    assert 0 < len(second["removed"]) <= 10
    assert not {*second["removed"]} & {*last["removed"]}
    assert [look["recommendation"] for look in looks] == ["continue"] * 2 + ["stop_for_efficacy"]
    assert len(second["removed"]) / 200 < last["p_value"] <= 0.1
    assert looks[-1]["efficacy_z"] == last["boundary"] <= last["statistic"]
    assert looks[-1]["comparisons"][0]["after_stopping"] is None
    assert unit.problems() == []
    pages = unit.browser("statistician")
    assert all("re-randomisation test" in pages.get(f"{T}/looks/{n}").text for n in (1, 2, 3))


def test_a_play_the_winner_look_has_the_exact_results(unit):
    unit.start(allocation={"kind": "play_the_winner"}, max_patients=50)
    for i in range(30):
        arm = unit.enroll(f"P{i}")["arm"]
        unit.outcome(f"P{i}", int(i % (5 if arm == "verum" else 2) > 0))
    look = unit.look()
    b, a = ([arm["successes"], arm["outcomes"]] for arm in look["arms"])
    calculated = ok(unit.edc.post("/calculators/play-the-winner-analysis", json={"a": a, "b": b}))
    assert look["play_the_winner"] | {"table_probability": None} == calculated
    due = unit.enroll("next")["arm"] == "verum"
    future = {"kind": "play_the_winner", "patients": 20, "next_on_a": int(due)}
    body = {"a": a, "b": b, "future": future}
    exact = ok(unit.edc.post("/calculators/binary-prediction", json=body))["predictive_probability"]
    [comparison] = look["comparisons"]
    assert comparison["predictive_probability_posterior"] == pytest.approx(exact)
    assert comparison["predictive_probability_posterior_error"] == 0
    assert "Exact conditional test" in unit.browser("statistician").get(f"{T}/looks/1").text

    unit.outcome("next", 1)
    unit.outcome("P3", 1 - unit.patients()[3]["outcome"], "Misread")
    later = unit.look()
    assert later["play_the_winner"] is None
    assert "do not apply" in str(later["warnings"])


def _checked(unit, **how):
    assert ok(unit.statistician.post(f"{T}/check", json=how), 202)["status"] == "queued"
    unit.run_jobs()
    return ok(unit.statistician.get(f"{T}/check"))


def test_the_check_finds_a_trend_and_its_remedy_mends_it(unit):
    monitoring = {"alpha": 0.05, "sides": 2}
    design = {"max_patients": 100, "allocation": {"kind": "thompson"}, "monitoring": monitoring}
    unit.draft(**design)
    assert ok(unit.statistician.get(f"{T}/check"))["status"] == "none"
    found = _checked(unit, runs=1000, control_rates=[0.3], trend=0.4)
    assert [f["scenario"]["drift"] for f in found["findings"]] == [0, 0.4]
    assert (found["holds"], found["findings"][1]["exceeds"]) == (False, True)
    assert "exceeds its level of 0.05" in found["summary"]
    assert "re-randomisation" in found["remedies"][0]
    assert ok(unit.member("committee").get(f"{T}/check")) == found
    assert found["summary"] in unit.browser("statistician").get(f"{T}/design").text

    ok(unit.statistician.put(f"{T}/design", json=DESIGN | design | {"title": "Renamed"}))
    assert ok(unit.statistician.get(f"{T}/check")) == found
    monitoring |= {"test": "rerandomization", "replays": 19}
    ok(unit.statistician.put(f"{T}/design", json=DESIGN | design))
    assert ok(unit.statistician.get(f"{T}/check"))["status"] == "outdated"
    assert _checked(unit, runs=1000, control_rates=[0.3], trend=0.4)["holds"]
    assert unit.problems() == []


@pytest.mark.parametrize(
    ("outcome", "margin"),
    [
        ({"kind": "binary", "higher_is_better": False}, 0.15),
        ({"kind": "continuous", "higher_is_better": False}, 2),
        ({"kind": "time_to_event"}, 1.5),
        ({"kind": "time_to_event", "higher_is_better": False}, 0.7),
    ],
    ids=str,
)
def test_the_check_is_at_the_margin_and_ignores_futility_that_does_not_bind(unit, outcome, margin):
    futility = {"kind": "bounds", "z": [2.5]}
    monitoring = {"looks": [0.5, 1], "alpha": 0.1, "margin": margin, "futility": futility}
    monitoring["efficacy"] = {"kind": "power_spending", "rho": 8}
    events = {"max_events": 120} if outcome["kind"] == "time_to_event" else {}
    unit.draft(
        outcome=outcome, max_patients=200, allocation=EXTERNAL, monitoring=monitoring, **events
    )
    found = _checked(unit, runs=2000, control_rates=[0.5])
    steady = [f["type_i_error"] for f in found["findings"] if not f["scenario"]["drift"]]
    assert steady == pytest.approx([0.1] * len(steady), abs=4 * np.sqrt(0.09 / 2000))
