"""Adjusted analyses of a look: its frozen data, and the trace that they leave."""

import pytest

from tests.reference import cases
from tests.support.analyzing import QUICK, analyze, csv
from tests.support.unit import CONTINUOUS, EXTERNAL, TIMED, T, ok, refused, table

LISTED = f"{T}/looks/1/analyses"


def _separated(unit, **design):
    unit.start(allocation=EXTERNAL, **design)
    ok(unit.upload(table({"placebo": (3, 6), "verum": (0, 4)})))
    unit.look()


def test_a_look_s_strata_and_covariates_give_the_fit_of_r_whatever_comes_later(unit):
    trial = cases("regression", "trial")
    unit.start(
        **CONTINUOUS,
        arms=["usual", "high", "low"],
        sites=list("ABCDEFG"),
        strata=[{"name": "stage", "levels": ["I", "II", "III", "IV"]}],
        covariates=[{"name": "age"}],
        allocation=EXTERNAL,
        max_patients=200,
    )
    data = {name: trial[name] for name in ("arm", "site", "age", "stage")}
    ok(unit.upload(csv(patient_id=range(150), value=trial["score"], **data)))
    unit.look()
    ok(unit.upload("patient_id,arm,site,age,stage,value\nlate,low,A,50,I,999"))
    results = analyze(unit, LISTED, covariates=["Age", "stage"])["results"]
    means = [each["mean"] for each in results["parameters"][:-1]]
    assert means == pytest.approx(cases("regression", "linear")["mean"])
    for asked in {"covariates": ["weight"]}, {"varying_effect": True}, {"outcome": "age"}:
        assert refused(unit.statistician.post(LISTED, json=asked), 422) == [*asked]


def test_starting_and_reading_are_logged_and_reading_follows_the_role(unit):
    _separated(unit, outcome={"kind": "binary", "higher_is_better": False})
    committee, coordinator = unit.member("committee"), unit.member("coordinator")
    reply = unit.statistician.post(LISTED, json=QUICK)
    started = ok(reply, 202)
    one = reply.headers["location"].removeprefix("/api/v1")
    facts = {"look": 1, "analysis": started["id"]}
    [entry] = unit.log("analysis_started")
    assert entry["facts"] == facts | {"specification": started["specification"]}
    assert facts in [e["facts"] for e in ok(coordinator.get(f"{T}/audit"))["items"]]

    def views():
        return [e["facts"]["view"] for e in unit.log("results_viewed") if e["actor"] == "committee"]

    assert ok(committee.get(one))["results"] is None
    assert views() == []
    unit.run_jobs()
    theirs, ours = (ok(each.get(one))["results"] for each in (committee, unit.statistician))
    assert views() == [f"analysis {started['id']} of look 1"]
    assert theirs["comparisons"][0]["prob_better"] > 0.8  # fewer events, and lower is better
    # The committee may not have patients' data, and these rows would tell their arms.
    assert [(r["cautions"][0]["count"], r["cautions"][0]["rows"]) for r in (theirs, ours)] == [
        (4, []),
        (4, [7, 8, 9, 10]),
    ]
    refused(unit.statistician.delete(one), 405)
    refused(unit.statistician.delete(f"/simulations/{started['id']}"), 404)
    refused(unit.statistician.get(f"{T}/looks/2/analyses/{started['id']}"), 404)
    assert unit.problems() == []
    successor = unit.member("successor", "statistician")
    ok(successor.delete(f"{T}/members/statistician"), 204)
    refused(unit.statistician.get(one), 404)
    assert ok(successor.get(LISTED))["items"][0]["started_by"] == "statistician"


def test_awaited_outcomes_are_counted_and_lost_ones_are_missing(unit):
    unit.start(allocation=EXTERNAL, arms=["placebo", "verum", "other"])
    waiting = "P11,verum,\nP12,other,\nP13,placebo,\n"
    ok(unit.upload(table({"placebo": (3, 6), "verum": (1, 4)}) + waiting))
    ok(unit.edc.put(f"{T}/patients/P13/status", json={"status": "lost", "reason": "Moved"}))
    unit.look()
    reply = unit.statistician.post(LISTED)
    assert refused(reply, 422) == ["leave_out_missing"]
    assert "outcome is missing for patient 13" in reply.text
    assert unit.log("analysis_started") == []
    results = analyze(unit, LISTED, **QUICK, leave_out_missing=True)["results"]
    left_out = [(each["kind"], each["rows"]) for each in results["left_out"]]
    assert (results["patients"], left_out) == (10, [("awaiting", [11, 12]), ("missing", [13])])
    assert [each["kind"] for each in results["cautions"]] == ["empty_arm"]


def test_a_time_to_an_event_is_refused_by_name(unit):
    unit.start(**TIMED, allocation=EXTERNAL)
    arms = ["placebo", "verum"] * 3
    ok(unit.upload(csv(patient_id=range(6), arm=arms, time=range(1, 7), event=[1] * 6)))
    unit.look()
    reply = unit.statistician.post(LISTED)
    refused(reply, 409)
    assert "Time to" in reply.text
    assert "Time to" in unit.browser("statistician").get(LISTED).text
