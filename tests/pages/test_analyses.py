import html
import re

from tests.support.analyzing import QUICK, csv, example
from tests.support.unit import EXTERNAL, T, ok


def _upload(browser, data):
    return browser.submit("/tables", page="/analyses", files={"file": ("mine.csv", data)})


def _chosen(page):
    """What a browser would send from its lists."""
    lists = re.findall(r'<select name="(\w+)"(.*?)</select>', page.text, re.DOTALL)
    found = ((name, re.search(r'value="([^"]*)" selected', body)) for name, body in lists)
    return {name: html.unescape(option[1]) for name, option in found if option}


def test_a_newcomer_uploads_picks_columns_reads_and_varies_the_model(unit):
    browser = unit.browser("anyone")
    assert "Row 3: Has 1 values" in _upload(browser, "a,b\n1,2\n3").text
    form = _upload(browser, example("cream"))
    listed, typed = form.url.path, _chosen(form) | QUICK | {"varying_effect": "true"}
    assert "<h1>mine.csv</h1>" in form.text
    wrong = browser.submit(listed, typed | {"covariates": ["site"]})
    assert wrong.status_code == 422
    assert "is used twice" in wrong.text
    assert _chosen(wrong) == _chosen(form)

    waiting = browser.submit(listed, typed | {"higher_is_better": "false"})
    here = waiting.url.path
    assert "Waiting for a worker" in browser.get(f"{here}/refresh").text
    unit.run_jobs()
    assert browser.get(f"{here}/refresh").headers["HX-Refresh"] == "true"
    page = browser.get(here).text
    for words in ("has not converged", "left favours the arm", "A new site", "Traces", "Autocorr"):
        assert words in page
    assert '"centre-3",14,19,7,19,4.' in browser.get(here, params={"csv": "sites"}).text
    assert browser.get(here, params={"parameter": 9}).status_code == 404
    assert browser.get(f"{here}/results.json").json()["specification"]["seed"] == 1
    again = browser.get(listed, params={"like": here.rpartition("/")[2]})
    assert _chosen(again) == _chosen(form) | {"higher_is_better": "false"}
    assert "None yet" in browser.submit(f"{here}/delete").text
    assert "None yet" in browser.submit(listed.replace("analyses", "delete")).text


def test_a_table_s_text_stays_text_in_a_model_without_arms(unit):
    browser, bad = unit.browser("anyone"), "<script>$x$"
    data = csv(**{bad: [0, 1, 1, 0, 1, 0, ""], "site": [bad, "=1+1"] * 3 + [bad]})
    form = _upload(browser, data)
    typed = {"outcome": f"{bad}\t1", "site": "site", "leave_out_missing": "true"} | QUICK
    here = browser.submit(form.url.path, typed).url.path
    unit.run_jobs()
    page = browser.get(here).text
    assert bad not in form.text + page
    assert "Odds ratio against a typical site" in page
    assert "is missing. 1 row: 8." in page
    assert '8,"Left out"' in browser.get(here, params={"csv": "rows"}).text
    assert '"\'=1+1"' in browser.get(here, params={"csv": "site-effects"}).text


def test_a_look_is_analysed_from_its_form_and_the_committee_only_reads(unit):
    unit.start(allocation=EXTERNAL, outcome={"kind": "continuous"}, sites=["N", "S"])
    arms, sites = ["placebo", "verum"] * 4, ["N"] * 4 + ["S"] * 4
    values = [1, 3, 2, 6, 4, 5, 3, 8]
    ok(unit.upload(csv(patient_id=range(8), arm=arms, site=sites, value=values)))
    unit.look()
    unit.member("committee")
    browser, committee = unit.browser("statistician"), unit.browser("committee")
    listed = f"{T}/looks/1/analyses"
    assert 'name="site_effects" value="true" checked' in browser.get(listed).text
    cancelled, here = (browser.submit(listed, {"site_effects": "true"}).url.path for _ in range(2))
    assert committee.submit(listed).status_code == 403
    assert committee.submit(f"{cancelled}/cancel").status_code == 403
    assert "It was cancelled" in browser.submit(f"{cancelled}/cancel").text
    unit.run_jobs()
    assert here in committee.get(listed).text
    page = committee.get(here).text
    assert "on verum minus that on placebo is 3.00" in page
    assert "Difference in means (right favours the arm)" in page
    assert "exploratory" in page
    assert "Delete" not in page
    assert "Vary the model" not in page
