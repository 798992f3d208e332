"""Degenerate input, limits and pages of the calculators for binary outcomes."""

import csv
import html
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.calculating import arms, ask, calculate, on_sqlite
from tests.support.unit import refused

pytestmark = on_sqlite

ANALYSIS, PLANNING = "play-the-winner-analysis", "play-the-winner-planning"
COVERAGE, PREDICTION = "play-the-winner-coverage", "binary-prediction"
TWO, SEVERAL = "two-proportions", "several-proportions"
DATA = {"a": [15, 20], "b": [6, 12]}
WINNER = {"kind": "play_the_winner", "patients": 20, "next_on_a": 1}


def one_of(*values):
    return st.sampled_from(values)


def two(values):
    return st.lists(values, min_size=2, max_size=2)


def bodies(required, **optional):
    return st.fixed_dictionaries(required, optional=optional)


counts = one_of([0, 0], [0, 1], [1, 1], [1, 2], [7, 7], [0, 40], [3, 4], [200_000, 200_000])
rates = one_of(0, 5e-324, 1e-9, 0.001, 0.3, 0.5, 0.999, 1 - 1e-16, 1)
first, level = one_of(0, 0.001, 0.5, 1), one_of(0.5, 0.999)
prior, few = two(one_of(0.05, 1, 200_000)), one_of(0, 1, 2, 9)
futures = bodies({"kind": st.just("fixed"), "patients": two(few)}) | bodies(
    {
        "kind": st.just("play_the_winner"),
        "patients": few,
        "next_on_a": first,
        "search_up_to": one_of(1, 6),
    },
    target=one_of(1e-300, 0.5, 0.9999),
)
EXTREMES = {
    TWO: bodies({"a": counts, "b": counts}, prior=prior, level=level),
    SEVERAL: st.lists(st.tuples(counts, rates), min_size=2, max_size=20).flatmap(
        lambda rows: bodies(
            {
                "successes": st.just([row[0][0] for row in rows]),
                "patients": st.just([row[0][1] for row in rows]),
                "success_rates": st.just([row[1] for row in rows]),
            },
            prior=prior,
            level=level,
        )
    ),
    PREDICTION: bodies(
        {"a": counts, "b": counts, "future": futures},
        prior=prior,
        threshold=one_of(0.6, 0.999),
        margin=one_of(-0.9, -5e-324, 1e-12, 0.9),
    ),
    ANALYSIS: bodies(
        {"a": counts, "b": counts},
        first=first,
        level=level,
        null_ratio=one_of(0.001, 1000),
        success_rates=two(rates),
    ),
    PLANNING: bodies(
        {"success_rates": two(rates)},
        patients=one_of(1, 2, 9, 200_000),
        null_rate=rates,
        alpha=one_of(1e-4, 0.5),
        power=one_of(0.5, 0.9999),
        first=first,
    ),
    COVERAGE: bodies(
        {"success_rates": two(one_of(0, 0.001, 0.5, 0.999)), "patients": few},
        one_sided_level=one_of(0.75, 0.9995),
        first=first,
    ),
}
# Pydantic would write NaN as null, so a null is allowed only where it has a meaning.
NULLABLE = re.compile(
    r"wald\.\w+|joint_error|sample_size(_unrounded|\.patients|\.predictive_probability)?|exact"
    r"|ratio_(mid|inclusive)\.1|z_ptw|p_z_two_sided|odds_ratio_ptw|undefined|table_probability"
)


def nulls(value, path=()):
    if value is None:
        yield ".".join(map(str, path))
    elif isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from nulls(part, (*path, key))


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_input_gets_finite_numbers_or_a_named_refusal(unit, name):
    @settings(max_examples=12 if name == TWO else 30)
    @given(EXTREMES[name])
    def check(body):
        reply = ask(unit, name, **body)
        if reply.status_code != 200:
            fields = refused(reply, 422)
            assert fields
            assert all(fields)
        else:
            assert not re.search("NaN|Infinity", reply.text)
            assert all(map(NULLABLE.fullmatch, nulls(reply.json())))

    check()


def test_an_undefined_wald_interval_is_null_with_its_reason(unit):
    empty, flat = "empty_arm", "zero_variance"
    never, always = "arm_without_successes", "arm_without_failures"
    for table, reasons in {
        (0, 0, 3, 4): (empty, empty, empty),
        (0, 5, 3, 4): (None, never, never),
        (5, 0, 3, 4): (None, None, always),
        (5, 0, 3, 0): (flat, flat, always),
        (5, 0, 0, 4): (flat, never, never),
    }.items():
        wald = calculate(unit, TWO, **arms(table))["wald"]
        for contrast, reason in zip(("difference", "ratio", "odds_ratio"), reasons, strict=True):
            assert wald["undefined"].get(contrast) == reason
            assert (wald[contrast] is None) == bool(reason)


def test_a_refusal_names_its_field_and_reason(unit):
    design = {"success_rates": [0.8, 0.6]}
    for name, body, field, words in [
        (ANALYSIS, arms((2, 3, 1, 1)), "b", "differ by at most 1"),
        (ANALYSIS, arms((3, 0, 3, 0)), "b", "no failure"),
        (ANALYSIS, arms((3, 1, 1, 2)) | {"first": 1}, "first", "first patient on B"),
        (ANALYSIS, DATA | {"first": 1e-300}, "first", "0.001"),
        (ANALYSIS, arms((0, 0, 0, 0)), "b", "1 to 200,000"),
        (ANALYSIS, arms((150_000, 1, 150_000, 1)), "b", "1 to 200,000"),
        (PLANNING, {"success_rates": [0.5, 0.5]}, "success_rates", "equal rates"),
        (PLANNING, {"success_rates": [1, 0.5]}, "success_rates", "below 1"),
        (PLANNING, {"success_rates": [0.501, 0.5]}, "success_rates", "200,000"),
        (COVERAGE, design | {"patients": 301}, "patients", "300"),
        (PREDICTION, DATA | {"future": WINNER | {"patients": 2001}}, "future.patients", "2000"),
        (
            PREDICTION,
            DATA | {"future": WINNER | {"search_up_to": 201}},
            "future.search_up_to",
            "200",
        ),
        (
            PREDICTION,
            DATA | {"future": {"kind": "fixed", "patients": [1, 10_001]}},
            "future.patients.1",
            "10000",
        ),
        (SEVERAL, {"successes": [1, 5], "patients": [4, 4]}, "successes.1", "Arm 2"),
        (SEVERAL, {"successes": [1, 2], "patients": [4, 4, 4]}, "patients", "2 arms"),
        (SEVERAL, {"successes": [1] * 21, "patients": [4] * 20}, "successes", "20"),
    ]:
        reply = ask(unit, name, **body)
        assert refused(reply, 422) == [field]
        assert words in reply.json()["detail"]


def test_a_plan_too_large_to_sum_keeps_its_size_and_moments(unit):
    plan = calculate(unit, PLANNING, success_rates=[0.52, 0.5])
    assert plan["exact"] is None
    assert sum(plan["mean_counts"]) == pytest.approx(plan["sample_size"])


def test_pages_show_their_results_and_download_their_tables(unit):
    """The figures are those of app/validation/cases/binary.json."""
    browser = unit.browser("statistician")
    for address, *shown in [
        (TWO, "0.9838", "0.0108"),
        (f"{TWO}?a.0=0", "The ratio has no Wald interval: an arm has no successes."),
        (SEVERAL, "arm 4", "0.4820"),
        (
            f"{SEVERAL}?successes=0,0,0,0&patients=25,25,25,25&success_rates=.01,.077,.095,.877",
            "0.0273",
        ),
        (f"{PREDICTION}?future.target=0.6", "0.6124", "<strong>15</strong>"),
        (f"{PREDICTION}?future.target=0.99&future.search_up_to=1", "No number of further patients"),
        (f"{PREDICTION}?future.kind=fixed", "0.6071"),
        (f"{ANALYSIS}?success_rates.0=0.8&success_rates.1=0.6", "0.0854", "0.941", "0.000912"),
        (f"{ANALYSIS}?a.0=11&a.1=11&b.0=0&b.1=1", "Unbounded", "no z", "0.9903"),
        (PLANNING, "<strong>171</strong>"),
        (f"{PLANNING}?success_rates.0=1&success_rates.1=1&patients=5000", "at most 3,000"),
        (f"{COVERAGE}?patients=8", "Ratio, conditional inclusive"),
    ]:
        reply = browser.get(f"/calculators/{address}")
        assert reply.status_code == 200, address
        assert all(words in reply.text for words in shown), address
        link = html.unescape(re.findall(r'href="(\?[^"]*csv=\w+)"', reply.text)[-1])
        heading, *rows = csv.reader(browser.get(reply.url.path + link).text.splitlines())
        assert {len(row) for row in rows} == {len(heading)}


def test_pages_keep_what_was_typed_and_say_what_is_wrong(unit):
    browser = unit.browser("statistician")
    for name, field, typed, words in [
        (SEVERAL, "successes", "1, 2", "each of the 2 arms"),
        (PREDICTION, "future.next_on_a", "", "This is required."),
        (ANALYSIS, "a.0", "50", "differ by at most 1"),
        (PLANNING, "success_rates.0", "0.6", "equal rates"),
        (COVERAGE, "patients", "many", "valid integer"),
    ]:
        reply = browser.get(f"/calculators/{name}", params={field: typed})
        assert reply.status_code == 422
        assert f'name="{field}" value="{typed}"' in reply.text
        assert re.search(f'class="error">[^<]*{words}', reply.text)
