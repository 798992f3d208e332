"""A design run as a live trial would go, if every look were taken on time and followed."""

import numpy as np

from app.design import Design
from app.methods import simulated
from app.stats.allocation.allocator import Allocator
from app.stats.allocation.rank_adaptive import RankAdaptive
from app.stats.compiled import Integers
from app.stats.simulation.records import Cohort, Runs
from app.stats.simulation.scenario import Scenario
from app.stats.stopping import CONTINUE


class Simulator:
    def __init__(self, design: Design) -> None:
        self.design, self.allocator = design, Allocator.of(design.allocation, design.setting)
        self._method = simulated(design)
        self.course, self.final_boundary = self._method.course, self._method.final_boundary
        if isinstance(rule := design.allocation, RankAdaptive):
            last = design.plan.boundaries[-1].z
            self.course = self.course._replace(min_share=float(rule.min_share), final_boundary=last)

    def cohort(self, scenario: Scenario, runs: int, key: list[int]) -> Cohort:
        design, setting = self.design, self.allocator.setting
        stratified = self.course.criteria.statistic.strata > 1
        profiled = stratified or self.allocator.context.factors > 0
        cohort = scenario.cohort(setting, runs, profiled, key, design.outcome.sign)
        cohort = cohort._replace(staged=design.is_stagewise)
        if not stratified:
            return cohort
        return cohort._replace(strata=setting.strata_of(cohort.profiles, design.analysis_factors))

    def run(self, cohort: Cohort, key: list[int]) -> tuple[Runs, Integers]:
        """Return the runs, and the planned look, from 0, at which each ended."""
        runs = self._method.run(self.allocator, cohort, self.course, key)
        # A run ended at an interim look if that was its last, and it stopped there.
        latest = np.maximum(runs.looks_taken - 1, 0)
        was_taken = runs.look_outcomes[np.arange(latest.size), latest].any(axis=1)
        stopped = was_taken & (runs.recommendations != CONTINUE)
        return runs, np.where(stopped, latest, len(self.course.looks))
