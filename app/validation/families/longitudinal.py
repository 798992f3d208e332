"""Rank tests of growth rates, and the mixed model."""

import csv
import math

import numpy as np

from app.design import Design
from app.exchange.csv_out import write_csv
from app.resources import EXAMPLES
from app.stats.compiled import Floats, Integers
from app.stats.inference.mixed import fit_mixed
from app.validation.bench import Bench, Json, simulate
from app.validation.cases import cases
from app.validation.checks import Family
from app.validation.figures import Figures, compare, compare_paths

growth = Family("growth", "Growth rates")
mixed = Family("mixed", "The mixed model")
# Patient, arm, time and value, with a row for each measurement.
Columns = tuple[Integers, Integers, Floats, Floats]
_SOURCES, _ARMS = cases("growth", "sources"), ["control", "treatment"]


def progabide(patients_per_arm: int = 31, weeks: int = 8, logged: bool = False) -> Columns:
    rows = list(csv.DictReader((EXAMPLES / "progabide.csv").read_text().splitlines()))
    patient = np.array([int(row["patient_id"][1:]) for row in rows])
    arm = np.array([int(row["arm"] != "placebo") for row in rows])
    time, value = (np.array([float(row[name]) for row in rows]) for name in ("time", "value"))
    first = np.concatenate([np.unique(patient[arm == a])[:patients_per_arm] for a in (0, 1)])
    kept = np.isin(patient, first) & (time <= weeks)
    return patient[kept], arm[kept], time[kept], (np.log1p(value) if logged else value)[kept]


def columns(data: Json) -> Columns:
    time, value = np.array(data["time"], float), np.array(data["value"], float)
    return np.array(data["patient"]), np.array(data["arm"]), time, value


def _calcium(per_arm: int) -> Columns:
    """Only slopes are published, so each patient is a line through the origin."""
    slopes = [cases("growth", "calcium")[name] for name in ("placebo", "calcium")]
    rows = [
        (2 * i + arm, arm, time, slope * time)
        for arm in (0, 1)
        for i, slope in enumerate(slopes[arm][:per_arm])
        for time in (0, 1)
    ]
    return columns(
        dict(zip(("patient", "arm", "time", "value"), zip(*rows, strict=True), strict=True))
    )


def _abanes_design(totals: list[int], ranks: str, times: list[float], allocation: str) -> Json:
    monitoring = {"alpha": 0.05, "sides": 2, "efficacy": {"kind": "pocock_spending"}}
    return {
        "arms": _ARMS,
        "outcome": {"kind": "longitudinal", "times": times, "ranks": ranks},
        "max_patients": totals[-1],
        "allocation": {"kind": allocation},
        "monitoring": monitoring | {"looks": [total / totals[-1] for total in totals]},
    }


@growth.check(
    "Looks at two published trials",
    [
        {"source": _SOURCES["looks"], "trial": trial, "ranks": ranks, "looks": looks}
        for trial, looks in cases("growth", "looks").items()
        for ranks in ("cumulative", "stagewise")
    ],
    *("trial", "ranks"),
)
def _looks(bench: Bench, case: Json) -> Figures:
    sizes, steps = [look["per_arm"] for look in case["looks"]], []
    for size in sizes:
        patient, arm, time, value = (_calcium if case["trial"] == "calcium" else progabide)(size)
        rows = zip(
            patient.tolist(), np.take(_ARMS, arm), time.tolist(), value.tolist(), strict=True
        )
        steps.append(write_csv(("patient_id", "arm", "time", "value"), rows))
    totals = [2 * size for size in sizes]
    design = _abanes_design(totals, case["ranks"], np.unique(time).tolist(), "external")
    found = bench.run_trial(design, [(data, {}) for data in steps])
    for i, look in enumerate(case["looks"]):
        z = look["stagewise_z"] if case["ranks"] == "stagewise" else look["d"] * math.sqrt(12)
        path = f"looks.{i}.comparisons.0"
        yield from compare_paths({f"{path}.z": z}, found, abs=2e-6)
        yield from compare_paths({f"{path}.prob_higher": look["nu"]}, found, abs=1e-6)
    yield from compare("problems", [], found["problems"])


@growth.check(
    "Simulated trials, 20,000 of each",
    [case | {"source": _SOURCES["simulations"]} for case in cases("growth", "simulations")],
    *("errors", "groups", "slope_difference", "ranks", "adaptive"),
)
def _simulated(_: Bench, case: Json) -> Figures:
    """Abane ran 10,000 trials with slightly other bounds, which the tolerances allow for."""
    totals, gap = np.cumsum(case["groups"]).tolist(), case["slope_difference"]
    rule = "rank_adaptive" if case["adaptive"] else "permuted_blocks"
    design = Design(id="growth", **_abanes_design(totals, case["ranks"], [0, 1, 2, 3, 4], rule))
    result = simulate(design, [0, gap], 20_000, errors=case["errors"])
    for name, found, tolerance in (
        ("rejection_rate", result.rejection_rate, 0.035 if gap else 0.01),
        ("mean_on_inferior", result.mean_patients_per_arm[0], 1),
        ("mean_patients", result.mean_patients, 1.5),
    ):
        yield from compare(name, case[name], found, abs=tolerance)
    if gap:
        spared = case["mean_patients"] / 2 - case["mean_on_inferior"]
        yield from compare("mean_patients_spared", spared, result.mean_patients_spared, abs=1)


_PART = "patients_per_arm", "weeks", "logged"
_FITS = {
    f"{data}: {name}": case
    for data in ("progabide", "simulated")
    for name, case in cases("mixed", data).items()
} | {"simulated: two peaks of the likelihood": cases("mixed", "two_peaks")}


@mixed.check(
    "Fits by restricted maximum likelihood",
    [case | {"name": name, "source": case["fit"]["source"]} for name, case in _FITS.items()],
    *("name", *_PART),
)
def _fits(_: Bench, case: Json) -> Figures:
    """To the precision of R's optimisers. nlme stops short of the boundary."""
    data = columns(case["data"]) if "data" in case else progabide(*(case[key] for key in _PART))
    fit = fit_mixed(*data)
    for name, found in fit._asdict().items():
        yield from compare(name, case["fit"][name], found, rel=1e-4, abs=1e-12)
    if "nlme_z" in case:
        z = fit.difference / fit.standard_error
        yield from compare("nlme_z", case["nlme_z"], z, abs=1e-3 if fit.singular else 1e-5)
