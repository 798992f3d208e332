"""Boundaries for z, and the re-randomisation test, in simulated trials."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from app.design import Design
from app.interim.simulated import Dial, Simulated
from app.methods.boundaries.lines import has_own_lines
from app.stats.allocation.allocator import Allocator
from app.stats.allocation.rule import Faults
from app.stats.boundaries.plan import Boundary
from app.stats.boundaries.spending import CustomSpending
from app.stats.compiled import Floats, Integers
from app.stats.inference.rerandomization import budget
from app.stats.simulation.engine import conclude, run_trials
from app.stats.simulation.records import Cohort, Course, Runs
from app.stats.simulation.replays import replayed_boundaries

# After a drop, a comparison's own boundary is no further than this below and above the planned one.
_BELOW, _ABOVE = 0.2, 0.8


class SimulatedBoundaries(Simulated):
    """Each comparison is taken to have its planned share of the outcomes of the open arms."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._own_boundary = lru_cache(maxsize=10_000)(self._solve_own_boundary)

    def interim_boundaries(self) -> list[tuple[float, float]]:
        return [(look.z, look.futility) for look in self.design.plan.boundaries[:-1]]

    def solve_final_boundary(self, kept: int, count: int) -> float:
        return self._shared_final(kept, count).z

    def _shared_final(self, kept: int, count: int) -> Boundary:
        plan = self.design.plan
        before = plan.boundaries[kept - 1] if kept else None
        return plan.after(before, self.design.timing(kept + 1, count, final=True))

    def run(self, allocator: Allocator, cohort: Cohort, course: Course, key: list[int]) -> Runs:
        runs = run_trials(allocator, cohort, course)
        finals = self.final_boundaries(runs)
        conclude(course.criteria, finals, cohort, runs)
        if has_own_lines(self.design) and not self.design.is_stagewise and runs.drop_looks.any():
            used = np.column_stack([np.tile(course.boundaries[0], (finals.size, 1)), finals])
            self._follow_own_information(allocator, cohort, course, runs, used)
        return runs

    def _follow_own_information(
        self, allocator: Allocator, cohort: Cohort, course: Course, runs: Runs, used: Floats
    ) -> None:
        """A drop gives the other arms more patients, and so moves their later boundaries a little.

        Few runs have a z between the two boundaries. Only those are run again, with their own.
        """
        chosen = np.flatnonzero(runs.drop_looks.any(axis=1))
        for _ in range(used.shape[1]):
            z = runs.look_evidence[chosen, :, 1:]
            z = abs(z) if course.criteria.sides == 2 else z
            gap = z - used[chosen, :, None]
            near = ((gap > -_BELOW) & (gap < _ABOVE))[:, 1:].any(axis=(1, 2))
            chosen, z = chosen[near], z[near]
            own = self._own_boundaries(course, runs, chosen)
            wrong = ((z >= own[:, :, None]) != (z >= used[chosen, :, None])).any(axis=(1, 2))
            if not wrong.any():
                return
            chosen, own = chosen[wrong], own[wrong]
            used[chosen], theirs = own, cohort.of_runs(chosen)
            again = run_trials(allocator, theirs, course._replace(boundaries=own[:, :-1].copy()))
            conclude(course.criteria, own[:, -1].copy(), theirs, again)
            runs.replace_runs(chosen, again)

    def _own_boundaries(self, course: Course, runs: Runs, chosen: Integers) -> Floats:
        """Return each chosen run's boundaries by look, given the arms that it dropped."""
        design, stages = self.design, np.arange(course.looks.size + 1)
        ratio = np.array(design.planned_ratio)
        dropped_at = runs.drop_looks[chosen, None, :]
        open_parts = ((dropped_at == 0) | (dropped_at > stages[:, None])) @ ratio
        ended = ~np.isnan(runs.look_evidence[chosen, -1]).all(axis=1)
        counts = np.where(ended, runs.look_outcomes[chosen, -1].sum(axis=1), design.max_count)
        cases = np.column_stack([counts.astype(np.int64), open_parts])
        distinct, which = np.unique(cases, axis=0, return_inverse=True)
        rows = [self._own_line(count, tuple(parts)) for count, *parts in distinct.tolist()]
        return np.array(rows).reshape(len(distinct), stages.size)[which]

    def _own_line(self, count: int, open_parts: tuple[int, ...]) -> list[float]:
        interim = [self._own_boundary(open_parts[:n], 0).z for n in range(1, len(open_parts))]
        kept = int(np.searchsorted(self.course.looks, count))
        return [*interim, self._own_boundary(open_parts[: kept + 1], count).z]

    def _solve_own_boundary(self, open_parts: tuple[int, ...], final_count: int) -> Boundary:
        """Take the ratio's parts that were open at each stage, up to an interim or a final look."""
        plan, kept = self.design.plan, len(open_parts) - 1
        before = self._own_boundary(open_parts[:-1], 0) if kept else None
        shared = self._shared_final(kept, final_count) if final_count else plan.boundaries[kept]
        stage = shared.timing.fraction - (plan.planned[kept - 1].fraction if kept else 0)
        gained = stage * open_parts[0] / open_parts[-1]
        return plan.alongside(before, (before.timing.fraction if before else 0) + gained, shared)

    def goal_faults(self, calibrating: bool) -> Faults:
        if calibrating and isinstance(self.design.monitoring.efficacy, CustomSpending):
            yield "goal.kind", "Custom spending states its own alpha, so that cannot be varied."

    def dial(self, target: float) -> Dial:
        monitoring = self.design.monitoring
        if monitoring.may_have_no_solution or monitoring.replay_count:
            return super().dial(monitoring.alpha)  # which is known to be possible
        return super().dial(target)

    def remedies(self, worst: float) -> Iterator[str]:
        design, monitoring, rule = self.design, self.design.monitoring, self.design.allocation
        if design.growth:
            if not design.is_stagewise:
                yield "Use stage-wise ranks, which hold the level."
        elif not (monitoring.margin is not None or monitoring.binds or rule.external):
            swap = "Choose a randomised rule, and let" if rule.deterministic else "Let"
            if not monitoring.by_replays:
                yield (
                    f"{swap} the re-randomisation test decide. It holds the level under any trend."
                )
        yield from super().remedies(worst)


class SimulatedReplays(SimulatedBoundaries):
    def run(self, allocator: Allocator, cohort: Cohort, course: Course, key: list[int]) -> Runs:
        """Each run goes to its end once, for its replays to give it boundaries of its own."""
        unstopped = course._replace(boundaries=course.boundaries + math.inf)
        whole = run_trials(allocator, cohort, unstopped, diary=True)
        conclude(course.criteria, self.final_boundaries(whole) + math.inf, cohort, whole)
        plan, replays = self.design.plan, self.design.monitoring.replay_count
        budgets = [budget(b.alpha_spent * plan.comparisons, replays) for b in plan.boundaries]
        keys = np.random.default_rng([*key, 2**20]).integers(2**62, size=len(whole.enrolled))
        found = replayed_boundaries(
            allocator, course.criteria, cohort, whole, np.array(budgets), replays, keys
        )
        runs = run_trials(allocator, cohort, course._replace(boundaries=found))
        finals = np.where(np.isnan(self.final_boundaries(runs)), math.nan, found[:, -1])
        conclude(course.criteria, finals, cohort, runs)
        return runs

    def work(self, plain: float) -> float:
        design = self.design
        looks, arms = len(design.planned_outcomes), len(design.arms)
        each = design.replay_cost + (looks - 1) * design.statistic.cost(arms, design.max_patients)
        return 2 * plain + design.monitoring.replay_count * each

    @property
    def is_slow(self) -> bool:
        return True
