"""What is known before a look, and which planned look a real one stands for."""

import pytest
from scipy import stats

from tests.support.running import Course
from tests.support.unit import T, ok, refused, table


def test_readiness_tells_of_stale_follow_up_before_a_look_on_the_dead_alone(unit):
    trial = Course(unit, 400, outcome={"kind": "time_to_event"}, max_events=200)
    rows = (f"P{i},{'ct'[i % 2]},{f'{i + 1},1' if i < 107 else ','}\n" for i in range(400))
    ok(unit.upload("patient_id,arm,time,event\n" + "".join(rows)))
    ready = trial.get("/looks/readiness")
    assert [ready[name] for name in ("outcomes", "pending", "stale", "planned_look")] == [
        107,
        293,
        293,
        1,
    ]
    # Lan and DeMets's function of O'Brien and Fleming's type.
    spent = 2 * stats.norm.sf(stats.norm.isf(0.0125) / (107 / 200) ** 0.5)
    assert (ready["alpha_spent_before"], ready["alpha_spent"]) == (0, pytest.approx(spent))
    assert ok(unit.member("coordinator").get(f"{T}/looks/readiness")) == ready
    assert refused(unit.edc.get(f"{T}/looks/readiness"), 403) == []
    for path in "/looks/readiness", "/looks":
        assert "Follow-up is out of date for 293 of 400 patients" in trial.page(path)
    assert trial.look()["alpha_spent"] == pytest.approx(spent)


def test_an_outcome_is_overdue_only_once_it_was_due(unit):
    trial = Course(unit, 100, outcome={"kind": "binary", "due_days": 28})
    trial.add_pending(c=2, t=3)
    assert trial.get("/looks/readiness")["overdue"] == 0
    unit.wait(days=29)
    assert trial.get("/looks/readiness")["overdue"] == 5


def test_a_look_at_an_earlier_day_counts_what_had_been_entered_by_then(unit):
    trial = Course(unit, 100)
    trial.add(c=(4, 10), t=(6, 10))
    trial.add_pending(c=2, t=2)
    day = unit.database.now().date().isoformat()
    unit.wait(days=3)
    trial.follow_up(c=2, t=0)
    trial.add(c=(5, 5), t=(0, 5))
    ready, look = trial.get("/looks/readiness", cut_date=day), trial.look(cut_date=day)
    assert (ready["patients"], ready["outcomes"], ready["pending"]) == (24, 20, 4)
    assert [(a["patients"], a["events"], a["pending"]) for a in look["arms"]] == [
        (12, 4, 2),
        (12, 6, 2),
    ]
    assert trial.get("/looks/1/data")["total"] == 24
    assert "24 of at most 100 patients" in trial.page("/reports/looks/1/closed")
    assert unit.problems() == []


@pytest.mark.parametrize(
    ("count", "planned"), [(23, None), (24, 1), (54, 1), (55, 2), (94, 3), (160, 4)]
)
def test_a_look_stands_for_the_planned_one_within_a_quarter_of_the_gap(unit, count, planned):
    looks_at = [32, 62, 92, 120, 164]
    trial = Course(unit, 164, {"looks_at": looks_at})
    trial.add(c=(5, count // 2), t=(5, count - count // 2))
    assert trial.get("/looks/readiness")["planned_look"] == planned
    look = trial.look()
    assert look["planned_look"] == planned
    assert [each["outcomes"] for each in look["remaining_looks"]] == looks_at[planned or 0 :]
    asked = {"looks_at": looks_at, "taken": [{"information": count, "z": 0}]}
    calculated = ok(trial.api.post("/calculators/monitoring", json=asked))
    assert calculated["looks"][0]["planned_look"] == planned
    assert [each["efficacy_z"] for each in calculated["remaining_looks"]] == pytest.approx(
        [each["efficacy_z"] for each in look["remaining_looks"]]
    )


def test_a_look_that_stands_for_a_futility_only_one_has_no_efficacy_boundary(unit):
    schedule = {"looks": [0.5, 1], "efficacy": {"kind": "custom_spending", "levels": [0, 0.025]}}
    trial = Course(unit, 200, schedule)
    ok(unit.upload(table({"c": (14, 52), "t": (30, 52)})))
    look = trial.look()
    assert look["comparisons"][0]["z"] > 3.1
    assert (look["efficacy_z"], look["recommendation"], look["alpha_spent"]) == (
        None,
        "continue",
        0,
    )
    asked = schedule | {"max_information": 200, "taken": [{"information": 104, "z": 3.2}]}
    assert ok(trial.api.post("/calculators/monitoring", json=asked))["recommendation"] == "continue"
