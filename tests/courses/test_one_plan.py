"""The protocol's paragraph, the draft, its simulation and its live looks agree."""

import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from scipy import stats

from app.design import Design
from app.design.schedule import Schedule
from app.planning.simulator import Simulator
from app.web.design_form import design_values
from app.web.simulation_form import form_for
from tests.support.pages import link, words
from tests.support.running import Course
from tests.support.unit import DESIGN, SIMULATION, T, ok, refused, table

PLANS = {
    "drop-out": "binary.control=0.3&binary.treatment=0.2&binary.higher_is_better=false"
    "&binary.dropout=0.15&power=0.8",
    "known sd": "outcome.kind=continuous&continuous.known_sd=true&continuous.dropout=0.1",
    "vaccine": "outcome.kind=time_to_event&time_to_event.hazard_ratio=0.4&time_to_event.margin=0.7",
    "three arms": "arms=3&looks=0.3,0.7,1&outcome.ratio=2",
}


def _fields(address):
    return dict(parse_qsl(urlsplit(address).query, keep_blank_values=True))


def _draft(unit, plan):
    browser = unit.browser("statistician")
    page = browser.get(f"/calculators/sample-size?{PLANS[plan]}")
    form = design_values(None) | _fields(link(page, "Start a design from this")) | {"id": "t"}
    assert browser.submit("/designs/new", form).url.path == f"{T}/design"
    return browser, page, Design(**ok(unit.statistician.get(f"{T}/design")))


@pytest.mark.parametrize("plan", PLANS)
def test_the_draft_and_its_simulation_have_the_paragraphs_looks_and_boundaries(unit, plan):
    browser, page, design = _draft(unit, plan)
    counts, bounds = (
        [
            float(each.replace(",", ""))
            for each in re.findall(r"\d[\d,.]*\d", re.search(pattern, words(page))[1])
        ]
        for pattern in (
            r"analyses, after (.*?) (?:outcomes|events)",
            r"stops for efficacy if z is at or above (.*?) in turn",
        )
    )
    assert design.planned_outcomes == counts
    simulator = Simulator(design)
    simulated = [*simulator.course.boundaries[0], simulator.final_boundary(2, design.max_count)]
    assert [round(z, 3) for z in simulated] == bounds

    form = form_for(None, given=_fields(link(page, "Simulate this plan")))
    sent = form.under("") | {"runs": "4000"}
    job = browser.submit("/simulations/new", sent).url.path
    unit.run_jobs()
    null, hoped = ok(unit.statistician.get(job))["results"]
    assert (null["rejection_is"], hoped["rejection_is"]) == ("type_i_error", "power")
    assert null["rejection_rate"] < 0.025 + 3 * (0.025 / 4000) ** 0.5


def test_with_drop_out_a_live_look_has_the_paragraphs_boundary(unit):
    _, page, design = _draft(unit, "drop-out")
    assert (design.max_patients, design.planned_outcomes) == (704, [299, 449, 598])
    ok(
        unit.statistician.put(
            f"{T}/design", json=design.model_dump() | {"allocation": {"kind": "external"}}
        )
    )
    ok(unit.statistician.post(f"{T}/activate"))
    ok(unit.upload(table({"control": (45, 150), "treatment": (40, 149)})))
    # O'Brien-Fleming spending at half-way, in closed form.
    boundary = stats.norm.isf(2 * stats.norm.sf(stats.norm.isf(0.0125) * 2**0.5))
    assert unit.look()["efficacy_z"] == pytest.approx(boundary)
    assert f"{boundary:.3f}" in words(page)
    ok(unit.upload(table({"control": (45, 150), "treatment": (40, 149)}, start=299)))
    assert unit.look()["ending"]["reason"] == "complete"


def test_a_known_standard_deviation_is_used_by_the_live_test(unit):
    assert _draft(unit, "known sd")[2].outcome.known_sd == 12
    ok(
        unit.statistician.put(
            f"{T}/design",
            json=DESIGN
            | {
                "outcome": {"kind": "continuous", "known_sd": 12},
                "allocation": {"kind": "external"},
            },
        )
    )
    ok(unit.statistician.post(f"{T}/activate"))
    ok(unit.upload("patient_id,arm,value\n1,placebo,1\n2,placebo,3\n3,verum,7\n4,verum,9\n"))
    assert unit.look()["comparisons"][0]["z"] == pytest.approx(6 / 12)


def test_a_margin_on_the_side_of_benefit_is_run_and_its_formula_is_doubted(unit):
    _, page, design = _draft(unit, "vaccine")
    assert (design.monitoring.margin, design.aim) == (0.7, "superiority by a margin")
    assert "Check the power by simulation" in words(page)


def test_an_amendment_adds_no_look(unit):
    trial = Course(unit, 800, outcome={"kind": "time_to_event"}, max_events=375)
    rows = "".join(f"P{i},{'ct'[i % 2]},{i + 1},1\n" for i in range(188))
    ok(unit.upload("patient_id,arm,time,event\n" + rows))
    trial.look()
    change = {"max_patients": 800, "max_events": 562, "reason": "A smaller effect matters"}
    amended = ok(trial.api.post(f"{T}/amendments", json=change), 201)
    assert [look["outcomes"] for look in amended["remaining_looks"]] == [562]


def test_an_amendment_keeps_counted_looks_and_can_plan_others_after_those_taken(unit):
    trial = Course(unit, 300, {"looks_at": [100, 200, 260]}, max_outcomes=260)
    trial.add(c=(20, 50), t=(25, 50))
    trial.look()

    def preview(**size):
        return trial.api.post(f"{T}/amendments/preview", json={"max_patients": 500} | size)

    def looks(**size):
        return [look["outcomes"] for look in ok(preview(**size))["remaining_looks"]]

    assert looks() == [200, 260]
    assert looks(max_outcomes=400) == [200, 400]
    assert looks(max_outcomes=400, looks_at=[100, 300, 400]) == [300, 400]
    assert refused(preview(max_outcomes=400, looks_at=[300, 400]), 422) == ["looks_at"]
    assert refused(preview(max_outcomes=501), 422) == ["max_outcomes"]
    change = {
        "max_patients": 500,
        "max_outcomes": 400,
        "looks_at": "100, 300, 400",
        "reason": "Why",
    }
    unit.browser("statistician").sign(f"{T}/size", change)
    assert trial.get("/design")["monitoring"]["looks_at"] == [100, 300, 400]
    assert unit.problems() == []


def test_a_simulation_keeps_the_ratio_the_limit_and_the_goal(unit):
    design = DESIGN | {
        "max_patients": 400,
        "allocation": {"kind": "permuted_blocks", "ratio": [2, 3]},
    }
    goal = {"kind": "sample_size", "power": 0.9, "up_to": 100}
    found = unit.simulate(design=design, goal=goal)
    search = found["search"]
    assert (search["value"], search["reached"]) == (100, False)

    browser = unit.browser("statistician")
    page = browser.get(f"/simulations/{found['id']}/designs/0").text
    assert re.search(r'name="goal.kind" value="sample_size"[^>]* checked', page)
    assert re.search(r'name="goal.up_to"[^>]* value="100"', page)

    form = form_for(Design(**design)).under("") | {"rules": "complete", "runs": "10"}
    job = browser.submit("/simulations/new", form).url.path
    [other] = ok(unit.statistician.get(job))["request"]["alternatives"]
    assert (other["allocation"]["kind"], other["allocation"]["ratio"]) == ("complete", [2, 3])

    impossible = SIMULATION | {"goal": goal | {"up_to": 2}}
    impossible["design"] = DESIGN | {"monitoring": {"looks": [0.1, 0.5, 1]}}
    assert refused(unit.statistician.post("/simulations", json=impossible), 422) == ["goal.up_to"]


def test_two_elicited_priors_both_reach_assurance(unit):
    browser = unit.browser("statistician")
    first = link(browser.get("/calculators/prior"), "Assurance, as the control")
    again = link(browser.get(first), "Elicit another prior")
    second = browser.get(f"{again}&beta.mean=0.4&beta.interval.0=0.2&beta.interval.1=0.6")
    both, control = _fields(link(second, "Assurance, as the treatment")), _fields(first)
    assert both["patients"] == "80"  # the example plans 40 on one arm
    assert control.items() <= both.items()
    shapes = float(both["two_rates.prior.0"]), float(both["two_rates.prior.1"])
    assert stats.beta(*shapes).mean() == pytest.approx(0.4, abs=1e-5)


def test_the_form_asks_for_every_field_of_a_design_and_its_schedule(unit):
    page = unit.browser("statistician").get("/designs/new").text
    names = [*Design.model_fields, *(f"monitoring.{name}" for name in Schedule.model_fields)]
    assert [name for name in names if not re.search(rf'name="{name}[".]', page)] == []
