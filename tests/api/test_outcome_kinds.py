"""Measurements and times to an event: their designs, their entry and their files."""

import pytest

from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, TIMED, T, ok, refused

RPW = {"kind": "randomized_play_the_winner"}
REPLAYED = {"test": "rerandomization"}


def _put(unit, value, **rest):
    return unit.edc.put(f"{T}/patients/P1/outcome", json={"value": value} | rest)


def test_parts_that_do_not_fit_are_refused_by_name(unit):
    lower = {"outcome": {"kind": "binary", "higher_is_better": False}}
    bounds, custom = {"kind": "bounds", "z": [0, 0]}, {"kind": "custom_spending"}
    for design, monitoring, field in [
        (CONTINUOUS | {"allocation": RPW}, {}, "allocation.kind"),
        (CONTINUOUS, {"posterior": {}}, "monitoring.posterior"),
        (CONTINUOUS | {"max_events": 5}, {}, "max_events"),
        ({"outcome": {"kind": "continuous", "minimum": 1, "maximum": 1}}, {}, "outcome.maximum"),
        (TIMED | {"max_events": None}, {}, "max_events"),
        (TIMED | {"max_events": 101}, {}, "max_events"),
        (TIMED | {"max_events": 2}, {"looks": [0.1, 1]}, "monitoring.looks"),
        (TIMED, {"margin": -1}, "monitoring.margin"),
        (lower, {"margin": -1.1}, "monitoring.margin"),
        ({"max_outcomes": 101}, {}, "max_outcomes"),
        (TIMED | {"max_outcomes": 50}, {}, "max_outcomes"),
        ({}, {"looks_at": [50, 90]}, "monitoring.looks_at"),
        ({}, {"looks_at": [50, 100], "looks": [0.5, 1]}, "monitoring.looks_at"),
        ({}, {"margin": -0.1, "sides": 2}, "monitoring.margin"),
        ({}, {"stratify_by": ["age"]}, "monitoring.stratify_by"),
        ({}, {"looks": [0.5, 1], "futility": bounds}, "monitoring.futility.z"),
        ({}, {"looks": [0.5, 1], "futility": bounds | {"z": [4]}}, "monitoring.futility"),
        ({}, {"efficacy": custom | {"levels": [0.02]}}, "monitoring.efficacy.levels"),
        ({}, {"efficacy": {"kind": "power_spending"}}, "monitoring.efficacy.rho"),
        ({}, {"efficacy": {"kind": "triangular"}, "sides": 2}, "monitoring.sides"),
        (
            {},
            {"looks": [0.5, 1], "alpha": 0.001, "efficacy": {"kind": "haybittle_peto"}},
            "monitoring.efficacy",
        ),
        ({}, {"posterior": {}, "futility": {"kind": "pocock_spending"}}, "monitoring.futility"),
        ({}, REPLAYED | {"margin": -0.1}, "monitoring.test"),
        ({}, REPLAYED | {"replays": 19}, "monitoring.replays"),
        ({"allocation": {"kind": "play_the_winner"}}, REPLAYED, "monitoring.test"),
        ({"allocation": EXTERNAL}, {"replays": 99}, "monitoring.replays"),
        ({"max_patients": 200_000}, REPLAYED | {"replays": 99_999}, "monitoring.replays"),
    ]:
        reply = unit.statistician.post("/trials", json=DESIGN | design | {"monitoring": monitoring})
        assert refused(reply, 422) == [field], (design, monitoring)


def test_a_measurement_is_checked_kept_exactly_and_corrected_with_a_reason(unit):
    unit.start(outcome={"kind": "continuous", "unit": "mmHg", "minimum": -5, "maximum": 300})
    unit.enroll("P1")
    for value in ("120", True, 301, -5.1, {"time": 1, "event": 1}, [1]):
        assert refused(_put(unit, value), 422) == ["value"], value
    assert ok(_put(unit, 0.1 + 0.2))["outcome"] == 0.1 + 0.2
    assert refused(_put(unit, 0), 422) == ["reason"]
    assert ok(_put(unit, -0.0, reason="Typo"))["outcome"] == 0
    assert unit.log("outcome_recorded")[-1]["summary"] == "Corrected “0.3 mmHg” to “0 mmHg”"
    assert unit.problems() == []


def test_follow_up_grows_without_a_reason_until_the_event(unit):
    unit.start(**TIMED)
    unit.enroll("P1")
    assert refused(_put(unit, 30), 422) == ["value"]
    assert refused(_put(unit, {"time": 30}), 422) == ["value.event"]
    assert refused(_put(unit, {"event": 1}), 422) == ["value.time"]
    assert refused(_put(unit, {"time": -1, "event": 1}), 422) == ["value.time"]
    ok(_put(unit, {"time": 30, "event": False}))
    assert ok(unit.edc.get(f"{T}/patients", params={"pending": True}))["total"] == 1
    assert refused(_put(unit, {"time": 29, "event": 1}), 422) == ["reason"]
    ok(_put(unit, {"time": 60, "event": 0}))
    assert ok(_put(unit, {"time": 60, "event": 1}))["outcome"] == {"time": 60, "event": 1}
    assert ok(unit.edc.get(f"{T}/patients", params={"pending": True}))["total"] == 0
    assert refused(_put(unit, {"time": 90, "event": 0}), 422) == ["reason"]
    assert ok(_put(unit, None, reason="Wrong patient"))["outcome"] is None
    assert unit.problems() == []


def test_a_date_becomes_a_time_from_enrolment(unit):
    outcome = {"kind": "time_to_event", "unit": "weeks"}
    unit.start(allocation=EXTERNAL, **TIMED | {"outcome": outcome})
    unit.enroll("P1", arm="verum", enrolled_on="2020-02-20")
    for day in ("2020-02-18", "2999-01-01", "1/3/2020", "2020-02-30"):
        assert refused(_put(unit, {"date": day, "event": 0}), 422) == ["value.date"]
    patient = ok(_put(unit, {"date": "2020-03-05", "event": 0}))
    assert patient["outcome"] == {"time": 2, "event": 0}
    assert patient["due_at"] == "2020-04-04T00:00:00Z"
    again = {"patient_id": "P1", "arm": "verum", "enrolled_on": "2020-02-21"}
    assert refused(unit.edc.post(f"{T}/patients", json=again), 409) == ["patient_id"]
    unit.enroll("P2", {"time": 1, "event": 1}, arm="placebo")
    assert refused(unit.statistician.post(f"{T}/looks", json={"cut_date": "2021-01-01"}), 422) == [
        "cut_date"
    ]
    assert unit.problems() == []


def test_the_work_list_has_the_soonest_follow_up_first(unit):
    unit.start(**TIMED)
    for name, time in ("late", 50), ("soon", 1), ("middle", 20):
        unit.enroll(name, {"time": time, "event": 0})
    unit.member("nurse", "clinician")
    page = unit.browser("nurse").get(f"{T}/work").text
    assert page.index(">soon<") < page.index(">middle<") < page.index(">late<")


def test_measurements_import_as_people_write_them(unit):
    unit.start(allocation=EXTERNAL, **CONTINUOUS)
    rows = "1;verum;1,5\n2;verum;−2e1\n3;verum;NA\n4;placebo;999\n5;placebo;0,125\n"
    ok(unit.upload("patient_id;arm;Outcome\n" + rows, codes="999:missing"))
    assert [patient["outcome"] for patient in unit.patients()] == [1.5, -20, None, None, 0.125]
    for text in ("1,234", "1 234", "12 mm", "inf", "1e400", "1_0", "١٢", "<5", "1.2.3"):
        reply = unit.upload(f"patient_id;arm;value\n9;verum;{text}\n")
        assert refused(reply, 422) == ["value"], text
    assert refused(unit.upload("patient_id,arm,bp\n1,verum,2\n", columns="value:bp"), 422) == [
        "value"
    ]
    assert unit.problems() == []


def test_a_later_file_extends_follow_up(unit):
    unit.start(allocation=EXTERNAL, **TIMED)
    header = "patient_id,arm,enrolled_on,time,event\n"
    ok(unit.upload(header + "1,verum,2020-01-01,10,no\n2,placebo,2020-01-02,,\n"))
    later = header + "1,verum,2020-01-01,25,yes\n2,placebo,,7,censored\n"
    report = ok(unit.upload(later))
    assert (report["new_outcomes"], report["corrected_outcomes"]) == (2, 0)
    assert ok(unit.upload(later))["unchanged"] == 2
    for row, field in [
        ("1,verum,,24,1", "time"),
        ("1,verum,2020-01-05,25,1", "enrolled_on"),
        ("3,verum,05/01/2020,5,1", "enrolled_on"),
        ("3,verum,2999-01-01,5,1", "enrolled_on"),
        ("3,verum,,5,", "event"),
        ("3,verum,,,1", "time"),
        ("3,verum,,-5,1", "time"),
        ("3,verum,,5,2", "event"),
        ("3,verum,,5,success", "event"),
    ]:
        assert refused(unit.upload(header + row), 422) == [field], row
    assert unit.problems() == []


@pytest.mark.parametrize(
    ("design", "columns", "rows", "reason"),
    [
        (CONTINUOUS, "value", ["verum,1", "verum,2"], "no outcome on placebo"),
        (CONTINUOUS, "value", ["verum,1", "placebo,2"], "no variance"),
        (CONTINUOUS, "value", ["verum,0.1"] * 3 + ["placebo,0.7"] * 3, "no variance"),
        (TIMED, "time,event", ["verum,1,0", "placebo,2,0"], "there are no events"),
        (TIMED, "time,event", ["verum,1,1", "placebo,,"], "no outcome on placebo"),
    ],
)
def test_a_look_with_nothing_to_test_is_refused_with_the_reason(
    unit, design, columns, rows, reason
):
    unit.start(allocation=EXTERNAL, **design)
    ok(
        unit.upload(
            f"patient_id,arm,{columns}\n" + "".join(f"{i},{r}\n" for i, r in enumerate(rows))
        )
    )
    reply = unit.statistician.post(f"{T}/looks")
    assert (reply.status_code, reason in reply.text) == (409, True), reply.text
    assert ok(unit.statistician.get(f"{T}/looks"))["total"] == 0


def test_events_on_one_arm_alone_leave_the_ratio_unbounded(unit):
    unit.start(allocation=EXTERNAL, **TIMED)
    rows = [f"{i},verum,{i + 1},1\n" for i in range(8)] + [f"p{i},placebo,9,0\n" for i in range(8)]
    ok(unit.upload("patient_id,arm,time,event\n" + "".join(rows)))
    [comparison] = unit.look(final=True)["comparisons"]
    assert comparison["z"] < -3
    assert comparison["effect"] is comparison["interval"][1] is None
    assert comparison["interval"][0] > 1
    assert unit.browser("statistician").get(f"{T}/looks/1").status_code == 200
