"""Boundaries, sample sizes and the analysis of looks."""

import math
from functools import partial

from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, at, compare, compare_paths, compare_stated

boundaries = Family("boundaries", "Group-sequential boundaries")
planning = Family("planning", "Sample size, power and monitoring")
_HARD = cases("boundaries", "hard")


@boundaries.check("Boundaries of planned looks", cases("boundaries", "designs") + _HARD, "request")
def _planned(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("boundaries", **case["request"])
    return compare_paths(case["expected"], reply, abs=case["tolerance"])


@boundaries.check("Close, early, overrunning and underrunning looks, as taken", _HARD, "request")
def _taken(bench: Bench, case: Json) -> Figures:
    request = dict(case["request"])
    taken = [{"information": fraction, "z": 0} for fraction in request.pop("looks")]
    found = at(bench.calculate("monitoring", **request, taken=taken), "looks.efficacy_z")
    return compare("efficacy_z", case["expected"]["efficacy_z"], found, abs=case["tolerance"])


@planning.check("Patients and events", cases("boundaries", "sample_size"), "request", "outcome")
def _sizes(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("sample-size", **case["request"], outcome=case["outcome"])
    return compare_paths(case["expected"], reply, abs=case["tolerance"])


def _as_rpact(calculator: str, bench: Bench, case: Json) -> Figures:
    # rpact's own search for a t test's size stops at about 3e-7.
    reply = bench.calculate(calculator, **case["request"])
    return compare_paths(case["expected"], reply, rel=1e-6, abs=1e-7)


for _title, _name in (
    ("Characteristics of designs", "boundaries"),
    ("Sizes, power and times", "sample_size"),
    ("Repeated intervals, conditional power and final estimates", "monitoring"),
):
    _check = planning.check(_title, cases("planning", _name), "request")
    _check(partial(_as_rpact, _name.replace("_", "-")))


@planning.check(
    "A difference in rates after stopping",
    cases("boundaries", "after_stopping"),
    *("request", "patients_per_arm", "treatment_successes", "control_successes"),
)
def _after_stopping(bench: Bench, case: Json) -> Figures:
    counts = case["patients_per_arm"], case["treatment_successes"], case["control_successes"]
    taken = [
        {
            "information": n,
            "estimate": (a - b) / n,
            "standard_error": math.sqrt((a + b) * (1 - (a + b) / 2 / n)) / n,
        }
        for n, a, b in zip(*counts, strict=True)
    ]
    request = case["request"] | {"max_information": 200, "effect": {"kind": "difference"}}
    reply = bench.calculate("monitoring", **request, taken=taken)
    for name, path, tolerance in (
        ("z", "looks.z", "z"),
        ("stagewise_p", "stagewise.p_value", "stagewise_p"),
        ("median_unbiased_difference", "stagewise.median_unbiased_estimate", "estimates"),
        ("final_interval", "stagewise.interval", "estimates"),
        ("repeated_interval", "looks.2.repeated_interval", "estimates"),
    ):
        expected = case["expected"][name]
        yield from compare(name, expected, at(reply, path), abs=case["tolerance"][tolerance])


def bhat_request(case: Json) -> Json:
    """Deaths give the information, and the months of the 48 planned give the time of spending."""
    request = dict(case["request"])
    taken = [
        {"information": deaths, "z": z, "spending_time": month / 48}
        for month, deaths, z in zip(*map(request.pop, ("months", "deaths", "z")), strict=True)
    ]
    return request | {"taken": taken}


@planning.check("The Beta-Blocker Heart Attack Trial", cases("worked", "bhat"), "request")
def _bhat(bench: Bench, case: Json) -> Figures:
    return compare_stated(case, bench.calculate("monitoring", **bhat_request(case)))
