"""Trials run patient by patient, through the live rule and the live stopping rules.

Chance comes in with the `Cohort`, so the engine itself is deterministic.
"""

import math

import numpy as np

from app.stats.allocation.allocator import STATES, Allocator
from app.stats.allocation.kernels import (
    CONTEXT,
    KERNELS,
    Assign,
    Context,
    Elaborate,
    Observe,
    Review,
    Weigh,
)
from app.stats.allocation.rank_adaptive import group_target
from app.stats.allocation.steps import draw, record_assignment, record_outcome, stratum_of
from app.stats.compiled import FLOATS, MATRIX, VOID, Floats, compiled, inlined, internal
from app.stats.heap import pop, push
from app.stats.simulation.records import (
    COHORT,
    COURSE,
    RUNS,
    Cohort,
    Course,
    Runs,
    fill_sample,
    value_of,
)
from app.stats.stopping import CONTINUE, CRITERIA, Criteria, judge


@internal()
def _look(
    criteria: Criteria,
    boundary: float,
    futility: float,
    cohort: Cohort,
    out: Runs,
    run: int,
    look: int,
) -> None:
    """Judge the data that stand at the end of a run, and keep them as those of this look."""
    arms, last = out.ratios.shape[1], out.look_times.shape[1] - 1
    outcomes, successes = out.look_outcomes[run, last], out.look_successes[run, last]
    verdicts, evidence = out.latest_verdicts, out.latest_evidence
    out.look_times[run, look] = out.look_times[run, last]
    out.look_entries[run, look] = out.look_entries[run, last]
    sample = out.latest_sample[: fill_sample(cohort, out, run, look, out.latest_sample)]
    recommendation = judge(
        boundary, futility, criteria, sample, successes, outcomes, out.ratios[run],
        verdicts, evidence,
    )  # fmt: skip
    out.recommendations[run], out.looks_taken[run] = recommendation, out.looks_taken[run] + 1
    for k in range(arms):
        out.look_outcomes[run, look, k] = outcomes[k]
        out.look_successes[run, look, k] = successes[k]
        out.look_evidence[run, look, k] = evidence[0, k]
        if verdicts[k]:
            out.verdicts[run, k] = verdicts[k]
            if recommendation == CONTINUE and look < last:
                out.ratios[run, k], out.drop_looks[run, k] = 0, look + 1
                out.concurrent[run, k] = out.patients[run].sum()


@internal()
def _fix_group(course: Course, cohort: Cohort, out: Runs, run: int, look: int, c: Context) -> None:
    """That which leads to this look, from the one before."""
    is_final, z = look == course.looks.size, out.look_evidence[run, look - 1, 1]
    boundary = course.final_boundary if is_final else course.boundaries[0, look]
    c.group_end = course.end if is_final else course.looks[look]
    sample, stages = out.latest_sample[: c.patient], look * cohort.staged
    c.group_target = group_target(sample, stages, z, boundary, c.group_end, course.min_share)


@inlined
def _run_one(
    weigh: Weigh,
    elaborate: Elaborate,
    assign: Assign,
    observe: Observe,
    review: Review,
    states: Floats,
    context: Context,
    due: Floats,
    cohort: Cohort,
    course: Course,
    out: Runs,
    run: int,
    plain: bool,
) -> None:
    size, looks = cohort.draws.shape[1], course.looks
    given = 0 if plain else course.pending_arms.size
    draws, frailties, rates = cohort.draws[run], cohort.frailties[run], cohort.means[run]
    arms, patients, all_successes = out.arms[run], out.patients[run], out.successes[run]
    outcomes, successes = out.look_outcomes[run, -1], out.look_successes[run, -1]
    delayed, state = not plain and cohort.arrivals.size > 0, states[0]
    timed, noting = not plain and cohort.exits.size > 0, not plain and out.diary.size > 0
    bounds = course.boundaries[run if len(course.boundaries) > 1 else 0]
    known, coming, waiting, look, entries, now = int(outcomes.sum()), 0, 0, 0, 0, 0.0
    next_look = looks[0] if looks.size else course.end
    while coming < size or waiting:
        # The next event is an outcome that falls due, or else an arrival.
        arriving = not waiting or (coming < size and cohort.arrivals[run, coming] < due[0, 0])
        patient = coming if arriving else int(due[0, 1])
        if not plain and context.factors:
            context.profile = cohort.profiles[run, patient]
            state = states[stratum_of(context)]
        context.patient = course.enrolled + patient - given
        if not arriving:
            arm, now, waiting = int(arms[patient]), due[0, 0], waiting - 1
            pop(due, waiting + 1)
        elif patient < given:
            arm, context.patient = course.pending_arms[patient], course.pending_numbers[patient]
        else:
            arm, detail = draw(weigh, elaborate, state, context, draws[patient])
            record_assignment(assign, state, context, arm, detail)
        value = (
            1.0 * (frailties[patient] < rates[arm])
            if plain
            else value_of(cohort, run, patient, arm)
        )
        if arriving:
            arms[patient], coming = arm, coming + 1
            patients[arm] += 1
            all_successes[arm] += value
            if noting:
                out.diary[run, entries], entries = patient, entries + 1
            if delayed:
                wait = cohort.waits[run, patient] * cohort.mean_delays[arm]
                wait = min(wait, cohort.exits[run, patient]) if timed else wait
                push(due, waiting, cohort.arrivals[run, patient] + wait, patient)
                waiting += 1
                continue
        if not plain and cohort.lost.size and cohort.lost[run, patient]:
            continue
        if timed and value > cohort.exits[run, patient]:
            continue
        record_outcome(observe, state, context, arm, value)
        outcomes[arm] += 1
        successes[arm] += value
        known += 1
        if noting:
            out.diary[run, entries], entries = ~patient, entries + 1
        if known == next_look:
            # At the planned end, or with nothing more to come, the caller takes the final look.
            if known == course.end or not (coming < size or waiting):
                break
            out.look_times[run, -1], out.look_entries[run, -1] = now, entries
            _look(course.criteria, bounds[look], course.futility[look], cohort, out, run, look)
            if out.recommendations[run] != CONTINUE:
                break
            look += 1
            next_look = looks[look] if look < looks.size else course.end
            context.patient = course.enrolled + max(coming - given, 0)
            for k in range(rates.size):
                context.ratio[k] = out.ratios[run, k]
            if not plain and course.min_share:
                _fix_group(course, cohort, out, run, look, context)
            for stratum in range(len(states)):
                review(states[stratum], context)
    out.enrolled[run], out.look_times[run, -1], out.look_entries[run, -1] = coming, now, entries


@compiled(VOID(*KERNELS, STATES, STATES, CONTEXT, MATRIX, COHORT, COURSE, RUNS))
def _run_all(
    weigh: Weigh,
    elaborate: Elaborate,
    assign: Assign,
    observe: Observe,
    review: Review,
    start: Floats,
    states: Floats,
    context: Context,
    due: Floats,
    cohort: Cohort,
    course: Course,
    out: Runs,
) -> None:
    extras = context.factors + cohort.arrivals.size + cohort.lost.size + course.pending_arms.size
    plain = not extras + out.diary.size
    for run in range(len(cohort.draws)):
        for k in range(start.shape[2]):
            context.ratio[k] = out.ratios[run, k]
            for stratum in range(len(start)):
                for row in range(start.shape[1]):
                    states[stratum, row, k] = start[stratum, row, k]
        # Two copies of one loop: the compiler strips the first of all that it does not need.
        if plain and states.shape[2] == 2:
            _run_one(
                weigh, elaborate, assign, observe, review,
                states, context, due, cohort, course, out, run, True,
            )  # fmt: skip
        else:
            _run_one(
                weigh, elaborate, assign, observe, review,
                states, context, due, cohort, course, out, run, False,
            )  # fmt: skip


def run_trials(allocator: Allocator, cohort: Cohort, course: Course, diary: bool = False) -> Runs:
    """Run each trial until a look stops it or it has all its outcomes. `conclude` ends the rest."""
    runs, size = cohort.draws.shape
    diary = diary or course.criteria.needs_sample
    out = Runs.empty(runs, size, len(course.looks), allocator.setting.arms, diary)
    out.ratios[:] = allocator.context.ratio[: allocator.setting.arms]
    out.look_outcomes[:, -1], out.look_successes[:, -1] = course.outcomes, course.successes
    working = allocator.copy()
    working.make_room(size)
    _run_all(
        *allocator.kernels,
        *(allocator.states, working.states, working.context, np.empty((size, 2))),
        *(cohort, course, out),
    )
    return out


@compiled(VOID(CRITERIA, FLOATS, COHORT, RUNS))
def conclude(criteria: Criteria, boundaries: Floats, cohort: Cohort, out: Runs) -> None:
    """Take the final look of each run that is still going, unless its boundary is NaN."""
    for run in range(len(boundaries)):
        if out.recommendations[run] == CONTINUE and not math.isnan(boundaries[run]):
            last = out.look_times.shape[1] - 1
            _look(criteria, boundaries[run], -math.inf, cohort, out, run, last)
