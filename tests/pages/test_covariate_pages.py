"""Covariates in the pages, without JavaScript."""

import html
import re

from tests.support.importing import import_as_proposed
from tests.support.unit import EXTERNAL, T, ok

COVARIATES = [{"name": "weight <kg>"}, {"name": "grade", "levels": ["1", "2"]}]
WEIGHT, GRADE = "covariates.weight <kg>", "covariates.grade"


def _inputs(page):
    """What the page's inputs would send, as it stands."""
    found = re.findall(r'name="((?:covariates\.|shown\.|patient_id)[^"]*)" value="([^"]*)"', page)
    return {html.unescape(name): html.unescape(value) for name, value in found}


def _lines(response):
    return response.content.decode("utf-8-sig").splitlines()


def test_covariates_are_typed_confirmed_and_enrolled(unit):
    unit.start(covariates=COVARIATES)
    unit.member("clinician")
    browser = unit.browser("clinician")
    typed = {"patient_id": "A", WEIGHT: "70 kg", GRADE: "2"}
    wrong = browser.submit(f"{T}/enroll", typed)
    assert wrong.status_code == 422
    assert re.search(r'value="70 kg" aria-invalid[^<]*<small class="error">“70 kg” is', wrong.text)
    assert '<option value="2" selected>' in wrong.text

    confirmation = browser.submit(f"{T}/enroll", typed | {WEIGHT: "0,0", GRADE: ""}).text
    assert "<dt>weight &lt;kg&gt;</dt><dd>0</dd>" in confirmation
    assert '<dt>grade</dt><dd class="muted">Not known</dd>' in confirmation
    page = browser.submit(f"{T}/patients", _inputs(confirmation)).text
    assert "Enrolled, weight &lt;kg&gt;: 0" in page
    assert unit.patients()[0]["covariates"] == {"weight <kg>": 0, "grade": None}


def test_a_correction_needs_a_reason_and_an_old_page_undoes_nothing(unit):
    unit.start(covariates=COVARIATES)
    unit.member("clinician")
    unit.member("coordinator")
    unit.enroll("A", covariates={"weight <kg>": 70.125})
    browser, action = unit.browser("clinician"), f"{T}/patients/1/covariates"
    old_page = _inputs(browser.get(f"{T}/patients/1").text)
    assert "Recorded grade as “2”" in browser.submit(action, old_page | {GRADE: "2"}).text

    refusal = browser.submit(action, old_page | {WEIGHT: "80.125"})
    assert (refusal.status_code, _inputs(refusal.text)[WEIGHT]) == (422, "80.125")
    page = browser.submit(action, _inputs(refusal.text) | {"reason": "Misread"}).text
    assert "Corrected weight &lt;kg&gt; from “70.125” to “80.125”" in page
    assert unit.patients()[0]["covariates"] == {"weight <kg>": 80.125, "grade": "2"}

    coordinator = unit.browser("coordinator")
    for path in ("/patients/1", "/patients.csv", "/audit", "/audit.csv"):
        blinded = coordinator.get(T + path)
        assert (blinded.status_code, "0.125" in blinded.text) == (200, False)

    browser.submit(action, _inputs(page) | {WEIGHT: "", GRADE: "2", "reason": "Not weighed"})
    assert unit.patients()[0]["covariates"] == {"weight <kg>": None, "grade": "2"}


def test_an_import_warns_of_an_absent_column_and_the_downloads_have_every_one(unit):
    unit.start(covariates=COVARIATES, allocation=EXTERNAL)
    browser = unit.browser("statistician")
    data = "patient_id,arm,outcome,weight <kg>\nA,placebo,1,-1.5\nB,verum,0,\n"
    report = import_as_proposed(browser, data).text
    assert "The file has no column for grade." in report
    ok(unit.edc.put(f"{T}/patients/B/covariates", json={"covariates": {"grade": "2"}}))
    unit.look()
    for path in ("/patients.csv", "/looks/1/data.csv"):
        rows = [line.split(",")[-2:] for line in _lines(browser.get(T + path))]
        assert rows == [['"weight <kg>"', '"grade"'], ["-1.5", '""'], ['""', '"2"']]
