"""Measurements at visits: their entry, their log, and what a look is given."""

import json

from app.accounts.users import Actor
from app.trials.access import Permission
from app.trials.cuts import as_text, cut_of, from_text
from app.trials.trial import reading
from tests.support.unit import EXTERNAL, T, ok, refused

OUTCOME = {"kind": "longitudinal", "times": [2, 4, 6, 8], "unit": "kg", "minimum": 0}


def _put(unit, patient="P1", **body):
    return unit.edc.put(f"{T}/patients/{patient}/outcome", json=body)


def _series(*pairs):
    return [{"time": time, "value": value} for time, value in pairs]


def _leave(unit, patient):
    body = {"status": "lost", "reason": "Moved"}
    return ok(unit.edc.put(f"{T}/patients/{patient}/status", json=body))


def test_a_cut_and_the_dashboard_account_for_every_patient(unit):
    unit.start(outcome=OUTCOME)
    unit.enroll("finished", _series((2, 1), (4, None), (8, 4)))
    unit.enroll("under way", _series((2, 3), (4.5, 2)))
    unit.enroll("left", _series((2, 0.1), (4, 0.3)))
    unit.enroll("too few", _series((2, 1), (8, None)))
    unit.enroll("left early", _series((2, 1)))
    unit.enroll("new")
    _leave(unit, "left")
    _leave(unit, "left early")
    [(user,)] = unit.sql("SELECT id FROM users WHERE name = 'statistician'")
    actor = Actor(user, "statistician", False, None)
    with reading(unit.database, actor, "t", Permission.TAKE_LOOK) as trial:
        cut = cut_of(trial)
    assert cut.outcome == [0.5, -0.4, 0.1, None, None, None]
    assert cut.event == [1, 0, 0, 1, 0, None]
    assert cut.measurements[0] == [(2, 1), (8, 4)]
    assert cut.measurements[3:] == [[(2, 1)], [(2, 1)], []]
    assert from_text(as_text(cut)) == cut
    assert "entered" not in json.loads(as_text(cut))
    progress = ok(unit.statistician.get(f"{T}/dashboard"))["progress"]
    assert [progress[name] for name in ("outcomes", "pending", "missing")] == [2, 2, 2]
    assert unit.problems() == []


def test_visits_merge_and_only_a_change_needs_a_reason(unit):
    unit.start(outcome=OUTCOME)
    unit.enroll("P1")
    assert ok(_put(unit, time=4.5, value=5.1))["outcome"] == _series((4.5, 5.1))
    both = _series((2, 3), (4.5, 5.1))
    assert ok(_put(unit, value=both[::-1]))["outcome"] == both
    ok(_put(unit, time=2, value=3))
    assert len(unit.log("outcome_recorded")) == 2
    for change in ({"value": 6}, {"value": None}, {"value": None, "take_back": True}):
        assert refused(_put(unit, time=4.5, **change), 422) == ["reason"]
    again = _put(unit, time=4, value=6).json()["detail"]
    assert "Week 4 is already recorded as “5.1 kg, at week 4.5”, and this gives “6 kg”" in again
    ok(_put(unit, time=4, value=6, reason="Typo"))
    assert ok(_put(unit, time=6.2, value=None))["outcome"][-1] == {"time": 6, "value": None}
    assert refused(_put(unit, time=6, value=1), 422) == ["reason"]
    left = ok(_put(unit, time=2, value=None, take_back=True, reason="Another patient's"))
    assert left["outcome"] == _series((4, 6), (6, None))
    assert unit.problems() == []
    assert refused(_put(unit, value=None), 422) == ["reason"]
    emptied = ok(_put(unit, value=None, reason="Wrong patient"))
    assert (emptied["outcome"], emptied["has_outcome"]) == (None, False)
    entries = unit.log("outcome_recorded")
    assert entries[1]["facts"] == {"old": [], "new": _series((2, 3))}
    assert entries[2]["facts"] == {"old": _series((4.5, 5.1)), "new": _series((4, 6))}
    assert [entry["summary"] for entry in entries[2:5]] == [
        "Corrected week 4 from “5.1 kg, at week 4.5” to “6 kg”",
        "Recorded week 6 as “missed”",
        "Took back week 2, which was “3 kg”",
    ]
    assert unit.problems() == []


def test_verification_finds_any_column_that_differs_from_the_log(unit):
    unit.start(outcome=OUTCOME)
    changes = [
        "measurements = '[[2.0,1.0],[4.0,2.5]]'",
        "outcome = 1",
        "event = 1",
        "next_visit = 8",
    ]
    for number, change in enumerate(changes, 1):
        unit.enroll(f"P{number}", _series((2, 1), (4, 2)))
        unit.sql(f"UPDATE patients SET {change} WHERE sequence = {number}")
    differs = "The stored record of patient {} differs from the log."
    assert unit.problems() == [differs.format(number) for number in (1, 2, 3, 4)]


def test_bad_entries_are_refused_by_name(unit):
    unit.start(outcome=OUTCOME)
    unit.enroll("P1")
    for body, field, cause in [
        ({"value": 5}, "value", "which visit"),
        ({"value": []}, "value", "which visit"),
        ({"value": {"time": 2, "event": 1}}, "value", "which visit"),
        ({"time": 2, "value": "5,1"}, "value", "number"),
        ({"time": "week 2", "value": 1}, "time", "number"),
        ({"time": 2}, "value", "required"),
        ({"time": 2, "value": -1}, "value", "at least 0 kg"),
        ({"time": 2, "value": _series((2, 1))}, "value", "one number"),
        ({"time": 10, "value": 1}, "time", "before week 10"),
        ({"time": 0, "value": 1}, "time", "after week 0"),
        ({"time": -1, "value": 1}, "time", "0 or more"),
        ({"date": "2999-01-01", "value": 1}, "date", "until today"),
        ({"time": 2, "value": 1, "take_back": True}, "value", "null"),
        ({"value": None, "take_back": True}, "take_back", "needs its time"),
        ({"value": _series((2, 1), (4, "high"))}, "value.1.value", "number"),
        ({"value": _series((2, 1), (11, 1))}, "value.1.time", "too far"),
        ({"value": _series((4, 1), (5, 2))}, "value.1.time", "time 5 and time 4 both belong"),
        ({"value": _series((2, 1)) * 51}, "value", "at most 50"),
    ]:
        reply = _put(unit, **body)
        assert (refused(reply, 422), cause in reply.text) == ([field], True), reply.text
    assert unit.log("outcome_recorded") == []


def test_other_outcomes_have_no_visits(unit):
    unit.start()
    unit.enroll("P1")
    assert refused(_put(unit, time=2, value=1), 422) == ["time"]
    assert refused(_put(unit, value=_series((2, 1))), 422) == ["value"]
    assert ok(_put(unit, value=1))["visits"] is None


def test_a_visit_is_due_on_its_day_and_overdue_after_the_grace(unit):
    unit.start(outcome=OUTCOME | {"due_days": 3})
    unit.enroll("P1")

    def states():
        return " ".join(visit["state"] for visit in unit.patients()[0]["visits"])

    for days, first in (13, "upcoming"), (1, "due"), (3, "due"), (1, "overdue"):
        unit.wait(days=days)
        assert states() == f"{first} upcoming upcoming upcoming"
    assert ok(_put(unit, time=4, value=1))["next_visit"]["name"] == "Week 2"
    assert states() == "overdue done upcoming upcoming"
    assert ok(_put(unit, time=8, value=1))["next_visit"] is None
    assert states() == "missed done missed done"
    ok(_put(unit, time=2, value=1))
    assert states() == "done done missed done"


def test_a_day_becomes_a_time_from_the_day_of_enrolment(unit):
    unit.start(outcome=OUTCOME, allocation=EXTERNAL)
    unit.enroll("P1", arm="verum", enrolled_on="2020-02-20")
    patient = ok(_put(unit, date="2020-03-07", value=1))
    assert patient["outcome"] == _series((16 / 7, 1))
    days = ["2020-03-07", "2020-03-19", "2020-04-02", "2020-04-16"]
    assert [visit["date"] for visit in patient["visits"]] == days
    assert patient["due_at"] == "2020-03-19T00:00:00Z"
    assert refused(_put(unit, time=4, date="2020-04-01", value=1), 422) == ["date"]
    assert refused(_put(unit, date="2020-05-01", value=1), 422) == ["date"]
    unit.enroll("P2", arm="verum")
    assert refused(_put(unit, "P2", date="2020-03-07", value=1), 422) == ["date"]
    assert unit.patients()[1]["visits"][0]["date"] is None
    assert unit.problems() == []


def test_the_work_list_has_the_soonest_visit_first(unit):
    unit.start(outcome=OUTCOME, allocation=EXTERNAL)
    for name, day, value in [
        ("third", "2020-01-01", _series((2, 1), (4, None))),  # 12 February
        ("finished", "2020-01-01", _series((8, 1))),
        ("second", "2020-01-20", None),  # 3 February
        ("first", "2020-01-01", _series((2, 1), (6, 1))),  # 29 January
    ]:
        unit.enroll(name, value, arm="verum", enrolled_on=day)
    unit.member("nurse", "clinician")
    page = unit.browser("nurse").get(f"{T}/work").text
    order = [">first<", "Week 4", "29 Jan", ">second<", "3 Feb", ">third<", "Week 6", "12 Feb"]
    assert sorted(order, key=page.index) == order
    assert ">finished<" not in page
