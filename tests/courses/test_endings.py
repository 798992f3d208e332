"""The final analysis, however a trial ends.

Boundaries that are not in closed form are from a Gauss-Legendre recursion written apart from this
code, and were confirmed with the R package mvtnorm. They are given to nine digits.
"""

import numpy as np
import pytest
from scipy import stats

from tests.support.running import FIXED_SAMPLE, Course, pooled_z
from tests.support.unit import CONTINUOUS, SINGLE_ARM, T, ok, refused


def close(value):
    return pytest.approx(value, abs=1e-5)


def ending_of(look):
    return tuple(look["ending"][name] for name in ("reason", "look", "overrun", "confirmed"))


def test_data_corrected_after_a_stop_get_a_final_analysis_in_the_stopping_looks_place(unit):
    trial = Course(unit, 200)
    trial.add(c=(22, 74), t=(38, 76))
    first = trial.look()
    trial.decide("stop")
    trial.correct("t", range(35, 38), 0)
    trial.lock()
    assert "provisional, since the data have changed" in trial.final_report()
    assert trial.get("/dashboard")["progress"]["look_due"]

    last, z = trial.look(final=True), pooled_z((22, 74), (35, 76))
    [comparison] = last["comparisons"]
    assert (comparison["z"], last["efficacy_z"]) == (close(z), close(FIXED_SAMPLE))
    assert comparison["after_stopping"]["p_value"] == close(stats.norm.sf(z))
    assert ending_of(last) == ("efficacy", 1, 0, True)
    assert (last["winner"], last["ending"]["replaces"]) == ("t", [1])
    report = trial.final_report()
    assert "stopped for efficacy at look 1, and the final data confirm it" in report
    assert "z (positive favours t) 2.534 2.059" in report
    assert not any(words in report for words in ("so far", "trial goes on", "provisional"))
    assert trial.get("/looks/1") == first
    assert trial.get("/dashboard")["results"]["remaining_looks"] == []
    assert unit.problems() == []


def test_a_final_look_is_taken_again_for_a_correction_but_not_for_a_second_click(unit):
    trial = Course(unit, 100)
    trial.add(c=(15, 50), t=(25, 50))
    assert trial.look()["recommendation"] == "stop_for_efficacy"
    for body in {}, {"final": True}:
        assert refused(trial.api.post(f"{T}/looks", json=body), 409) == []
    trial.correct("t", [0], 0)
    trial.lock()
    last = trial.look()
    assert last["comparisons"][0]["z"] == close(pooled_z((15, 50), (24, 50)))
    assert (last["final"], last["efficacy_z"]) == (True, close(FIXED_SAMPLE))
    assert (last["recommendation"], ending_of(last)) == ("complete", ("complete", None, 0, False))
    assert unit.problems() == []


def test_when_the_last_patients_are_lost_the_final_look_spends_all_that_is_left(unit):
    trial = Course(unit, 100)
    trial.add(c=(15, 47), t=(24, 47))
    trial.add_pending(c=3, t=3)
    assert not trial.look()["final"]
    trial.lose_pending()
    last = trial.look(final=True)
    assert (last["efficacy_z"], last["alpha_spent"]) == (close(FIXED_SAMPLE), 0.025)
    assert ending_of(last)[0] == "complete"
    assert "still awaited for 0" in trial.final_report()


def test_an_overrun_can_leave_a_stop_for_efficacy_unconfirmed(unit):
    trial = Course(unit, 600)
    trial.add(c=(45, 150), t=(71, 150))
    trial.add_pending(c=40, t=40)
    assert trial.look()["recommendation"] == "stop_for_efficacy"
    trial.decide("stop")
    trial.follow_up(c=20, t=10)
    last, z = trial.look(final=True), pooled_z((65, 190), (81, 190))
    assert (last["recommendation"], ending_of(last)) == ("complete", ("efficacy", 1, 80, False))
    assert last["efficacy_z"] == close(FIXED_SAMPLE)
    assert last["comparisons"][0]["after_stopping"]["p_value"] == close(stats.norm.sf(z))
    report = trial.final_report()
    assert "stopped for efficacy at look 1, but the final data do not confirm it" in report
    assert "After look 1, 80 more outcomes came in" in report
    assert "went on" not in report


def test_an_overrun_after_the_second_look_allows_for_the_first(unit):
    trial = Course(unit, 600, {"looks_at": [200, 400, 600]})
    trial.add(c=(32, 100), t=(42, 100))
    assert trial.look()["efficacy_z"] == close(3.710302873)
    trial.add(c=(32, 100), t=(48, 100))
    trial.add_pending(c=20, t=20)
    assert trial.look()["efficacy_z"] == close(2.511427481)
    trial.decide("stop")
    trial.follow_up(c=8, t=6)
    last = trial.look(final=True)
    assert last["efficacy_z"] == close(1.960275216)
    assert last["comparisons"][0]["after_stopping"]["p_value"] == close(0.009295735)


def test_no_overrun_undoes_a_stop_for_futility(unit):
    futility = {"kind": "bounds", "z": [0.5], "binding": True}
    trial = Course(unit, 400, {"looks": [0.5, 1], "futility": futility})
    trial.add(c=(40, 100), t=(42, 100))
    trial.add_pending(c=40, t=40)
    trial.look()
    trial.decide("stop")
    trial.follow_up(c=10, t=27)
    last = trial.look(final=True)
    [comparison] = last["comparisons"]
    assert comparison["z"] == close(pooled_z((50, 140), (69, 140)))
    assert (last["recommendation"], last["efficacy_z"]) == ("stop_for_futility", None)
    assert (ending_of(last), comparison["after_stopping"]) == (("futility", 1, 80, False), None)
    report = trial.final_report()
    assert "The trial stopped for futility at look 1" in report
    assert "overruled" not in report


def test_advice_that_was_overruled_is_not_why_the_trial_ended(unit):
    trial = Course(unit, 600)
    trial.add(c=(45, 150), t=(71, 150))
    trial.look()
    trial.decide("continue")
    trial.add(c=(50, 150), t=(50, 150))
    last = trial.look()
    assert ending_of(last)[:2] == ("complete", None)
    assert last["efficacy_z"] == close(1.968595641)
    assert "already crossed at look 1" in " ".join(last["warnings"])


@pytest.mark.parametrize(
    ("seen", "boundary", "advice"),
    [(False, FIXED_SAMPLE, "stop_for_efficacy"), (True, 2.179112286, "complete")],
)
def test_a_trial_cut_short_warns_and_holds_its_error_if_results_were_why(
    unit, seen, boundary, advice
):
    trial = Course(unit, 400)
    trial.add(c=(40, 100), t=(55, 100))
    trial.look()
    trial.add(c=(0, 1), t=(0, 1))
    last = trial.look(final=True, after_seeing_results=seen)
    assert (last["efficacy_z"], last["recommendation"]) == (close(boundary), advice)
    assert ending_of(last)[0] == "cut_short"
    assert "ends short of its plan" in " ".join(last["warnings"])
    assert (last["comparisons"][0]["after_stopping"] is None) == seen


def test_ending_with_nothing_new_does_not_lower_the_boundary(unit):
    trial = Course(unit, 400)
    trial.add(c=(40, 100), t=(55, 100))
    first = trial.look()
    trial.decide("stop")
    last = trial.look(final=True)
    assert (last["efficacy_z"], last["recommendation"]) == (first["efficacy_z"], "complete")


def test_the_page_asks_why_a_trial_ends_short(unit):
    trial, page = Course(unit, 400), f"{T}/looks"
    trial.add(c=(40, 100), t=(55, 100))
    assert "Why does the trial end short" not in trial.page("/looks")
    trial.look()
    trial.add(c=(0, 1), t=(0, 1))
    assert "Why does the trial end short" in trial.page("/looks")
    browser, form = unit.browser("statistician"), {"final": "true", "asks_why": "true"}
    assert "Say why the trial ends short" in browser.submit(page, form).text
    assert browser.submit(page, form | {"why": "results"}).url.path == f"{page}/2"
    assert trial.get("/looks/2")["efficacy_z"] == close(2.179112286)


def test_a_final_look_closes_enrolment(unit):
    trial = Course(unit, 200)
    trial.add(c=(10, 30), t=(12, 30))
    trial.look(final=True)
    new = {"patient_id": "late", "arm": "c"}
    for query in {}, {"overrun": True}:
        assert refused(unit.edc.post(f"{T}/patients", json=new, params=query), 409) == []
        assert refused(trial.send({"c": (1, 2)}, **query), 409) == []
    assert trial.get("")["final_look"]
    trial.lock()
    assert unit.problems() == []


def test_the_lock_shows_and_signs_how_many_are_pending(unit):
    trial = Course(unit, 200)
    trial.add_pending(c=5, t=7)
    trial.decide("stop")
    meaning = "I lock the data, knowing that more is still awaited for 12 patients"
    assert meaning in trial.page("/conduct")
    unit.browser("statistician").sign(f"{T}/lock", {"locked": "true", "reason": "Time is up"})
    assert trial.get("/conduct")["signatures"][-1]["meaning"] == meaning
    assert unit.log("data_locked")[0]["facts"] == {"pending": 12}


def test_more_patients_than_planned_are_taken_on_request_and_leave_the_plan_alone(unit):
    trial = Course(unit, 200)
    trial.add(c=(15, 50), t=(20, 50))
    trial.look()
    more = {"c": (18, 60), "t": (28, 60)}
    assert "ask for an overrun" in trial.send(more).text
    assert "to 400, and no further" in trial.send({"c": (0, 301)}, overrun=True).text
    ok(trial.send(more, overrun=True))
    last = trial.look()
    assert (last["final"], last["information_fraction"]) == (True, pytest.approx(1.1))
    assert last["efficacy_z"] == close(1.970174641)
    assert last["comparisons"][0]["after_stopping"]
    assert "The trial overran to 220 patients" in trial.final_report()
    assert unit.problems() == []


def test_a_rule_assigns_an_overrun_and_its_replay_agrees(unit):
    unit.start(max_patients=4, allocation={"kind": "randomized_play_the_winner"})
    for number in range(6):
        sent = {"json": {"patient_id": f"P{number}"}}
        if number >= 4:
            assert refused(unit.edc.post(f"{T}/patients", **sent), 409) == []
        ok(unit.edc.post(f"{T}/patients", params={"overrun": True}, **sent), 201)
        unit.outcome(f"P{number}", number % 2)
    assert ok(unit.statistician.get(f"{T}/verification"))["assignments"] == 6
    assert unit.problems() == []


def test_a_rule_that_is_laid_out_for_its_size_takes_no_overrun(unit):
    unit.start(max_patients=2, allocation={"kind": "horizon_myopic"})
    unit.enroll("1"), unit.enroll("2")
    reply = unit.edc.post(f"{T}/patients", json={"patient_id": "3"}, params={"overrun": True})
    assert (reply.status_code, "can assign no more" in reply.text) == (409, True)


def test_simons_final_count_is_found_again_for_an_overrun(unit):
    trial = Course(unit, 43, SINGLE_ARM["monitoring"], arms=["t"])
    trial.add(t=(5, 13))
    trial.look()
    ok(trial.send({"t": (10, 34)}, overrun=True))
    first = np.arange(4, 14)

    def level(count):
        return stats.binom.pmf(first, 13, 0.2) @ stats.binom.sf(count - first - 1, 34, 0.2)

    last = trial.look()
    assert level(last["efficacy_successes"]) <= 0.05 < level(last["efficacy_successes"] - 1)
    assert last["single_arm"]["after_stopping"]["p_value"] == pytest.approx(level(15))


def test_a_final_look_runs_though_a_models_information_has_fallen(unit):
    outcome = {"kind": "longitudinal", "times": [0, 2, 4], "analysis": "mixed_model"}
    trial = Course(unit, 100, outcome=outcome, max_information=400)
    chance = np.random.default_rng(1)

    def add(numbers, sd):
        slopes = {i: chance.normal(0, sd) for i in numbers}
        rows = (
            f"P{i},{'ct'[i % 2]},{t},{slope * t + chance.normal(0, 0.1):.4f}\n"
            for i, slope in slopes.items()
            for t in outcome["times"]
        )
        ok(unit.upload("patient_id,arm,time,value\n" + "".join(rows)))

    add(range(20), 0.2)
    first = trial.look()
    add(range(20, 100), 0.9)
    trial.decide("stop")
    trial.lock()
    last = trial.look(final=True)
    assert last["information_fraction"] < first["information_fraction"]
    assert (last["outcomes"], last["alpha_spent"]) == (100, 0.025)
    assert "c: 50 of 50 patients" in trial.final_report()


@pytest.mark.parametrize(
    ("design", "rows"),
    [
        ({}, "patient_id,arm,outcome\n1,t,1\n2,t,0\n"),
        (CONTINUOUS, "patient_id,arm,value\n1,t,5\n2,t,5\n3,c,5\n4,c,5\n"),
        (
            {"outcome": {"kind": "time_to_event"}, "max_events": 9},
            "patient_id,arm,time,event\n1,t,1,0\n2,c,2,0\n",
        ),
        ({}, None),
    ],
    ids=["one arm", "no variance", "no events", "nobody"],
)
def test_a_trial_with_nothing_to_test_still_gets_a_final_look_and_a_report(unit, design, rows):
    trial = Course(unit, 30, **design)
    if rows:
        ok(unit.upload(rows))
    assert (
        "first record the decision to stop"
        in trial.api.post(f"{T}/looks", json={"final": True}).text
    )
    trial.decide("stop")
    trial.lock()
    last = trial.look()
    assert (last["final"], last["recommendation"], last["winner"]) == (True, "complete", None)
    assert last["warnings"]
    assert "The trial ended short of its plan" in trial.final_report()
    assert unit.problems() == []


def test_a_clinician_enrols_an_overrun_only_by_saying_so(unit):
    unit.start(max_patients=2)
    unit.member("clinician")
    unit.enroll("1"), unit.enroll("2")
    ward, new = unit.browser("clinician"), {"patient_id": "3"}
    assert "Enrol beyond the plan" in ward.get(f"{T}/work").text
    assert "as an overrun" in ward.get(f"{T}/enroll").text
    assert ward.submit(f"{T}/patients", new).status_code == 409
    assert 'name="overrun"' in ward.submit(f"{T}/enroll", new | {"overrun": "true"}).text
    assert ward.submit(f"{T}/patients", new | {"overrun": "true"}).url.path == f"{T}/patients/3"
    assert "beyond the planned size" in unit.log("patient_enrolled")[-1]["summary"]
