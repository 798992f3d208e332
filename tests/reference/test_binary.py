"""What else follows from the figures in binary.json, which test_cases.py compares."""

import pytest

from app.validation.families.binary import ANALYSIS, PLANNING, predict, sample_size
from tests.reference import cases
from tests.support.calculating import arms, ask, calculate
from tests.support.unit import refused


def each(*names):
    return ((case, case["inputs"]) for name in names for case in cases("binary", name))


def test_the_conditional_test_for_a_lower_ratio_is_that_with_the_arms_exchanged(caller):
    for case, given in each("conditional_test"):
        body = arms(given["counts"][2:] + given["counts"][:2])
        options = {"first": 1 - given["z"], "null_ratio": 1 / given["null_ratio"]}
        reply = calculate(caller, ANALYSIS, **body, **options)
        for name in ("p_inclusive", "p_exclusive", "p_mid"):
            expected = pytest.approx(case["expected"][name], **case["tolerance"])
            assert reply[f"{name}_below"] == expected


def test_the_default_null_rate_keeps_power_nearer_its_aim_than_the_sources(caller):
    """Earlier exact sums for an aim of 80% gave 81 to 83%, and 78 to 92% with A's rate as the null.

    Their scenarios were not recorded. These five reach the same extremes.
    """

    def power(rates, null_rate):
        reply = calculate(caller, PLANNING, success_rates=rates, null_rate=null_rate)
        return round(100 * reply["exact"]["tests"]["z"]["power"])

    scenarios = [0.9, 0.7], [0.8, 0.6], [0.7, 0.3], [0.6, 0.4], [0.4, 0.2]
    default, source = zip(*((power(p, None), power(p, p[0])) for p in scenarios), strict=True)
    assert (min(default), max(default), min(source), max(source)) == (81, 83, 78, 92)


def test_a_table_has_its_probability_or_is_refused(caller):
    for case, given in each("ptw_distribution"):
        body = arms(given["counts"]) | {"first": given["z"], "success_rates": given["p"]}
        reply = ask(caller, ANALYSIS, **body)
        if expected := case["expected"]["probability"]:
            assert reply.json()["table_probability"] == pytest.approx(expected, **case["tolerance"])
        else:
            assert refused(reply, 422)


def test_a_search_that_stops_short_finds_no_predictive_sample_size(bench):
    for case, given in each("predictive_sample_size"):
        future = {"kind": "play_the_winner", "patients": 0, "next_on_a": given["z"]}
        short = {"target": given["target"], "search_up_to": case["expected"]["future_n"] - 1}
        assert predict(bench, given, **short, **future)["sample_size"]["patients"] is None


def test_the_null_rate_of_a_sample_size_has_a_default(bench):
    for case, given in each("sample_size"):
        if given["p0"] != given["p"][0]:  # which is the source's choice
            found = sample_size(bench, given | {"p0": None})
            assert found == pytest.approx(case["expected"], **case["tolerance"])
