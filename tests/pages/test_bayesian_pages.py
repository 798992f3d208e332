"""Single-arm trials, priors and amendments, through their pages."""

from urllib.parse import parse_qsl, urlsplit

import pytest

from app.design import Design
from app.web.design_form import design_of, design_values, form_of
from tests.support.pages import downloads, link, words
from tests.support.unit import CONTINUOUS, DESIGN, EXTERNAL, SINGLE_ARM, T, ok, table


@pytest.mark.parametrize(
    "fields",
    [
        SINGLE_ARM | {"allocation": EXTERNAL},
        SINGLE_ARM
        | {
            "monitoring": {
                "single_arm": {
                    "kind": "posterior",
                    "null_rate": 0.1,
                    "target_rate": 0.3,
                    "efficacy": 0.99,
                }
            }
        },
        {"arms": ["dose: low", "dose: high"], "arm_priors": {"dose: low": [20, 80]}},
        CONTINUOUS | {"effect_prior": [0, 2.5]},
    ],
)
def test_a_design_comes_back_from_its_form_unchanged(fields):
    design = Design(**DESIGN | fields)
    assert design_of(form_of(design)) == design


def test_a_design_that_was_found_becomes_a_trial_and_is_monitored(unit):
    browser = unit.browser("statistician")
    path = "/calculators/single-arm-design?shown=predictive_probability.minimax"
    assert downloads(browser, path)
    address = link(browser.get(path), "Start a trial")
    assert "Exact operating characteristics" in words(browser.get(address))
    typed = design_values(None) | dict(parse_qsl(urlsplit(address).query))
    assert (
        browser.submit("/designs/new", typed | {"id": "t", "elsewhere": "true"}).url.path
        == f"{T}/design"
    )
    assert downloads(browser, f"{T}/design")
    browser.sign(f"{T}/activate")
    ok(unit.upload(table({"treatment": (4, 15)})))
    page = words(browser.submit(f"{T}/looks"))
    assert "4 of 15 patients on treatment had the good outcome" in page
    for said in (
        "Satisfaction index",
        "Sceptical",
        "The predictive distribution",
        "recommends: continue",
    ):
        assert said in page
    assert all(downloads(browser, T + path) for path in ("", "/looks", "/looks/1", "/size"))
    ok(unit.upload(table({"treatment": (1, 15)}, start=15)))
    assert "Allowing for the looks, the rate is" in words(browser.submit(f"{T}/looks"))
    assert downloads(browser, f"{T}/looks/2")


def test_a_single_arm_draft_is_simulated_from_its_page(unit):
    unit.draft(**SINGLE_ARM)
    browser = unit.browser("statistician")
    assert "0.2/0.3/0.4" in browser.get("/simulations/new?trial=t").text
    typed = design_values(Design(**DESIGN | SINGLE_ARM)) | {"scenario.success_rates": "0.2/0.4"}
    started = browser.submit(
        "/simulations/new", typed | {"runs": 200, "against_equal_allocation": "true"}
    )
    unit.run_jobs()
    assert "A: Simon's two stages" in words(browser.get(started.url.path))
    assert downloads(browser, started.url.path)


def test_the_prediction_page_shows_lee_and_lius_figure(unit):
    browser, path = unit.browser("statistician"), "/calculators/single-arm-prediction"
    assert "is 0.5656" in words(browser.get(f"{path}?prior.0=0.6&prior.1=0.4"))
    assert downloads(browser, f"{path}?future_patients=10000")
    assert "No result would do" in words(browser.get(f"{path}?future_patients=0&successes=0"))
    assert "more successes than patients" in words(browser.get(f"{path}?successes=30"), 422)


def test_an_amendment_shows_its_effect_before_it_is_made(unit):
    unit.start(allocation=EXTERNAL, max_patients=200, monitoring={"looks": [0.5, 1]})
    browser = unit.browser("statistician")
    assert "none has been taken" in words(browser.get(f"{T}/size"))
    ok(unit.upload(table({"placebo": (22, 50), "verum": (26, 50)})))
    unit.look()
    assert "No size that was tried reaches the target" in words(browser.get(f"{T}/size"))
    assert "100 patients are already enrolled" in words(
        browser.get(f"{T}/size?max_patients=9"), 422
    )
    assert "The type I error is held" in words(browser.get(f"{T}/size?max_patients=600"))
    assert downloads(browser, f"{T}/size?max_patients=600")
    assert "This is required" in words(browser.submit(f"{T}/size", {"max_patients": 600}), 422)
    assert "size is changed" in words(
        browser.sign(f"{T}/size", {"max_patients": 600, "reason": "Why"})
    )
    assert "of 600 patients" in words(browser.get(T))
    ok(unit.upload(table({"placebo": (50, 100), "verum": (60, 100)}, start=100)))
    assert "The size was changed after a look" in words(browser.submit(f"{T}/looks"))


def test_a_look_at_means_draws_the_posterior(unit):
    unit.start(
        allocation=EXTERNAL, **CONTINUOUS, effect_prior=[1, 2], monitoring={"looks": [0.1, 1]}
    )
    rows = (f"P{i},{'verum' if i % 2 else 'placebo'},{i * i % 7}" for i in range(10))
    ok(unit.upload("\n".join(["patient_id,arm,value", *rows])))
    browser = unit.browser("statistician")
    page = words(browser.submit(f"{T}/looks"))
    assert "Posterior of the difference at look 1" in page
    assert "a normal prior (mean 1, sd 2) on the difference in means" in page
    assert downloads(browser, f"{T}/looks/1")
