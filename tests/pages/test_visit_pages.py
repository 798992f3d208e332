"""Visits, as a clinician and a coordinator meet them."""

from tests.support.importing import import_as_proposed
from tests.support.pages import words
from tests.support.unit import EXTERNAL, T, ok

OUTCOME = {"kind": "longitudinal", "times": [2, 4, 6], "unit": "kg"}


def test_a_clinician_enters_misses_corrects_and_takes_back_visits(unit):
    unit.start(outcome=OUTCOME, allocation=EXTERNAL)
    unit.enroll("P1", arm="verum", enrolled_on="2020-01-01")
    unit.member("nurse", "clinician")
    nurse = unit.browser("nurse")

    def save(time, status=200, **fields):
        data = {"visit": f"{time:.1f}", "time": time} | fields
        reply = nurse.submit(f"{T}/patients/1/outcome", data)
        return words(reply, status), reply.text

    assert "Week 2 15 Jan 2020 Overdue" in words(nurse.get(f"{T}/patients/1"))
    shown, page = save(2, 422, value="heavy", date="2020-01-16")
    assert "“heavy” is not a number" in shown
    assert page.count('value="heavy"') == page.count('value="2020-01-16"') == 1
    assert "belongs to the visit of week 4" in save(2, 422, value="1", date="2020-01-28")[0]
    shown, page = save(2, value="70,5", date="2020-01-16")
    assert "Week 2 16 Jan 2020 70.5 kg" in shown
    assert f'name="time" value="{15 / 7}"' in page
    assert "A missed visit has no value" in save(4, 422, action="missed", value="71")[0]
    assert "Week 4 29 Jan 2020 Missed" in save(4, action="missed")[0]
    assert "Say why it changes" in save(4, 422, value="71")[0]
    assert "Corrected week 4 from “missed” to “71 kg”" in save(4, value="71", reason="Came")[0]
    assert "Week 4 29 Jan 2020 Overdue" in save(4, action="take_back", value="", reason="Typo")[0]
    assert "2 of 3 visits measured, finished" in save(6, value="72")[0]
    unit.member("coordinator")
    page = unit.browser("coordinator").get(f"{T}/patients/1")
    assert "Week 4 29 Jan 2020 Missed" in words(page)
    assert "verum" not in page.text
    assert "/outcome" not in page.text
    assert unit.problems() == []


def test_the_import_page_names_the_columns_read_and_the_single_measurements(unit):
    unit.start(outcome=OUTCOME, allocation=EXTERNAL)
    file = "patient_id,arm,t2,t4\n<b>,verum,1,\nB,placebo,1,2\n"
    shown = words(import_as_proposed(unit.browser("statistician"), file))
    assert "1 patient has a single measurement, which gives no slope: <b>." in shown
    assert "Week 4From t4 Week 6No column" in shown
    assert ok(unit.statistician.get(f"{T}/patients"))["total"] == 2
