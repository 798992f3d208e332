import pytest
from scipy import stats

from app.trials import looks
from tests.support.unit import EXTERNAL, T, ok, refused, table


def _start(unit, counts, **design):
    unit.start(allocation=EXTERNAL, arms=list(counts), **design)
    ok(unit.upload(table(counts)))


def _decide(client, decision, **more):
    return client.post(f"{T}/decisions", json={"decision": decision, "reason": "Minuted", **more})


@pytest.mark.parametrize(
    ("arm", "sides", "final", "recommendation"),
    [
        (14, 1, False, "continue"),
        (14, 1, True, "complete"),
        (25, 1, False, "stop_for_efficacy"),
        (25, 2, True, "stop_for_efficacy"),
        (0, 1, False, "continue"),
        (0, 2, False, "stop_for_harm"),
    ],
)
def test_the_recommendation(unit, arm, sides, final, recommendation):
    _start(unit, {"placebo": (12, 25), "verum": (arm, 25)}, monitoring={"sides": sides})
    look = unit.look(final=final)
    assert look["recommendation"] == recommendation
    assert (look["comparisons"][0]["predictive_probability"] is None) == final
    assert ok(unit.statistician.get(T))["status"] == "enrolling"


def test_a_look_stays_as_it_was_after_a_correction(unit):
    _start(unit, {"placebo": (5, 20), "verum": (10, 20)})
    look = ok(unit.statistician.post(f"{T}/looks"), 201)
    unit.outcome("P1", 0, "Corrected")
    assert ok(unit.statistician.get(f"{T}/looks"))["items"] == [look]
    assert ok(unit.statistician.get(f"{T}/looks/1/data"))["items"][0]["outcome"] == 1
    refused(unit.statistician.get(f"{T}/looks/2"), 404)
    assert unit.problems() == []


def test_a_look_needs_something_new_to_compare(unit):
    unit.start(allocation=EXTERNAL)
    assert "no outcome" in unit.statistician.post(f"{T}/looks").json()["detail"]
    unit.enroll("1", 1, arm="placebo")
    assert "verum" in unit.statistician.post(f"{T}/looks").json()["detail"]
    unit.enroll("2", 1, arm="verum")
    assert unit.look()["comparisons"][0]["z"] == 0
    assert "no new information" in unit.statistician.post(f"{T}/looks").json()["detail"]
    unit.enroll("3", 0, arm="verum")
    assert unit.look(final=True)["number"] == 2
    refused(unit.statistician.post(f"{T}/looks"), 409)


def test_the_first_two_patients_of_the_largest_trial_get_a_finite_boundary(unit):
    _start(unit, {"placebo": (0, 1), "verum": (1, 1)}, max_patients=200_000)
    # So far out, O'Brien-Fleming spending gives z(1 - alpha/2) / sqrt(t) to five digits.
    assert unit.look()["efficacy_z"] == pytest.approx(stats.norm.isf(0.0125) / 1e-5**0.5, rel=1e-5)


def test_several_arms_share_alpha_and_an_empty_arm_has_no_z(unit):
    _start(unit, {"placebo": (10, 30), "low": (20, 30), "high": (0, 0)})
    look = unit.look(final=True)
    assert look["efficacy_z"] == pytest.approx(stats.norm.isf(0.025 / 2))
    assert look["alpha_spent"] == pytest.approx(0.025)
    assert [(c["arm"], c["crossed"]) for c in look["comparisons"]] == [
        ("low", "efficacy"),
        ("high", None),
    ]
    assert look["comparisons"][1]["z"] is None


def test_losses_are_counted_and_bring_the_final_look_forward(unit):
    _start(unit, {"placebo": (2, 4), "verum": (2, 4)}, max_patients=10)
    unit.enroll("lost", arm="verum")
    unit.enroll("late", arm="verum")
    ok(unit.edc.put(f"{T}/patients/lost/status", json={"status": "lost", "reason": "No reply"}))
    look = unit.look()
    assert [look["arms"][1][name] for name in ("patients", "outcomes", "pending", "missing")] == [
        6,
        4,
        1,
        1,
    ]
    assert [planned["outcomes"] for planned in look["remaining_looks"]] == [9]
    unit.outcome("late", 1)
    assert ok(unit.statistician.get(f"{T}/dashboard"))["progress"]["look_due"]
    last = unit.look()
    assert (last["final"], last["information_fraction"], last["alpha_spent"]) == (True, 0.9, 0.025)


def test_a_stop_closes_enrolment_but_not_follow_up(unit):
    _start(unit, {"placebo": (5, 20), "verum": (10, 20)})
    unit.enroll("pending", arm="verum")
    committee = unit.member("committee")
    unit.look()
    assert refused(_decide(committee, "stop", look=2), 422) == ["look"]
    ok(_decide(committee, "continue"), 201)
    assert ok(_decide(committee, "stop", look=1), 201)["look"] == 1
    refused(unit.edc.post(f"{T}/patients", json={"patient_id": "new", "arm": "verum"}), 409)
    refused(unit.upload(table({"verum": (1, 1)}, start=90)), 409)
    refused(_decide(committee, "continue"), 409)
    refused(unit.statistician.post(f"{T}/resume", json={"reason": "x"}), 409)
    unit.outcome("pending", 1)
    assert unit.look()["final"]
    assert [d["decision"] for d in ok(committee.get(f"{T}/decisions"))["items"]] == [
        "continue",
        "stop",
    ]
    assert unit.problems() == []


def _meanwhile(monkeypatch, act):
    analyze = looks.analyze

    def interrupted(*arguments, **options):
        monkeypatch.setattr(looks, "analyze", analyze)
        act()
        return analyze(*arguments, **options)

    monkeypatch.setattr(looks, "analyze", interrupted)


def test_enrolment_goes_on_while_a_look_is_computed(unit, monkeypatch):
    _start(unit, {"placebo": (5, 20), "verum": (10, 20)})
    _meanwhile(monkeypatch, lambda: unit.enroll("meanwhile", 1, arm="verum"))
    assert unit.look()["outcomes"] == 40
    assert unit.problems() == []


def test_of_two_looks_at_once_one_is_stored(unit, monkeypatch):
    _start(unit, {"placebo": (5, 20), "verum": (10, 20)})
    _meanwhile(monkeypatch, unit.look)
    refused(unit.statistician.post(f"{T}/looks"), 409)
    assert ok(unit.statistician.get(f"{T}/looks"))["total"] == 1


def test_the_dashboard_counts_by_arm_however_thinned(unit):
    _start(unit, {"placebo": (100, 301), "verum": (50, 200)}, max_patients=600)
    dashboard = ok(unit.statistician.get(f"{T}/dashboard"))
    allocation, progress = dashboard["results"]["allocation"], dashboard["progress"]
    assert (allocation[0], allocation[-1]) == ([3, 0], [301, 200])
    assert (progress["patients"], progress["events"], progress["enrollment"][-1][1]) == (
        501,
        150,
        501,
    )
