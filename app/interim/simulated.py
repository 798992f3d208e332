"""A way of monitoring in simulated trials, where every look is taken on time and followed."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from app.design import Design
from app.interim.kind import NullTruth, OutcomeKind
from app.stats.allocation.allocator import Allocator
from app.stats.allocation.rule import Faults, Guarded
from app.stats.compiled import Floats
from app.stats.simulation.engine import conclude, run_trials
from app.stats.simulation.records import Cohort, Course, Runs
from app.stats.simulation.scenario import Scenario
from app.stats.stopping import CONTINUE


class Dial(NamedTuple):
    """What a calibration turns. It is turned by its tail: the smaller, the stricter."""

    parameter: str
    start: float
    laxest: float
    value_at: Callable[[float], float]
    monitoring_at: Callable[[float], dict[str, Any]]  # the fields that change
    exact_start: bool  # whether the start must be tried unrounded


class Simulated:
    """A design's method, ready to simulate. Unless overridden, all looks share one boundary."""

    # Whether the design's alpha is meant to be its type I error.
    claims_alpha = True

    def __init__(self, design: Design) -> None:
        self.design = design
        self.final_boundary = lru_cache(maxsize=10_000)(self._final_boundary)

    # Running trials.

    def interim_boundaries(self) -> list[tuple[float, float]]:
        """Return the efficacy and the futility boundary of each planned interim look."""
        constant = self.design.monitoring.constant_boundary
        return [(constant, -math.inf)] * (len(self.design.planned_outcomes) - 1)

    def solve_final_boundary(self, kept: int, count: int) -> float:
        """Return the final look's boundary at this count, after so many of the planned looks."""
        return self.design.monitoring.constant_boundary

    @cached_property
    def course(self) -> Course:
        design, none = self.design, np.zeros(len(self.design.arms))
        looks = np.array(design.planned_outcomes[:-1], np.int64)
        efficacy, futility = np.array(self.interim_boundaries(), float).reshape(-1, 2).T.copy()
        return Course(
            design.criteria, looks, efficacy[None], futility, none, none, design.max_count
        )

    def run(self, allocator: Allocator, cohort: Cohort, course: Course, key: list[int]) -> Runs:
        """Run each trial to its stop or its final look. `key` seeds any chance of the method's."""
        runs = run_trials(allocator, cohort, course)
        conclude(course.criteria, self.final_boundaries(runs), cohort, runs)
        return runs

    def final_boundaries(self, runs: Runs) -> Floats:
        """Return each run's final boundary, or NaN if it has none. Drop-outs make them differ."""
        going = runs.recommendations == CONTINUE
        counts = runs.look_outcomes[:, -1].sum(axis=1).astype(np.int64)
        boundaries = np.full(len(going), math.nan)
        for count in np.unique(counts[going]).tolist():
            alike = going & (counts == count)
            for taken in np.unique(runs.looks_taken[alike]).tolist():
                boundaries[alike & (runs.looks_taken == taken)] = self.final_boundary(taken, count)
        return boundaries

    def kept_looks(self, taken: int, count: int) -> int:
        """Return how many looks a final one allows for. It replaces one with all its outcomes."""
        return taken - 1 if taken and count <= self.course.looks[taken - 1] else taken

    def _final_boundary(self, taken: int, count: int) -> float:
        return (
            self.solve_final_boundary(self.kept_looks(taken, count), count) if count else math.nan
        )

    def work(self, plain: float) -> float:
        """Return what a run costs, given what its patients and its plain looks do."""
        return plain

    @property
    def is_slow(self) -> bool:
        """Whether a whole cohort of runs would take minutes."""
        return False

    # The type I error.

    @property
    def null(self) -> float:
        """The benefit at which a rejection is an error."""
        return self.design.statistic.null

    def is_null(self, scenario: Scenario) -> bool:
        """Return whether every rejection is an error: arms are alike, or none beats a margin."""
        benefits = scenario.benefits(self.design.gain)
        return bool(benefits[1:].max() <= self.null + 1e-9 if self.null else not benefits.any())

    def null_truths(
        self, kind: OutcomeKind, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        design = self.design
        return kind.null_truths(design, self.null, design.statistic.sd, control_rates, trend)

    def goal_faults(self, calibrating: bool) -> Faults:
        yield from ()

    def dial(self, target: float) -> Dial:
        return Dial("monitoring.alpha", target, 0.45, float, lambda tail: {"alpha": tail}, True)

    def remedies(self, worst: float) -> Iterator[str]:
        """Yield what could bring down a type I error that has reached `worst`."""
        yield from self.rule_remedies()
        yield (
            f"Lower the nominal alpha, to {self.design.monitoring.alpha**2 / worst:.2g} or less. A "
            "simulation can calibrate it, but only for the scenarios that it is given."
        )

    def rule_remedies(self) -> Iterator[str]:
        if isinstance(self.design.allocation, Guarded):
            yield (
                "Adapt less, with a longer burn-in or a higher floor, or allocate in permuted "
                "blocks."
            )
