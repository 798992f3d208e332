"""Eligibility, flags, pauses, amendments, signatures, the lock and final unblinding."""

import re

from tests.support.pages import words
from tests.support.unit import T, ok, refused

WHY = {"reason": "Because"}
STOP = {"decision": "stop"} | WHY
SITES = {"sites": ["North", "South"]}
CRITERIA = ["Is 18 or over", "Has consented"]


def enrolling(unit, patient_id="1", **details):
    return unit.edc.post(f"{T}/patients", json={"patient_id": patient_id, **details})


def test_nobody_is_assigned_until_every_criterion_is_confirmed(unit):
    unit.start(eligibility=CRITERIA)
    assert refused(enrolling(unit), 422) == ["eligibility"] * 2
    assert "Not confirmed: Has consented" in enrolling(unit, eligibility=CRITERIA[:1]).text
    first = unit.enroll("1", eligibility=CRITERIA)
    assert first["sequence"] == 1
    more = {"eligibility": [*CRITERIA, "Is not pregnant"]} | WHY
    ok(unit.member("coordinator").post(f"{T}/amendments/wording", json=more), 201)
    refused(enrolling(unit, "2", eligibility=CRITERIA), 422)
    assert ok(enrolling(unit, eligibility=CRITERIA)) == first
    unit.enroll("2", eligibility=True)
    assert [e["facts"]["criteria_confirmed"] for e in unit.log("patient_enrolled")] == [2, 3]
    assert refused(unit.statistician.post(f"{T}/amendments/wording", json=more), 422) == []
    assert unit.problems() == []


def test_a_flagged_patient_stays_as_they_were_randomised(unit):
    unit.start(strata=[{"name": "sex", "levels": ["f", "m"]}])
    for number in range(1, 9):
        unit.enroll(str(number), number % 2, strata={"sex": "f"})
    before, coordinator = unit.patients(), unit.member("coordinator")
    wrong = {"flag": "wrong_stratum", "strata": {"sex": "M"}} | WHY
    ok(unit.edc.put(f"{T}/patients/1/flag", json=wrong))
    for number, flag in (2, "randomized_in_error"), (3, "randomized_in_error"), (3, None):
        ok(coordinator.put(f"{T}/patients/{number}/flag", json={"flag": flag} | WHY))
    assert [patient | {"flag": None} for patient in unit.patients()] == before
    assert ok(unit.edc.get(f"{T}/patients?flagged=true"))["total"] == 2
    conduct = ok(coordinator.get(f"{T}/conduct"))
    assert conduct["flags"] == {"1": "wrong_stratum", "2": "randomized_in_error"}
    assert "sex" not in str(conduct)
    assert unit.log("patient_flagged")[0]["summary"].endswith("truly sex: m")
    found = ok(coordinator.get(f"{T}/audit?search=3&action=patient_flagged"))
    assert [entry["facts"]["new"] for entry in found["items"]] == ["randomized_in_error", None]
    assert unit.look()["outcomes"] == 8
    assert unit.problems() == []


def test_a_site_is_paused_and_resumed_apart_from_the_trial(unit):
    unit.start(**SITES)
    south, first = unit.member("clinician", site="South"), unit.enroll("1", site="North")
    ok(unit.statistician.post(f"{T}/pause", json={"site": "north"} | WHY))
    refused(unit.statistician.post(f"{T}/pause", json={"site": "North"} | WHY), 409)
    assert "paused at North" in enrolling(unit, "2", site="North").text
    assert ok(enrolling(unit, site="North")) == first
    unit.outcome("1", 1)
    unit.enroll("2", site="South")
    assert ok(south.get(T))["paused_sites"] == []
    for act in "pause", "resume":
        assert ok(unit.statistician.post(f"{T}/{act}", json=WHY))["paused_sites"] == ["North"]
    ok(unit.statistician.post(f"{T}/resume", json={"site": "North"} | WHY))
    unit.enroll("3", site="North")
    assert unit.problems() == []


def test_a_lock_holds_the_data_and_comes_before_unblinding(unit):
    unit.start(blinding="double")
    first = unit.enroll("0")
    for number in range(1, 9):
        unit.enroll(str(number), number % 2)
    statistician, coordinator = unit.statistician, unit.member("coordinator")
    refused(coordinator.post(f"{T}/lock", json=WHY), 409)
    ok(statistician.post(f"{T}/decisions", json=STOP), 201)
    refused(statistician.post(f"{T}/unblinding", json=WHY), 409)
    assert ok(coordinator.post(f"{T}/lock", json=WHY))["locked"]
    before = unit.patients()
    for reply in (
        unit.edc.put(f"{T}/patients/0/outcome", json={"value": 1}),
        unit.edc.post(f"{T}/outcomes", json={"items": [{"patient_id": "0", "value": 1}]}),
        unit.edc.put(f"{T}/patients/0/status", json={"status": "lost"} | WHY),
        unit.edc.put(f"{T}/patients/0/flag", json={"flag": "randomized_in_error"} | WHY),
        unit.upload("patient_id,outcome\n0,1"),
        statistician.post(f"{T}/amendments/wording", json={"title": "New"} | WHY),
    ):
        refused(reply, 409)
        assert "locked" in reply.text
    assert unit.patients() == before
    ok(coordinator.post(f"{T}/unlock", json=WHY))
    unit.outcome("0", 1)
    ok(coordinator.post(f"{T}/lock", json=WHY))
    assert unit.look(final=True)["outcomes"] == 9
    assert "arm" not in unit.patients()[0]
    ok(statistician.post(f"{T}/unblinding", json=WHY))
    assert unit.patients() == ok(statistician.get(f"{T}/patients"))["items"]
    assert "arm" not in ok(coordinator.get(f"{T}/patients/0"))
    assert ok(enrolling(unit, "0")) == first
    conduct = ok(coordinator.get(f"{T}/conduct"))
    assert conduct["signatures"] == []
    assert all(re.fullmatch(r"token \d+", event["via"]) for event in conduct["events"])
    assert unit.problems() == []


def test_in_a_browser_each_grave_act_is_signed_or_not_done(unit):
    unit.draft(blinding="double", **SITES)
    unit.sql("UPDATE users SET full_name = 'The Statistician' WHERE name = 'statistician'")
    browser = unit.browser("statistician")
    stale = {"seen": ok(unit.statistician.get(T))["revision"] - 1}
    assert "changed while you were reading" in words(browser.sign(f"{T}/activate", stale), 409)
    acts = [
        ("activate", {}, "trial_activated"),
        ("sites", {"name": "East"} | WHY, "design_changed"),
        ("wording", {"title": "Named"} | WHY, "design_changed"),
        ("size", {"max_patients": 120} | WHY, "design_changed"),
        ("decisions", STOP, "status_changed"),
        ("lock", {"locked": "true"} | WHY, "data_locked"),
        ("unblinding", WHY, "trial_unblinded"),
        ("lock", WHY, "data_unlocked"),
    ]
    for path, fields, action in acts:
        revision = ok(unit.statistician.get(T))["revision"]
        assert browser.submit(f"{T}/{path}", fields).status_code in {403, 422}, path
        wrong = browser.submit(f"{T}/{path}", fields | {"password": "not mine"})
        assert "password is wrong" in words(wrong, 422), path
        assert ok(unit.statistician.get(T))["revision"] == revision
        words(browser.sign(f"{T}/{path}", fields))
        *_, act, signature = unit.log()
        assert (act["action"], signature["action"]) == (action, "signed")
        assert signature["facts"]["content_hash"] == act["hash"]
    shown = words(browser.get(f"{T}/conduct"))
    assert shown.count("The Statistician (statistician)") == len(acts)
    assert "I confirm that the data are complete" in shown
    assert unit.problems() == []
