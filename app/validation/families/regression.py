"""Adjusted analyses, against the literature, R and JAGS."""

import math

import numpy as np

from app.exchange.csv_out import write_csv
from app.resources import EXAMPLES
from app.stats.regression import diagnostics
from app.validation.bench import Bench, Json
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import MILLIONTH, Figures, at, compare, compare_stated

family = Family("regression", "Adjusted analyses")
_ADJUSTED = {"arm": "arm", "control": "usual", "site": "site", "covariates": ["age", "stage"]}
_LOGISTIC = {"outcome": "died", "varying_effect": True, "seed": 1, "draws": 2500}


def _made_up_trial() -> bytes:
    columns = cases("regression", "trial")
    return write_csv(list(columns), zip(*columns.values(), strict=True))


@family.check("Published regressions", cases("worked", "regressions"), "example", "specification")
def _published(bench: Bench, case: Json) -> Figures:
    table = (EXAMPLES / f"{case['example']}.csv").read_bytes()
    return compare_stated(case, bench.analyze(table, **case["specification"]))


@family.check(
    "A linear model of a made-up trial with three arms",
    [cases("regression", "linear") | {"specification": _ADJUSTED | {"outcome": "score"}}],
    "specification",
)
def _linear(bench: Bench, case: Json) -> Figures:
    *coefficients, sigma = bench.analyze(_made_up_trial(), **case["specification"])["parameters"]
    yield from compare("mean", case["mean"], at(coefficients, "mean"), **MILLIONTH)
    yield from compare("interval", case["interval"], at(coefficients, "interval"), 1e-8, 1e-5)
    yield from compare("sigma_interval", case["sigma_interval"], sigma["interval"], **MILLIONTH)


@family.check(
    "A logistic model of that trial, with the default priors",
    [cases("regression", "logistic") | {"specification": _ADJUSTED | _LOGISTIC}],
    "specification",
)
def _logistic(bench: Bench, case: Json) -> Figures:
    """Each tolerance is about four Monte Carlo errors, of both samplers together."""
    results = bench.analyze(_made_up_trial(), **case["specification"])
    names = ["intercept", *(f"given[{k}]" for k in range(1, 6)), "sd_site", "sd_effect"]
    low = results["comparisons"][1]
    found = dict(zip(names, results["parameters"], strict=True)) | {"low_at_new": low["new_site"]}
    for j in range(6):
        found[f"u[{j + 1}]"] = results["site_effects"][j]
        found[f"low_at[{j + 1}]"] = low["sites"][j]["modeled"]
    terms = ["low against usual", "age, per unit", "stage: II against I"]
    for k, term in enumerate(terms, 2):
        yield from compare(f"given[{k}].name", term, found[f"given[{k}]"]["name"])
    for name, ours in found.items():
        error = math.hypot(ours["sampling"]["mean_error"], case[name]["error"])
        yield from compare(f"{name}.mean", case[name]["mean"], ours["mean"], abs=4 * error)
        yield from compare(f"{name}.sd", case[name]["sd"], ours["sd"], rel=0.06)


@family.check(
    "Diagnostics of chains",
    [case | {"chains": name} for name, case in cases("regression", "diagnostics").items()],
    "chains",
)
def _diagnostics(_: Bench, case: Json) -> Figures:
    draws = np.array(case["draws"], dtype=float)
    for name, found in (
        ("r_hat", diagnostics.r_hat(draws)),
        ("bulk", diagnostics.bulk_size(draws)),
        ("tail", diagnostics.tail_size(draws)),
        ("mean_error", diagnostics.mean_error(draws)),
        ("quantile_error", diagnostics.quantile_error(draws, 0.975)),
    ):
        yield from compare(name, case[name], found, **MILLIONTH)
