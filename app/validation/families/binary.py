"""Binary outcomes, under any rule and under play-the-winner."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.stats.play_the_winner.distribution import table_probability
from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare, compare_paths

family = Family("binary", "Binary outcomes")
ANALYSIS, PLANNING = "play-the-winner-analysis", "play-the-winner-planning"
_POSTERIORS = "a", "b", "prob_a_better", "difference", "ratio", "odds_ratio", "difference_hpd"
_Computing = Callable[[Bench, Json], Json]


def _printed(case: Json, found: Json) -> Figures:
    """The figures as the source rounded them, where it has any."""
    for name, value in case.get("printed", {}).items():
        yield from compare(f"{name} (as printed)", value, found[name], **case["printed_tolerance"])


def _compared(case: Json, found: Json) -> Figures:
    yield from compare_paths(case["expected"], found, **case["tolerance"])
    yield from _printed(case, found)


def _check(title: str, *names: str) -> Callable[[_Computing], _Computing]:
    """For a function from a case's `inputs` to the names in its `expected`."""

    def add(compute: _Computing) -> _Computing:
        listed = [case for name in names for case in cases("binary", name)]
        adding = family.check(title, listed, "inputs")
        adding(lambda bench, case: _compared(case, compute(bench, case["inputs"])))
        return compute

    return add


def arms(counts: list[int]) -> Json:
    """From successes and failures (s1, f1, s2, f2) to each arm's successes and patients."""
    s1, f1, s2, f2 = counts
    return {"a": [s1, s1 + f1], "b": [s2, s2 + f2]}


def _data_giving(posteriors: list[list[float]]) -> tuple[list[float], list[list[int]]]:
    """A prior, with the successes and patients on each arm that lead to these shapes."""
    shape = posteriors[0][0] % 1 or 1
    return [shape, shape], [[int(a - shape), int(a + b - 2 * shape)] for a, b in posteriors]


def predict(bench: Bench, given: Json, **future: Any) -> Json:
    prior, (a, b) = _data_giving([given["a"], given["b"]])
    goal = {"threshold": given["threshold"], "margin": given["margin"]}
    return bench.calculate("binary-prediction", a=a, b=b, prior=prior, future=future, **goal)


@family.check("Two beta posteriors", cases("binary", "two_beta"), "counts", "prior")
def _two_proportions(bench: Bench, case: Json) -> Figures:
    reply = bench.calculate("two-proportions", **case["counts"], prior=case["prior"])
    yield from compare_paths({name: case[name] for name in _POSTERIORS}, reply, **case["tolerance"])
    yield from _printed(case, reply)


@_check("The probability of a table under play-the-winner", "ptw_distribution")
def _table(_: Bench, given: Json) -> Json:
    return {"probability": table_probability(tuple(given["counts"]), given["p"], given["z"])}


@family.check("Moments under play-the-winner", cases("binary", "ptw_moments"), "inputs")
def _moments(bench: Bench, case: Json) -> Figures:
    given = case["inputs"]
    reply = bench.calculate(
        PLANNING, success_rates=given["p"], patients=given["n"], first=given["z"]
    )
    found = {
        "mean_counts": reply["mean_counts"],
        "variance_counts": np.diag(reply["covariance_counts"]),
        "cov_s1_s2": reply["covariance_counts"][0][2],
        "mean_n1": reply["mean_patients_on_a"],
        "variance_n1": reply["variance_patients_on_a"],
    }
    yield from _compared(case, found)
    chances, sizes = reply["exact"]["patients_on_a"], np.arange(given["n"] + 1)
    mean = sizes @ chances
    summed = found | {"mean_n1": mean, "variance_n1": (sizes - mean) ** 2 @ chances}
    for figure in _compared(case, summed):
        if "_n1" in figure.quantity:
            yield figure.model_copy(
                update={"quantity": f"{figure.quantity} (from the distribution)"}
            )


@_check("Wald intervals", "wald")
def _wald(bench: Bench, given: Json) -> Json:
    body = arms(given["counts"]) | {"level": given["level"]}
    wald: Json = bench.calculate("two-proportions", **body)["wald"]
    return wald | bench.calculate(ANALYSIS, **body)


@_check("The conditional test", "conditional_test")
def _conditional(bench: Bench, given: Json) -> Json:
    options = {"first": given["z"], "null_ratio": given["null_ratio"], "level": given["level"]}
    return bench.calculate(ANALYSIS, **arms(given["counts"]), **options)


@_check("Jeffreys' prior for the design", "ptw_jeffreys")
def _jeffreys(bench: Bench, given: Json) -> Json:
    return bench.calculate(ANALYSIS, **arms(given["counts"]), first=given["z"])


@_check("Prediction under play-the-winner", "ptw_predictive", "ptw_predictive_with_margin")
def _winner_prediction(bench: Bench, given: Json) -> Json:
    future = {"patients": given["future_n"], "next_on_a": given["z"]}
    return predict(bench, given, kind="play_the_winner", **future)


@_check("Prediction with fixed arms", "fixed_predictive", "fixed_predictive_with_margin")
def _fixed_prediction(bench: Bench, given: Json) -> Json:
    return predict(bench, given, kind="fixed", patients=given["future_sizes"])


@_check("Predictive sample size", "predictive_sample_size")
def _predictive_size(bench: Bench, given: Json) -> Json:
    future = {"kind": "play_the_winner", "patients": 0, "next_on_a": given["z"]}
    found: Json = predict(bench, given, target=given["target"], **future)["sample_size"]
    return found | {"future_n": found["patients"]}


@_check("The probability of being best, and the joint region", "prob_best", "joint_region")
def _several(bench: Bench, given: Json) -> Json:
    options = dict(given)
    prior, counts = _data_giving(options.pop("posteriors"))
    successes, patients = zip(*counts, strict=True)
    return bench.calculate(
        "several-proportions", successes=successes, patients=patients, prior=prior, **options
    )


@_check("The joint region's error", "joint_coverage")
def _joint_error(bench: Bench, given: Json) -> Json:
    body = {"successes": [0] * 4, "patients": [given["n_per_arm"]] * 4, "level": given["level"]}
    reply = bench.calculate("several-proportions", success_rates=given["p"], **body)
    return {"error": reply["joint_error"]}


def sample_size(bench: Bench, given: Json) -> Json:
    body = {"success_rates": given["p"], "alpha": given["alpha_two_sided"]}
    reply = bench.calculate(PLANNING, null_rate=given["p0"], power=given["power"], **body)
    return {"n": reply["sample_size"], "n_unrounded": reply["sample_size_unrounded"]}


_check("Sample size under play-the-winner", "sample_size")(sample_size)


@_check("Coverage of intervals", "coverage")
def _coverage(bench: Bench, given: Json) -> Json:
    body = {"patients": given["n"], "success_rates": given["p"], "methods": [given["method"]]}
    level = given.get("one_sided_level", 0.95)
    reply = bench.calculate("play-the-winner-coverage", **body, one_sided_level=level)
    errors: Json = reply["methods"][given["method"]]
    return errors


@family.check(
    "The extremes of coverage",
    cases("binary", "coverage_ranges"),
    *("method", "lowest_at", "highest_at"),
)
def _extremes(bench: Bench, case: Json) -> Figures:
    """The scenarios at which the printed extremes occur were found by a search."""
    found = []
    for pick, place in (min, "lowest_at"), (max, "highest_at"):
        errors = _coverage(bench, case[place] | {"method": case["method"]})
        found.append(round(100 * pick(errors["lower_error"], errors["upper_error"]), 1))
    return compare("range", case["range"], found)
