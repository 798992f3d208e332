"""The page of the strategies for a horizon."""

import re
from urllib.parse import parse_qsl, urlsplit

from app.web.design_form import design_values
from tests.support.pages import downloads, link, words
from tests.support.unit import T, ok

HERE = "/calculators/horizon"


def test_it_draws_the_curves_and_starts_a_design(unit):
    browser, path = unit.browser("statistician"), f"{HERE}?horizon=50&first=known"
    page = browser.get(path)
    # Oudin and Lellouch (1972), table 1
    for said in (
        "0.6070",
        "Fixed trial of 0 and 5",
        "The cost of misjudging",
        "at or above the line",
    ):
        assert said in words(page)
    assert downloads(browser, path)
    typed = dict(parse_qsl(urlsplit(link(page, "Discounted at 0.9")).query))
    browser.submit("/designs/new", design_values(None) | typed | {"id": "t"})
    design = ok(unit.statistician.get(f"{T}/design"))
    expected = {"kind": "horizon_discounted", "known_rate": 0.5, "discount": 0.9}
    assert (design["allocation"] | expected, design["prior"]) == (design["allocation"], [1, 1])
    assert "staff can foresee" in words(browser.get(f"{T}/design"))
    assert (
        "never worth trying"
        in browser.get(f"{HERE}?horizon=1&first=known&arms.0.known_rate=0.9").text
    )


def test_a_long_horizon_waits_for_a_button_and_a_longer_one_is_refused(unit):
    browser = unit.browser("statistician")
    assert "re-planned strategy takes any" in words(browser.get(f"{HERE}?horizon=5000"), 422)
    page = browser.get(f"{HERE}?horizon=320&first=known&probability=")
    assert "runs as a job" in words(page)
    job = browser.submit(
        HERE, dict(re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', page.text))
    )
    assert "Waiting for a worker" in words(job)
    unit.run_jobs()
    assert "among 320 patients" in words(browser.get(job.url.path))
    assert downloads(browser, job.url.path)
    assert "A horizon of 320" in words(browser.get(f"{HERE}?horizon=2"))
