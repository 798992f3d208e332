"""The sample-size and monitoring calculators against worked figures, through the API."""

import math

import pytest

from app.validation.families.group_sequential import bhat_request
from app.validation.figures import at
from tests.reference import cases
from tests.support.calculating import calculate
from tests.support.planning import taken

HAZARD_RATIO = {"kind": "hazard_ratio"}


def _bounds(caller, **request):
    return at(calculate(caller, "monitoring", **request), "looks.efficacy_z")


def test_sample_sizes_are_rounded_up_arm_by_arm(bench):
    for case in cases("boundaries", "sample_size"):
        reply = bench.calculate("sample-size", **case["request"], outcome=case["outcome"])
        assert 0 <= reply["max_patients"] - reply["max_patients_unrounded"] < 2
        assert reply["max_patients"] == sum(reply["patients_per_arm"])
        assert 0 <= reply["power"] - case["request"]["power"] < 0.002
        if reply["max_events"]:
            assert reply["max_events"] == math.ceil(reply["max_events_unrounded"])


def test_close_looks(caller):
    close = _bounds(caller, taken=taken(information=[0.5, 0.501, 1], z=[0, 0, 0]))
    assert close[-1] == pytest.approx(1.968714, abs=5e-7)


def test_a_tiny_tail_has_a_finite_boundary(caller):
    (look,) = calculate(caller, "monitoring", taken=taken(information=[0.05], z=[0]))["looks"]
    assert look["alpha_spent"] == pytest.approx(1.2e-23, abs=0.05e-23)
    assert look["efficacy_z"] == pytest.approx(9.9551, abs=5e-5)


def test_stopping_for_harm_has_a_small_two_sided_p_value(caller):
    looks = taken(information=[0.5], z=[-3])
    reply = calculate(caller, "monitoring", looks=[0.5, 1], alpha=0.05, sides=2, taken=looks)
    assert reply["recommendation"] == "stop_for_harm"
    assert reply["stagewise"]["p_value"] == pytest.approx(0.0027, abs=5e-5)


def test_a_margin_does_not_move_the_estimate(caller):
    looks = taken(information=[100], estimate=[math.exp(-0.4)])
    effect = HAZARD_RATIO | {"margin": 1.3}
    reply = calculate(caller, "monitoring", max_information=200, taken=looks, effect=effect)
    assert reply["recommendation"] == "stop_for_efficacy"
    assert reply["stagewise"]["median_unbiased_estimate"] == pytest.approx(0.670, abs=5e-4)
    assert reply["stagewise"]["interval"] == pytest.approx([0.453, 0.992], abs=5e-4)


@pytest.mark.parametrize("binding", [False, True])
def test_a_final_look_that_falls_short_spends_all_of_alpha(caller, binding):
    reply = calculate(
        caller,
        "monitoring",
        looks=[0.65, 1],
        futility={"kind": "obrien_fleming_spending", "binding": binding},
        max_information=57,
        taken=taken(information=[37, 56], z=[1.5, 1.6]),
        last_look_is_final=True,
    )
    assert at(reply, "looks.recommendation") == ["continue", "complete"]
    assert reply["remaining_looks"] == []
    assert reply["looks"][1]["alpha_spent"] == 0.025


def test_a_look_may_be_skipped(caller):
    looks = taken(information=[41, 86, 120], z=[0, 0, 0])
    found = _bounds(caller, looks=[0.25, 0.5, 0.75, 1], max_information=120, taken=looks)
    assert found == pytest.approx([3.6607, 2.4061, 2.0039], abs=5e-5)


def test_conditional_power_needs_a_maximum(bench):
    for case in cases("worked", "bhat"):
        first = bench.calculate("monitoring", **bhat_request(case))["looks"][0]
        assert (first["conditional_power"] is None) == (case["request"]["max_information"] is None)
