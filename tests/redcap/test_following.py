"""Outcomes of every kind, covariates and withdrawals, from REDCap to the trial."""

from datetime import timedelta

from tests.support.unit import CONTINUOUS, TIMED

VISITS = {"outcome": {"kind": "longitudinal", "times": [0, 4, 8]}}


def _acts(unit, action="outcome_recorded"):
    return [(e["facts"]["old"], e["facts"]["new"], bool(e["reason"])) for e in unit.log(action)]


def _series(link):
    return [(each["time"], each["value"]) for each in link.patient("1")["outcome"]]


def test_a_changed_value_is_a_correction_with_a_reason(unit, link):
    unit.start(allocation={"kind": "randomized_play_the_winner"}, covariates=[{"name": "age"}])
    link.connect({"assignment": "group_text", "status": "withdrew", "covariates": {"age": "age"}})
    link.enroll("1")
    assert link.project.get("1", "group_text") == link.patient("1")["arm"]
    for values in {"cured": "1", "age": "40"}, {}, {"cured": "0", "age": "41"}, {"cured": "UNK"}:
        link.save("1", **values)
    assert _acts(unit) == [(None, 1, False), (1, 0, True), (0, None, True)]
    assert _acts(unit, "covariates_recorded")[1] == ({"age": 40}, {"age": 41}, True)
    link.save("1", withdrew="1")
    assert link.patient("1")["status"] == "withdrawn"
    link.save("1", withdrew="0")
    assert (link.patient("1")["status"], link.failures(), unit.problems()) == ("active", {}, [])


def test_a_code_is_never_guessed_and_a_hidden_field_is_no_blank(unit, link):
    unit.start(outcome={"kind": "binary", "higher_is_better": False})
    link.connect({"outcome": "vital"})
    link.enroll("1", vital="1")
    assert "“1” (Alive)" in link.status()["items"][0]["failure"]["detail"]
    assert link.project.get("1", "group")  # the assignment did not wait for that
    link.connect({"outcome": "vital", "codes": {"vital": {"1": "No event", "2": "1"}}})
    assert (link.patient("1")["outcome"], link.failures()) == (0, {})
    link.project.hidden.add("vital")
    link.save("1")
    assert (link.patient("1")["outcome"], link.failures()) == (0, {None: "token"})


def test_a_measurement_is_checked_and_a_code_for_missing_data_is_no_number(unit, link):
    unit.start(outcome=CONTINUOUS["outcome"] | {"maximum": 100})
    link.connect({"outcome": "score"})
    for record, score in {"1": "12,5", "2": "-99", "3": "101", "4": "high"}.items():
        link.enroll(record, score=score)
    assert [each["outcome"] for each in unit.patients()] == [12.5, None, None, None]
    assert link.failures() == {"3": "not_taken", "4": "not_taken"}


def test_of_several_follow_ups_the_first_event_counts(unit, link):
    unit.start(**TIMED)
    link.connect({"time": "seen_on"})
    link.enroll("1")
    start = unit.database.now()
    unit.wait(days=100)
    for repeat, days, event in (1, 30, "0"), (2, 60, "0"), (3, 75, "1"), (4, 90, "1"):
        link.save("1", repeat=repeat, cured=event, seen_on=f"{start + timedelta(days):%Y-%m-%d}")
    assert [(new["time"], new["event"], why) for _, new, why in _acts(unit)] == [
        (30, 0, False),
        (60, 0, False),
        (75, 1, False),
    ]
    link.save("1", repeat=5, cured="1")
    assert link.failures() == {"1": "not_taken"}


def test_visits_come_from_events(unit, link):
    unit.start(**VISITS)
    link.project.events = events = ["baseline_arm_1", "week_4_arm_1", "week_8_arm_1"]
    fields = {"outcome": None, "visits": [f"[{event}][score]" for event in events]}
    link.connect(fields)
    assert "say in which" in link.status()["failure"]["detail"]
    link.connect(fields | {"assignment": "[baseline_arm_1][group]"})
    link.enroll("1", events[0], score="10")
    link.save("1", events[1], score="-99")
    link.save("1", events[2], score="14")
    assert _series(link) == [(0, 10), (4, None), (8, 14)]
    link.save("1", events[1], score="")
    assert _series(link) == [(0, 10), (8, 14)]
    assert [why for *_, why in _acts(unit)] == [False, False, False, True]
    assert link.project.get("1", "group", events[0])
    assert (link.failures(), unit.problems()) == ({}, [])


def test_visits_come_from_a_repeating_form(unit, link):
    unit.start(**VISITS)
    link.connect({"outcome": "score", "time": "seen_on"})
    link.enroll("1")
    link.save("1", repeat=1, score="10", seen_on="0")
    link.save("1", repeat=2, score="12", seen_on="4.5")
    link.save("1", repeat=3, score="13", seen_on="5")
    assert "Duplicate visit" in link.status()["items"][0]["failure"]["detail"]
    link.save("1", repeat=3, seen_on="8")
    assert (_series(link), link.failures()) == ([(0, 10), (4.5, 12), (8, 13)], {})
