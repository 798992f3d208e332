"""Upload, confirm the mapping, preview and commit."""

from tests.support.importing import go_on, import_as_proposed, upload, workbook
from tests.support.pages import words
from tests.support.unit import EXTERNAL, T, ok

CLEAN = "patient_id,arm,outcome\nA,placebo,1\nB,verum,0\n"
CODED = "Subject;Rx;Vital status, day 30;Name\nA;1;2;Ann\nB;2;1;Bob\n"
ANSWERS = {
    **{"Arm: 1 means": "placebo", "Arm: 2 means": "verum"},
    **{"Outcome: 1 means": "0", "Outcome: 2 means": "1"},
}


def _stored(unit):
    return [(each["patient_id"], each["arm"], each["outcome"]) for each in unit.patients()]


def test_a_mapping_is_confirmed_once_and_proposed_from_then_on(unit):
    unit.start(allocation=EXTERNAL)
    browser = unit.browser("statistician")
    page = upload(browser, CODED)
    assert words(page).count("Which column holds this?") == 1
    page = go_on(browser, page, {"Column for Outcome": "Vital status, day 30"})
    assert page.text.count('aria-invalid="true"') == 4  # even the 1, since there is a 2
    page = go_on(browser, page, ANSWERS)
    assert "The file is fine" in words(page)
    assert unit.patients() == []
    assert "Imported patients.csv" in words(go_on(browser, page))
    assert _stored(unit) == [("A", "placebo", 1), ("B", "verum", 0)]
    assert unit.sql("SELECT id FROM pending_imports") == []
    assert "has been imported or discarded" in words(go_on(browser, page))

    assert "Unchanged rows2" in words(import_as_proposed(browser, CODED))
    assert len(unit.log("file_imported")) == 1

    later = CODED.replace("B;2;1", "B;2;2") + "C;1;1;Cy\n"
    proposed = ok(unit.statistician.post(f"{T}/preview/imports", content=later))
    assert (proposed["report"]["corrected_outcomes"], proposed["errors"]) == (1, [])
    by_api = ok(unit.upload(later, reason="x", dry_run=True, **proposed["mapping"]["options"]))
    assert by_api == proposed["report"]
    page = go_on(browser, upload(browser, later))
    assert "Corrected “No event” to “Event occurred”" in words(page)
    assert "Give a reason for the corrections" in words(go_on(browser, page), 422)
    assert len(unit.patients()) == 2
    go_on(browser, page, reason="Adjudicated")
    assert _stored(unit)[1:] == [("B", "verum", 1), ("C", "placebo", 0)]
    assert unit.problems() == []

    # The codes belonged to those columns.
    other = ok(unit.statistician.post(f"{T}/preview/imports", content=CLEAN))
    assert (other["mapping"]["options"], other["report"]["unchanged"]) == ({}, 1)


def test_an_upload_is_its_uploaders_alone_and_expires(unit):
    unit.start(allocation=EXTERNAL)
    unit.member("colleague", "statistician")
    browser, colleague = unit.browser("statistician"), unit.browser("colleague")
    path = [upload(browser, CLEAN, f"{n}.csv").url.path for n in range(4)][-1]
    colleague.submit(f"{path}/discard")
    for reply in colleague.get(path), colleague.submit(f"{path}/preview"):
        assert "or has expired" in words(reply)
        assert ".csv" not in words(reply)
    assert sorted(unit.sql("SELECT name FROM pending_imports")) == [(f"{n}.csv",) for n in "123"]
    browser.submit(f"{path}/discard")
    assert len(unit.sql("SELECT name FROM pending_imports")) == 2
    unit.wait(hours=2, seconds=1)
    assert "Waiting for you" not in words(unit.browser("statistician").get(f"{T}/imports"))
    assert unit.sql("SELECT id FROM pending_imports") == []


def test_only_what_was_previewed_is_committed(unit):
    unit.start()
    arm = unit.enroll("A")["arm"]
    browser = unit.browser("statistician")
    page = go_on(browser, upload(browser, "patient_id,outcome\nA,1\n"))
    unit.outcome("A", 0)
    page = go_on(browser, page, reason="Typed for another purpose")
    assert "changed since the preview" in words(page, 409)
    assert _stored(unit) == [("A", arm, 0)]

    other = {"placebo": "verum", "verum": "placebo"}[arm]
    page = go_on(browser, upload(browser, f"patient_id,arm,outcome\nA,{other},0\n<i>,,1\n"))
    assert "Differs from the recorded arm" in words(page)
    assert "“<i>” is not enrolled" in words(page)
    assert "<button>Import" not in page.text
    assert "Row 2: Cannot be read as CSV" in words(upload(browser, 'patient_id\n"A\n'), 422)


def test_the_sheet_the_order_of_dates_and_the_visits_are_asked_for(unit):
    unit.start(allocation=EXTERNAL, outcome={"kind": "longitudinal", "times": [2, 4]})
    browser = unit.browser("statistician")
    header = ["patient_id", "arm", "enrolled_on", "first", "second"]
    data = workbook(Old=[header], New=[header, ["A", "verum", "01/02/2020", 5, -9]])
    page = upload(browser, data)
    assert "Several sheets could be meant (Old, New)" in words(page)
    page = go_on(browser, page, {"Sheet": "New"})
    visits = {"Column for Week 2": "first", "Column for Week 4": "second"}
    page = go_on(browser, page, visits, shape="wide")
    page = go_on(browser, page, {"Order of dates": "month_first"}, **{"missing.value": "-9"})
    page = go_on(browser, page, {"Outcome: -9 means": "missed"})
    assert "Dates were read with the month first" in words(go_on(browser, page))
    [patient] = unit.patients()
    assert patient["enrolled_on"] == "2020-01-02"
    assert [tuple(each.values()) for each in patient["outcome"]] == [(2, 5), (4, None)]
    assert "Unchanged rows1" in words(import_as_proposed(browser, data))


def test_a_redcap_export_asks_for_its_event(unit):
    unit.start(allocation=EXTERNAL)
    browser = unit.browser("statistician")
    rows = "1,base_arm_1,verum,\n1,day_7_arm_1,,0\n1,day_30_arm_1,,1\n2,base_arm_1,,\n"
    page = upload(browser, "study_no,redcap_event_name,arm,outcome\n" + rows)
    assert "values at several events" in words(page)
    page = go_on(browser, page, {"Event for Outcome": "day_30"}, skip_unassigned="true")
    page = go_on(browser, go_on(browser, page))
    assert "Left out as never assigned1" in words(page)
    assert _stored(unit) == [("1", "verum", 1)]


def test_an_overrun_is_asked_for_with_each_file(unit):
    unit.start(allocation=EXTERNAL, max_patients=2)
    browser, more = unit.browser("statistician"), CLEAN + "C,verum,1\n"
    previewed = unit.statistician.post(f"{T}/preview/imports?overrun=true", content=more)
    assert ok(previewed)["errors"] == []
    assert "ask for an overrun" in go_on(browser, upload(browser, more)).text
    go_on(browser, go_on(browser, upload(browser, more), overrun="true"))
    assert len(unit.patients()) == 3
    assert "ask for an overrun" in go_on(browser, upload(browser, more + "D,verum,1\n")).text
