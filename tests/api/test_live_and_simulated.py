"""The trial that runs is the trial that was simulated."""

import heapq
from types import SimpleNamespace

import numpy as np
import pytest

from app.design import Design
from app.planning.simulator import Simulator
from app.stats.allocation.stream import STREAMS
from app.stats.simulation.scenario import Scenario
from app.stats.stopping import RECOMMENDATIONS
from tests.support.simulating import ALLOCATIONS, FOR_A_HORIZON, THREE_ARMS
from tests.support.unit import DESIGN, TIMED, T, ok

PATIENTS = 36
TRIAL = THREE_ARMS | {"max_patients": PATIENTS}
TRIAL["outcome"] = {"kind": "binary", "higher_is_better": False}
DROPPING = {"looks": [0.33, 0.6, 1], "posterior": {"superiority": 0.999, "inferiority": 0.2}}


@pytest.fixture(autouse=True)
def _known_seed(monkeypatch):
    monkeypatch.setattr("app.trials.designs.secrets", SimpleNamespace(token_bytes=bytes))


def _enroll(unit, design, cohort, i):
    profile = cohort.profiles[0, i]
    details = {"site": design.site_of(profile), "strata": design.strata_of(profile)}
    return design.arms.index(unit.enroll(f"P{i}", **details)["arm"])


def _follow(unit, look):
    decision = {"decision": "continue", "reason": "As advised", "drop_arms": look["drop_arms"]}
    ok(unit.statistician.post(f"{T}/decisions", json=decision), 201)


def _live(unit, design, cohort):
    """Sends the cohort to the API in order of time, takes each look, and follows it."""
    queue = [(time, 1, i) for i, time in enumerate(cohort.arrivals[0])]
    arms, looks, known = [], [], 0
    while queue:
        time, arriving, i = heapq.heappop(queue)
        if arriving:
            arms.append(_enroll(unit, design, cohort, i))
            heapq.heappush(queue, (time + cohort.waits[0, i] * cohort.mean_delays[arms[i]], 0, i))
        elif cohort.lost[0, i]:
            ok(unit.edc.put(f"{T}/patients/P{i}/status", json={"status": "lost", "reason": "Gone"}))
        else:
            unit.outcome(f"P{i}", int(cohort.frailties[0, i] >= cohort.means[0, arms[i]]))
            known += 1
            if known in design.planned_outcomes and queue:
                looks.append(unit.look())
                if looks[-1]["recommendation"] != "continue":
                    return arms, looks
                _follow(unit, looks[-1])
    return arms, [*looks, unit.look()]


def _compare(unit, allocation, monitoring, success_rates):
    arms = TRIAL["arms"][: len(success_rates)]
    fields = TRIAL | {"allocation": allocation, "monitoring": monitoring, "arms": arms}
    unit.start(**fields)
    design, [(seed,)] = Design(**DESIGN | fields), unit.sql("SELECT seed FROM trials")
    delay = {"mean_delay": [2, 4, 3][: len(arms)]}
    scenario = Scenario(success_rates=success_rates, dropout=0.1, delay=delay)
    draws = [[STREAMS[1](bytes(seed), sequence) for sequence in range(1, PATIENTS + 1)]]
    cohort = Simulator(design).cohort(scenario, 1, [3])._replace(draws=np.array(draws))
    cohort = cohort._replace(profiles=scenario.cohort(design.setting, 1, True, [3]).profiles)

    runs, _ = Simulator(design).run(cohort, [3])
    arms, looks = _live(unit, design, cohort)
    assert arms == runs.arms[0, : runs.enrolled[0]].tolist()
    evidence = np.array([[arm["evidence"] for arm in look["arms"]] for look in looks], dtype=float)
    simulated = runs.look_evidence[0]
    np.testing.assert_allclose(evidence, simulated[~np.isnan(simulated).all(axis=1)], atol=1e-12)
    ending = RECOMMENDATIONS[runs.recommendations[0]].replace("continue", "complete")
    assert looks[-1]["recommendation"] == ending
    assert unit.problems() == []
    return looks


@pytest.mark.parametrize("allocation", ALLOCATIONS + FOR_A_HORIZON, ids=str)
def test_the_same_numbers_and_outcomes_give_the_same_assignments(unit, allocation, monkeypatch):
    monkeypatch.setattr("app.stats.simulation.prediction._MOST_RUNS", 500)
    rates = [0.6, 0.75] if allocation in FOR_A_HORIZON else [0.6, 0.75, 0.1]
    _compare(unit, allocation, DROPPING, rates)
    # A correction rebuilds the rule's state through the looks and the dropped arms.
    first = next(patient for patient in unit.patients() if patient["has_outcome"])
    unit.outcome(first["patient_id"], 1 - first["outcome"], "Misread")
    assert unit.problems() == []


@pytest.mark.parametrize(
    ("fields", "truth"),
    [
        (
            {"outcome": {"kind": "continuous", "higher_is_better": False}},
            {"means": [0, -0.3, 3], "sd": 1, "delay": {"mean_delay": 3}},
        ),
        (TIMED | {"max_events": 24}, {"medians": [8, 12, 0.5], "accrual_time": 20}),
    ],
    ids=["continuous", "time_to_event"],
)
def test_other_outcomes_give_the_same_looks_in_both(unit, fields, truth):
    monitoring = {"looks": [0.5, 1], "futility": {"kind": "bounds", "z": [-1.5]}}
    monitoring["stratify_by"] = ["sex"]
    fields = TRIAL | fields | {"allocation": {"kind": "minimization"}, "monitoring": monitoring}
    unit.start(**fields)
    design = Design(**DESIGN | fields)
    draws = [[STREAMS[1](bytes(32), sequence) for sequence in range(1, PATIENTS + 1)]]
    cohort = Simulator(design).cohort(Scenario(**truth), 1, [3])._replace(draws=np.array(draws))
    runs, _ = Simulator(design).run(cohort, [3])

    timed, queue = bool(design.max_events), [(t, 1, i) for i, t in enumerate(cohort.arrivals[0])]
    arms, looks, known = [], [], set()
    while len(looks) < 2:
        now, arriving, i = heapq.heappop(queue)
        if arriving:
            arms.append(_enroll(unit, design, cohort, i))
            heapq.heappush(queue, (now + cohort.waits[0, i] * cohort.mean_delays[arms[i]], 0, i))
            continue
        known.add(i)
        value = {"time": now - cohort.arrivals[0, i], "event": 1}
        unit.outcome(f"P{i}", value if timed else truth["means"][arms[i]] - cohort.noise[0, i])
        if len(known) in design.planned_outcomes:
            for j in set(range(len(arms))) - known if timed else ():
                unit.outcome(f"P{j}", {"time": now - cohort.arrivals[0, j], "event": 0})
            looks.append(unit.look())
            if not looks[-1]["final"]:
                _follow(unit, looks[-1])
    assert arms == runs.arms[0, : runs.enrolled[0]].tolist()
    assert looks[0]["drop_arms"] == ["c"]
    evidence = np.array([[arm["evidence"] for arm in look["arms"]] for look in looks], dtype=float)
    np.testing.assert_allclose(evidence, runs.look_evidence[0], atol=1e-12)
    assert unit.problems() == []


def test_an_arm_is_dropped_in_both(unit):
    looks = _compare(
        unit, {"kind": "permuted_blocks", "stratify_by": []}, DROPPING, [0.7, 0.8, 0.0]
    )
    assert [look["drop_arms"] for look in looks] == [["c"], [], []]
    assert looks[1]["arms"][2]["patients"] == looks[0]["arms"][2]["patients"]


def test_the_final_boundary_after_dropouts_is_the_same_in_both(unit):
    monitoring = {"looks": [0.5, 1], "sides": 2, "alpha": 0.01}
    *_, last = _compare(unit, {"kind": "complete"}, monitoring, [0.5, 0.5])
    simulator = Simulator(Design(**last["design"]))
    assert last["outcomes"] < PATIENTS
    assert simulator.final_boundary(1, last["outcomes"]) == pytest.approx(
        last["efficacy_z"], abs=1e-9
    )
