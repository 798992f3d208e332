"""What is measured on each simulated trial, and sums from which means and their errors follow."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, ndtri

from app.stats.bayes.contrasts import LEVEL
from app.stats.bayes.ranking import prob_ahead
from app.stats.compiled import FLOAT, FLOATS, MATRIX, VOID, Floats, compiled
from app.stats.inference import ranks
from app.stats.inference.sample import ARM, COLUMNS, VALUE
from app.stats.inference.statistic import RANKS, RATES, STAGE_RANKS, estimate, tabulate, z_at
from app.stats.simulation.records import COHORT, RUNS, Cohort, Runs, fill_sample, value_of
from app.stats.stopping import (
    BY_BEST,
    BY_Z,
    COMPLETE,
    CONTINUE,
    CRITERIA,
    EFFICACY,
    FUTILITY,
    HARM,
    INFERIOR,
    SUPERIOR,
    Criteria,
)

# By measure: the count, the sum and the sum of squares of each of its columns.
Tally = dict[str, Floats]
_RANKED = RANKS, STAGE_RANKS
_LIMIT = float(ndtri((1 + LEVEL) / 2))


@compiled(FLOAT(MATRIX, FLOAT), allocates=True)
def covers(shapes: Floats, difference: float) -> float:
    """1 if a look's credible interval for the second rate minus the first holds `difference`."""
    mean = variance = 0.0
    for k in range(2):
        size = shapes[k, 0] + shapes[k, 1]
        rate = shapes[k, 0] / size
        mean, variance = rate - mean, variance + rate * (1 - rate) / (size + 1)
    # With shapes of 10 the skewness is below 0.64, which moves a 95% limit by about 0.3 sd.
    distance = abs(difference - mean) / math.sqrt(variance)
    if shapes.min() >= 10 and not 1.55 < distance < 2.4:
        return 1.0 * (distance < 2)
    tail = prob_ahead(
        shapes if difference >= 0 else shapes[::-1].copy(), min(abs(difference), 1 - 1e-9)
    )
    return 1.0 * ((1 - LEVEL) / 2 <= tail <= (1 + LEVEL) / 2)


@compiled(VOID(CRITERIA, MATRIX, MATRIX, MATRIX, MATRIX, FLOATS, MATRIX), allocates=True)
def _coverage(
    c: Criteria,
    successes: Floats,
    outcomes: Floats,
    control_successes: Floats,
    control_outcomes: Floats,
    benefits: Floats,
    out: Floats,
) -> None:
    shapes = np.empty((2, 2))
    for run in range(len(out)):
        for k in range(1, benefits.size):
            shapes[0, 0] = c.priors[0, 0] + control_successes[run, k]
            shapes[0, 1] = c.priors[0, 1] + (control_outcomes[run, k] - control_successes[run, k])
            shapes[1, 0] = c.priors[k, 0] + successes[run, k]
            shapes[1, 1] = c.priors[k, 1] + (outcomes[run, k] - successes[run, k])
            out[run, k - 1] = covers(shapes, benefits[k])


@compiled(VOID(CRITERIA, COHORT, RUNS, MATRIX, MATRIX))
def _count_controls(
    c: Criteria, cohort: Cohort, runs: Runs, successes: Floats, outcomes: Floats
) -> None:
    """Fill in, by run and arm, the known outcomes of the controls enrolled while it was open."""
    for run in range(len(outcomes)):
        for k in range(outcomes.shape[1]):
            successes[run, k] = runs.look_successes[run, -1, 0]
            outcomes[run, k] = runs.look_outcomes[run, -1, 0]
            if not runs.drop_looks[run, k] or c.method == BY_BEST:
                continue
            successes[run, k] = outcomes[run, k] = 0
            for i in range(runs.concurrent[run, k]):
                if runs.arms[run, i] or (cohort.lost.size and cohort.lost[run, i]):
                    continue
                if cohort.arrivals.size:
                    due = cohort.arrivals[run, i] + cohort.waits[run, i] * cohort.mean_delays[0]
                    if due > runs.look_times[run, -1]:
                        continue
                successes[run, k] += cohort.frailties[run, i] < cohort.means[run, 0]
                outcomes[run, k] += 1


@compiled(VOID(CRITERIA, COHORT, RUNS, FLOATS, MATRIX, MATRIX), allocates=True)
def _estimates(
    c: Criteria, cohort: Cohort, runs: Runs, benefits: Floats, errors: Floats, coverage: Floats
) -> None:
    """For the outcomes that have no posterior: coverage is of the test's own interval."""
    last = runs.look_times.shape[1] - 1
    for run in range(len(errors)):
        sample = runs.latest_sample[: fill_sample(cohort, runs, run, last, runs.latest_sample)]
        for k in range(1, benefits.size):
            table = tabulate(c.statistic, sample[: runs.concurrent[run, k] or len(sample)], k)
            error, z = (
                estimate(c.statistic, table)[0] - benefits[k],
                z_at(c.statistic, table, benefits[k]),
            )
            errors[run, k - 1] = error if math.isfinite(error) else math.nan
            coverage[run, k - 1] = math.nan if math.isnan(z) else 1.0 * (abs(z) <= _LIMIT)


class Yardstick(NamedTuple):
    criteria: Criteria
    benefits: Floats  # the true ones, by arm
    bias_sign: int  # from a benefit to the scale on which bias is reported
    rejects_both_ways: bool
    alpha: float


def _accuracy_of_rate(runs: Runs, rates: Floats, prior: Floats) -> tuple[Floats, Floats]:
    outcomes, known = runs.look_outcomes[:, -1], runs.look_successes[:, -1]
    below = betainc(prior[0] + known, prior[1] + outcomes - known, rates)
    with np.errstate(invalid="ignore"):
        return known / outcomes - rates, (abs(below - 0.5) <= LEVEL / 2).astype(float)


def _accuracy(
    runs: Runs, cohort: Cohort, benefits: Floats, criteria: Criteria, covered: int
) -> tuple[Floats, Floats]:
    """By run and arm after the first: the estimate's error, and whether the interval covers."""
    if benefits.size == 1:
        return _accuracy_of_rate(runs, cohort.means, criteria.priors[0])
    errors, coverage = np.full((2, len(runs.enrolled), benefits.size - 1), np.nan)
    if criteria.statistic.kind != RATES:
        some = max(covered, 0) if criteria.statistic.kind in _RANKED else None
        _estimates(criteria, cohort, runs, benefits, errors[:some], coverage[:some])
        return errors, coverage
    outcomes, known = runs.look_outcomes[:, -1].copy(), runs.look_successes[:, -1].copy()
    control_known, control_outcomes = np.empty((2, *known.shape))
    _count_controls(criteria, cohort, runs, control_known, control_outcomes)
    counts = known, outcomes, control_known, control_outcomes
    _coverage(criteria, *counts, benefits, coverage[: max(covered, 0)])
    with np.errstate(invalid="ignore"):
        errors = known / outcomes - benefits - control_known / control_outcomes
    return errors[:, 1:], coverage


@compiled(VOID(COHORT, FLOAT, FLOATS), allocates=True)
def _wilcoxon(cohort: Cohort, null: float, out: Floats) -> None:
    sample = np.zeros((cohort.draws.shape[1], COLUMNS))
    for run in range(out.size):
        for i in range(len(sample)):
            lost = cohort.lost.size and cohort.lost[run, i]
            sample[i, ARM] = i % 2
            sample[i, VALUE] = math.nan if lost else value_of(cohort, run, i, i % 2)
        out[run] = ranks.stage_z(ranks.tabulate(sample, 1, False), 0, null)


def _wilcoxon_rejects(cohort: Cohort, yardstick: Yardstick) -> Floats:
    """By run: one test of all the same patients, had they alternated between two arms."""
    criteria, z = yardstick.criteria, np.full(len(cohort.draws), math.nan)
    if criteria.statistic.kind not in _RANKED or yardstick.benefits.size > 2:
        return z
    _wilcoxon(cohort, criteria.statistic.null, z)
    bound = -ndtri(yardstick.alpha / criteria.sides)
    return np.asarray((abs(z) if criteria.sides == 2 else z) >= bound, float)


def measure(
    runs: Runs, cohort: Cohort, last_looks: NDArray[np.int64], yardstick: Yardstick, covered: int
) -> Tally:
    """Estimates are of each run's last look. Those that are slow are of the first `covered`."""
    criteria, benefits, bias_sign, both_ways, _ = yardstick
    patients, successes = runs.enrolled, runs.successes.sum(axis=1)
    undefined = 0 if criteria.statistic.kind == RATES else math.nan
    shares = runs.patients / patients[:, None]
    inferior = runs.patients[:, benefits < benefits.max()].sum(axis=1)
    inferior += 0 if benefits.size > 1 else math.nan
    errors, coverage = _accuracy(runs, cohort, benefits, criteria, covered)
    ended = runs.recommendations
    rejected = (ended == EFFICACY) | ((ended == HARM) & both_ways)
    if both_ways and criteria.method == BY_Z:  # a harmful arm is dropped, and the trial goes on
        rejected |= (runs.verdicts == INFERIOR).any(axis=1)
    any_wins, all_win = _wins(runs, benefits, criteria)
    at_look = last_looks[:, None] == np.arange(runs.look_outcomes.shape[1])
    ended = np.where(ended == CONTINUE, COMPLETE, ended)
    measures: dict[str, NDArray[Any]] = {
        "allocation_mean": shares,
        "squared_shares": shares * shares,
        "cubed_shares": shares * shares * shares,
        "mean_patients": patients,
        "mean_patients_per_arm": runs.patients,
        "mean_successes": successes + undefined,
        "success_share": successes / patients + undefined,
        "mean_patients_on_inferior_arms": inferior,
        "inferior_share": inferior / patients,
        "mean_patients_spared": patients * (benefits < benefits.max()).mean() - inferior,
        "wilcoxon_rejection_rate": _wilcoxon_rejects(cohort, yardstick),
        "correct_ranking_by_patients": _ranked(runs.patients, benefits),
        "correct_ranking_by_successes": _ranked(runs.successes, benefits) + undefined,
        "rejection_rate": rejected,
        "superiority_rate": runs.verdicts == SUPERIOR,
        "disjunctive_power": any_wins,
        "conjunctive_power": all_win,
        "drop_rate": runs.ratios == 0,
        "efficacy_rate": ended == EFFICACY,
        "futility_rate": ended == FUTILITY,
        "harm_rate": ended == HARM,
        "stopping_by_look": at_look,
        "rejection_by_look": at_look & rejected[:, None],
        "mean_outcomes": runs.look_outcomes[:, -1].sum(axis=1),
        "mean_duration": runs.look_times[:, -1],
        "bias": bias_sign * errors,
        "mean_squared_error": errors * errors,
        "coverage": coverage,
    }
    # One table, with each column's runs side by side in memory, is summed much faster than many.
    columns = [np.atleast_2d(values.T) for values in measures.values()]
    table = np.concatenate(columns, dtype=float)
    missing = np.isnan(table)
    table[missing] = 0
    sums = np.array([len(patients) - missing.sum(axis=1), table.sum(1), (table * table).sum(1)])
    ends = np.cumsum([len(part) for part in columns])[:-1]
    return dict(zip(measures, np.split(sums, ends, axis=1), strict=True))


def _wins(runs: Runs, benefits: Floats, criteria: Criteria) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return, by run, whether some truly better arm is found superior, and whether all are."""
    better = 1 + np.flatnonzero(benefits[1:] > criteria.statistic.null + 1e-9)
    if not better.size or criteria.as_a_whole or criteria.method == BY_BEST:
        undefined = np.full(len(runs.verdicts), np.nan)
        return undefined, undefined
    won = sum(runs.verdicts[:, k] == SUPERIOR for k in better)
    return np.asarray(won > 0), np.asarray(won == better.size)


def _ranked(counts: Floats, benefits: Floats) -> NDArray[Any]:
    """Whether the counts are strictly in the order of the benefits; NaN if those have no order."""
    order = benefits.argsort()
    if benefits.size == 1 or not np.diff(benefits[order]).all():
        return np.full(len(counts), np.nan)
    return np.asarray((np.diff(counts[:, order]) > 0).all(axis=1))


def merged(first: Tally, second: Tally) -> Tally:
    return {name: first.get(name, 0) + sums for name, sums in second.items()}


def summarize(tally: Tally) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each measure's mean, and its Monte Carlo standard error; NaN where there is none."""
    means, errors = {}, {}
    with np.errstate(invalid="ignore", divide="ignore"):
        for name, (count, total, squares) in tally.items():
            means[name] = total / count
            errors[name] = np.sqrt(np.maximum(squares / count - means[name] ** 2, 0) / (count - 1))
        runs, m1, m2 = tally["squared_shares"][0], means["allocation_mean"], means["squared_shares"]
        m3, m4 = means["cubed_shares"], tally["squared_shares"][2] / runs
        variance = np.maximum(m2 - m1**2, 0)
        variance[variance < 1e-14] = 0  # rounding, where every run had the same shares
        fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
        means["allocation_sd"] = np.sqrt(variance * runs / (runs - 1))
        # The delta method, from the variance of a sample variance.
        spread = np.sqrt(np.maximum(fourth - variance**2, 0) / runs) / (2 * np.sqrt(variance))
        errors["allocation_sd"] = np.where(variance > 0, spread, means["allocation_sd"])
    return means, errors
