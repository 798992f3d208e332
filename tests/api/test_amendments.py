"""Re-estimating a running trial's size, and changing it."""

import numpy as np
import pytest
from scipy import stats

from app.stats.boundaries.resizing import Line, conditional_error, raise_needed
from tests.support.unit import CONTINUOUS, EXTERNAL, TIMED, T, ok, refused, table

TWO_LOOKS = {"allocation": EXTERNAL, "max_patients": 200, "monitoring": {"looks": [0.5, 1]}}


def amend(unit, size, **more):
    return unit.statistician.post(
        f"{T}/amendments", json={"max_patients": size, "reason": "Why", **more}
    )


def at_half_time(unit, events=26, **fields):
    unit.start(**TWO_LOOKS | fields)
    ok(unit.upload(table({"placebo": (22, 50), "verum": (events, 50)})))
    return unit.look()


def one_more_look(z, bound, growth):
    """The conditional error with one look left (Proschan and Hunsberger 1995)."""
    return stats.norm.sf((bound * np.sqrt(growth) - z) / np.sqrt(growth - 1))


def test_a_larger_trial_gets_the_boundary_that_keeps_its_conditional_error(unit):
    first = at_half_time(unit)
    z = first["comparisons"][0]["z"]
    before = one_more_look(z, first["remaining_looks"][0]["efficacy_z"], 2)
    preview = ok(unit.statistician.post(f"{T}/amendments/preview", json={"max_patients": 600}))
    assert ok(unit.statistician.get(T))["max_patients"] == 200
    assert ok(amend(unit, 600), 201) == preview
    error = preview["arms"][0]["conditional_error"]
    assert error["unadjusted"] > error["before"] == pytest.approx(before)
    assert error["after"] == pytest.approx(before)
    assert preview["type_i_error"] == "held"
    assert "would rise" in preview["statement"]
    dashboard = ok(unit.statistician.get(f"{T}/dashboard"))
    assert dashboard["results"]["remaining_looks"] == preview["remaining_looks"]
    assert dashboard["progress"]["next_look_outcomes"] == 600

    ok(unit.upload(table({"placebo": (100, 240), "verum": (120, 240)}, start=100)))
    last = unit.look(final=True)
    assert one_more_look(z, last["efficacy_z"], 5.8) == pytest.approx(before)
    assert (
        last["comparisons"][0]["after_stopping"]
        is last["comparisons"][0]["repeated_interval"]
        is None
    )
    assert ok(unit.statistician.get(f"{T}/looks/1")) == first
    assert unit.problems() == []
    assert refused(amend(unit, 700), 409) == []


@pytest.mark.parametrize("sides", [1, 2])
def test_the_error_is_kept_through_later_looks_and_a_second_change(unit, sides):
    first = at_half_time(
        unit, 23, monitoring={"looks": [0.5, 0.75, 1], "sides": sides, "alpha": 0.1}
    )
    errors = [ok(amend(unit, 1500), 201)["arms"][0]["conditional_error"]]
    ok(unit.upload(table({"placebo": (150, 300), "verum": (160, 300)}, start=100)))
    second = unit.look()
    errors.append(ok(amend(unit, 900), 201)["arms"][0]["conditional_error"])
    ok(unit.upload(table({"placebo": (50, 100), "verum": (60, 100)}, start=700)))
    third = unit.look()
    assert third["final"]

    def crossing(look, later):
        """By simulation."""
        counts = np.array([look["outcomes"]] + [each["outcomes"] for each in later])
        steps = np.random.default_rng(1).normal(0, np.sqrt(np.diff(counts)), (400_000, len(later)))
        z = (look["comparisons"][0]["z"] * np.sqrt(counts[0]) + steps.cumsum(1)) / np.sqrt(
            counts[1:]
        )
        bounds = [each["efficacy_z"] or np.inf for each in later]
        return ((abs(z) if sides == 2 else z) >= bounds).any(axis=1).mean()

    slack = 0.003  # four standard errors of a difference
    assert errors[0]["unadjusted"] > errors[0]["before"]
    held = crossing(first, [second, *second["remaining_looks"]])
    assert held == pytest.approx(crossing(first, first["remaining_looks"]), abs=slack)
    assert crossing(second, second["remaining_looks"]) == pytest.approx(
        errors[1]["before"], abs=slack
    )
    assert crossing(second, [third]) == pytest.approx(errors[1]["after"], abs=slack)
    assert errors[1]["after"] <= errors[1]["before"] + 1e-9


def test_choosing_the_worst_size_at_every_result_no_longer_doubles_the_error():
    """Proschan and Hunsberger (1995): unadjusted, a level of 0.025 can become 0.0616."""
    bound, step = stats.norm.isf(0.025), 0.05
    growths, unadjusted, held = 1 + np.geomspace(1e-3, 1e5, 200), 0.0, 0.0
    for z in np.arange(-4, 5, step):
        allowed, weight = one_more_look(z, bound, 2), stats.norm.pdf(z) * step
        worst = Line(growths[one_more_look(z, bound, growths).argmax()], bound)
        unadjusted += weight * conditional_error(z, [worst], 1)
        held += weight * one_more_look(
            z, bound + raise_needed(z, allowed, [], [worst], 1), worst.information
        )
    assert unadjusted == pytest.approx(0.0616, abs=0.001)
    assert held == pytest.approx(0.025, abs=1e-5)


def test_the_reestimated_size_is_where_the_predictive_probability_reaches_the_target(unit):
    look = at_half_time(unit, 31)
    found = ok(unit.statistician.get(f"{T}/reestimate", params={"target": 0.75}))
    by_size = {size["max_patients"]: size["arms"][0] for size in found["sizes"]}
    chance = {size: arm["predictive_probability"] for size, arm in by_size.items()}
    slack = 4 * np.sqrt(2) * look["comparisons"][0]["predictive_probability_error"]
    assert chance[200] == pytest.approx(look["comparisons"][0]["predictive_probability"], abs=slack)
    size = found["recommended"]["max_patients"]
    assert max(chance[n] for n in chance if n < size) < 0.75 <= chance[size] < 0.77
    assert (
        ok(unit.statistician.get(f"{T}/reestimate", params={"target": 0.99}))["recommended"] is None
    )
    assert refused(unit.statistician.get(f"{T}/reestimate", params={"up_to": 50}), 422) == ["up_to"]


@pytest.mark.parametrize(
    "fields", [CONTINUOUS, TIMED | {"max_events": 150}], ids=["means", "times"]
)
def test_other_outcomes_are_reestimated_from_the_looks_own_prediction(unit, fields):
    unit.start(**TWO_LOOKS | fields)
    rows = (
        f"P{i},{'placebo' if i % 2 else 'verum'},{(i * 37 % 50 + 1) * (1.3 - i % 2 * 0.3)},1"
        for i in range(76)
    )
    header = "patient_id,arm,time,event" if "max_events" in fields else "patient_id,arm,value,other"
    ok(unit.upload("\n".join([header, *rows])))
    [comparison] = unit.look()["comparisons"]
    sizes = ok(unit.statistician.get(f"{T}/reestimate"))["sizes"]
    [same] = (size["arms"][0] for size in sizes if size["max_patients"] == 200)
    own = comparison["predictive_probability"] or comparison["predictive_power"]
    assert same["predictive_probability"] == pytest.approx(own)
    assert same["conditional_error"]["after"] == pytest.approx(
        comparison["conditional_power"]["null"]
    )
    assert sizes[-1]["max_events"] == (450 if "max_events" in fields else None)


@pytest.mark.parametrize("monitoring", [{"posterior": {}}, {"test": "rerandomization"}], ids=str)
def test_where_nothing_holds_the_error_the_reply_says_so(unit, monitoring):
    allocation = {"kind": "thompson", "thall_wathen": True, "update_every": 3}
    unit.start(allocation=allocation, max_patients=12, monitoring={"looks": [0.5, 1], **monitoring})
    assert ok(amend(unit, 14), 201)["type_i_error"] == "unaffected"
    for i in range(14):
        unit.enroll(f"P{i}", i % 2)
    for i in range(8, 14):
        unit.outcome(f"P{i}", None, "Not yet known")
    unit.look()
    reply = ok(amend(unit, 30), 201)
    assert (reply["type_i_error"], reply["arms"][0]["conditional_error"]) == ("may_rise", None)
    unit.outcome("P0", 1, "Misread")
    unit.enroll("P14", 1)
    assert any("may be higher" in warning for warning in unit.look()["warnings"])
    assert unit.problems() == []


def test_a_size_that_cannot_be_is_refused_and_a_coordinator_learns_only_the_new_one(unit):
    unit.draft(**TWO_LOOKS)
    assert refused(amend(unit, 300), 409) == []
    ok(unit.statistician.post(f"{T}/activate"))
    assert refused(unit.statistician.get(f"{T}/reestimate"), 409) == []
    ok(unit.upload(table({"placebo": (22, 50), "verum": (26, 50)})))
    unit.look()
    for size in (99, 100, 200):
        assert refused(amend(unit, size), 422) == ["max_patients"]
    assert refused(amend(unit, 300, max_events=10), 422) == ["max_events"]
    assert refused(amend(unit, 300, reason=" "), 422) == ["reason"]
    ok(amend(unit, 300, reason="The predictive probability is low"), 201)
    entry = ok(unit.member("coordinator").get(f"{T}/audit?newest_first=true"))["items"][1]
    assert entry["facts"] == {"old": {"max_patients": 200}, "new": {"max_patients": 300}}
    assert entry["reason_hidden"] == "withheld"
