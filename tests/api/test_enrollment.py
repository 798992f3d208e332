import random

import pytest

from app.stats.allocation import RULES
from app.trials import trial as trial_module
from tests.support.unit import EXTERNAL, T, ok, refused

ASSIGNING = [
    kind for kind, rule in RULES.items() if not rule.external and rule.outcome_kind == "binary"
]


def _post(unit, **body):
    return unit.edc.post(f"{T}/patients", json=body)


def test_the_same_request_gets_the_same_reply_even_after_the_trial_closes(unit):
    unit.start()
    first = unit.enroll("007")
    assert (first["patient_id"], first["sequence"]) == ("007", 1)
    assert ok(_post(unit, patient_id="007")) == first
    ok(
        unit.statistician.post(f"{T}/decisions", json={"decision": "stop", "reason": "Funding"}),
        201,
    )
    assert ok(_post(unit, patient_id="007")) == first
    refused(_post(unit, patient_id="008"), 409)
    assert len(unit.log("patient_enrolled")) == 1


def test_other_details_for_an_enrolled_patient_conflict(unit):
    unit.start(sites=["North", "South"])
    unit.enroll("ab-1", site="North")
    assert refused(_post(unit, patient_id="ab-1", site="South"), 409) == ["patient_id"]
    assert refused(_post(unit, patient_id="AB-1", site="North"), 409) == ["patient_id"]
    assert len(unit.patients()) == 1


def test_a_draft_a_paused_and_a_full_trial_take_nobody(unit):
    unit.draft(max_patients=2)
    refused(_post(unit, patient_id="1"), 409)
    ok(unit.statistician.post(f"{T}/activate"))
    unit.enroll("1")
    ok(unit.statistician.post(f"{T}/pause", json={"reason": "Supply"}))
    refused(_post(unit, patient_id="2"), 409)
    unit.outcome("1", 1)
    ok(unit.statistician.post(f"{T}/resume", json={"reason": "Supplied"}))
    assert unit.enroll("2")["sequence"] == 2
    refused(_post(unit, patient_id="3"), 409)
    assert unit.problems() == []


def test_bad_details_are_named_and_use_up_no_sequence_number(unit):
    unit.start(sites=["North", "South"])
    for patient_id in ("", " ", "x" * 65, "a\0b", "a\u200bb", "..", "a/../b", 7, None):
        assert refused(_post(unit, patient_id=patient_id, site="North"), 422) == ["patient_id"]
    assert refused(_post(unit, patient_id="1"), 422) == ["site"]
    assert refused(_post(unit, patient_id="1", site="East"), 422) == ["site"]
    assert refused(_post(unit, patient_id="1", site="North", arm="verum"), 422) == ["arm"]
    assert unit.enroll("1", site="north")["sequence"] == 1


def test_an_identifier_may_hold_slashes_and_any_script(unit):
    unit.start()
    for patient_id in ("01/003", "Zoë 7", "患者-1", "x/outcome"):
        unit.enroll(patient_id, 1)
        assert ok(unit.edc.get(f"{T}/patients/{patient_id}"))["outcome"] == 1


def test_a_trial_randomised_elsewhere_takes_the_arm_with_the_patient(unit):
    unit.start(allocation=EXTERNAL)
    assert refused(_post(unit, patient_id="1"), 422) == ["arm"]
    assert unit.enroll("1", arm="Verum")["arm"] == "verum"
    refused(_post(unit, patient_id="1", arm="placebo"), 409)


def test_a_failure_before_the_commit_leaves_no_trace(unit, monkeypatch):
    unit.start(allocation={"kind": "permuted_blocks"})
    save = trial_module.Trial.save

    def save_and_fail(trial):
        save(trial)
        raise RuntimeError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(trial_module.Trial, "save", save_and_fail)
        with pytest.raises(RuntimeError, match="power cut"):
            _post(unit, patient_id="1")
    assert unit.patients() == []
    assert unit.enroll("2")["sequence"] == 1
    assert unit.problems() == []


def test_patients_are_paged_and_searched(unit):
    unit.start()
    for number in range(12):
        unit.enroll(f"p_{number}" if number else "p%", value=number % 2 or None)

    def found(**query):
        page = ok(unit.edc.get(f"{T}/patients", params=query))
        return [item["sequence"] for item in page["items"]], page["total"]

    assert found(limit=2, offset=9) == ([10, 11], 12)
    assert found(search="%") == ([1], 1)
    assert found(search="P_1", pending=True) == ([11], 1)
    assert refused(unit.edc.get(f"{T}/patients?limit=1001"), 422) == ["limit"]


@pytest.mark.parametrize("rule", ASSIGNING, ids=str)
def test_late_corrected_and_retracted_outcomes_all_replay(unit, rule):
    outcome = {"kind": "binary", "higher_is_better": False}
    arms = ["a", "b"] if rule.startswith("horizon") else ["a", "b", "c"]
    unit.start(allocation={"kind": rule}, arms=arms, sites=["N"], outcome=outcome)
    chance, assigned = random.Random(rule), []
    for number in range(30):
        assigned.append(unit.enroll(str(number))["arm"])
        for _ in range(2):
            unit.outcome(str(chance.randint(0, number)), chance.choice([0, 1, None]), "Checked")
    assert [patient["arm"] for patient in unit.patients()] == assigned
    verification = ok(unit.statistician.get(f"{T}/verification"))
    assert (verification["problems"], verification["assignments"]) == ([], 30)
