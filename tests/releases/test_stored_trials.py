"""Trials that a release stored go on in this one, and what they had frozen stays as it was."""

import random

import pytest
from sqlalchemy import select

from app.accounts.log import verify_account_log
from app.design import Design, Monitoring
from app.store.tables import looks
from app.trials.trial import parse_design
from app.trials.verification import verify_installation
from tests.releases.kept import RELEASES, only_fields_of, opened
from tests.releases.make import WHY, newcomer, outcome
from tests.support.unit import ok


@pytest.fixture(params=RELEASES)
def kept(request, app, database_url, tmp_path):
    """Every rule and every kind of outcome, each after one look."""
    with opened(request.param, app, database_url, tmp_path) as trials:
        yield trials


@pytest.fixture(params=RELEASES)
def eventful(request, app, database_url, tmp_path):
    """Trials that did not go to plan."""
    with opened(f"more/{request.param}", app, database_url, tmp_path) as trials:
        yield trials


def _frozen(kept):
    with kept.database.read() as connection:
        return set(connection.execute(select(looks)))


def _problems(kept):
    return [each.problems for each in verify_installation(kept.database, None) if not each.ok]


def _last_amendment(kept, path):
    entries = ok(kept.statistician.get(f"{path}/audit", params={"action": "design_changed"}))
    return entries["items"][-1]["facts"]


def _replies_stand(kept, *endings):
    for path, reply in kept.replies.items():
        if path.endswith(endings or ""):
            assert only_fields_of(reply, ok(kept.statistician.get(path))) == reply, path


def test_each_is_amended_corrected_enrolled_into_looked_at_and_verified(kept):
    statistician, edc, chance = kept.statistician, kept.edc, random.Random(2)
    _replies_stand(kept)
    frozen = _frozen(kept)
    for design in (reply for path, reply in kept.replies.items() if path.endswith("/design")):
        path = f"/trials/{design['id']}"
        if design["id"] == "blind":  # that one is stopped and locked
            ok(statistician.post(f"{path}/unlock", json=WHY))
        else:
            ok(edc.post(f"{path}/patients", json=newcomer(design, 99)), 201)
            ok(edc.put(f"{path}/patients/099/outcome", json={"value": outcome(design, chance)}))
        ok(statistician.post(f"{path}/amendments/wording", json={"title": "New"} | WHY), 201)
        assert _last_amendment(kept, path) == {"old": {"title": ""}, "new": {"title": "New"}}
        corrected = {"value": outcome(design, chance)} | WHY
        ok(edc.put(f"{path}/patients/001/outcome", json=corrected))
        if design["id"] != "blind":
            assert ok(statistician.post(f"{path}/looks", json={"final": True}), 201)["number"] == 2
        [first] = kept.replies[f"{path}/looks"]["items"]
        assert only_fields_of(first, ok(statistician.get(f"{path}/looks/1"))) == first
    _replies_stand(kept, "/looks/1/data")
    assert frozen < _frozen(kept)
    assert _problems(kept) == []
    with kept.database.read() as connection:
        assert verify_account_log(connection) == []


def test_a_change_of_size_logs_that_alone(kept):
    for name in "thompson", "minimization", "horizon_myopic":
        path = f"/trials/{name}"
        ok(kept.statistician.post(f"{path}/amendments", json={"max_patients": 40} | WHY), 201)
        assert _last_amendment(kept, path)["new"] == {"max_patients": 40}
    assert _problems(kept) == []


def test_a_check_that_a_later_release_adds_does_not_reach_what_is_stored(kept, monkeypatch):
    def refuse_all(self):
        self.refuse([("id", "A new check.")])

    parse_design.cache_clear()
    for model in Design, Monitoring:
        monkeypatch.setattr(model, "check", refuse_all)
    _replies_stand(kept, "/design", "/looks")
    path = "/trials/minimization"
    ok(kept.statistician.post(f"{path}/amendments/wording", json={"title": "New"} | WHY), 201)
    ok(kept.statistician.post(f"{path}/sites", json={"name": "South"} | WHY), 201)
    assert _problems(kept) == []


def test_a_design_check_stands_until_something_that_bears_on_it_changes(eventful):
    statistician, path = eventful.statistician, "/trials/checked"
    _replies_stand(eventful)
    wording = {"title": "New", "low_kits": 9, "eligibility": ["Has consented"]}
    ok(statistician.post(f"{path}/amendments/wording", json=wording | WHY), 201)
    ok(statistician.post(f"{path}/sites", json={"name": "South"} | WHY), 201)
    assert ok(statistician.get(f"{path}/check"))["status"] == "done"
    ok(statistician.post(f"{path}/amendments", json={"max_patients": 120} | WHY), 201)
    assert ok(statistician.get(f"{path}/check"))["status"] == "outdated"


def test_a_stored_final_look_has_closed_enrolment_and_can_be_taken_again(eventful):
    statistician, path = eventful.statistician, "/trials/final_early"
    reply = eventful.edc.post(f"{path}/patients", json={"patient_id": "new", "arm": "verum"})
    assert (reply.status_code, "final look has been taken" in reply.text) == (409, True)
    last = ok(statistician.post(f"{path}/looks", json={"final": True}), 201)
    assert sum(arm["patients"] for arm in last["arms"]) == 62
    assert _problems(eventful) == []


def test_a_stored_overrun_is_told_truly_once_its_final_look_is_taken_again(eventful):
    last = ok(eventful.statistician.post("/trials/overrun/looks", json={"final": True}), 201)
    assert [last["ending"][name] for name in ("reason", "look", "overrun")] == ["efficacy", 1, 80]
    assert last["efficacy_z"] == pytest.approx(1.959964)
    assert "The analysis has been corrected since look 2" in " ".join(last["warnings"])
    _replies_stand(eventful, "/looks/1/data")
    assert _problems(eventful) == []


def test_a_stored_drop_gets_concurrent_controls_and_the_next_look_says_so(eventful):
    last = ok(eventful.statistician.post("/trials/dropped/looks", json={"final": True}), 201)
    assert (last["comparisons"][1]["outcomes"], last["comparisons"][1]["z"]) == ([100, 100], 0)
    assert "only with controls enrolled while it was open" in " ".join(last["warnings"])
    assert _problems(eventful) == []


def test_a_stored_change_of_size_brings_back_no_look(eventful):
    dashboard = ok(eventful.statistician.get("/trials/resized/dashboard"))
    assert [look["outcomes"] for look in dashboard["results"]["remaining_looks"]] == [600]
