"""A single-arm rule in simulated trials."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from app.interim.kind import NullTruth, OutcomeKind
from app.interim.simulated import Simulated
from app.stats.allocation.rule import Faults
from app.stats.simulation.scenario import Scenario
from app.stats.single_arm.table import Gate


class SimulatedSingleArm(Simulated):
    @cached_property
    def _gates(self) -> Sequence[Gate]:
        return self.design.stopping_table[:-1]

    def interim_boundaries(self) -> list[tuple[float, float]]:
        return [(gate.efficacy, gate.futility) for gate in self._gates]

    def solve_final_boundary(self, kept: int, count: int) -> float:
        rule, frame = self.design.single_arm
        return rule.final_count(frame, self._gates[:kept], count)

    def is_null(self, scenario: Scenario) -> bool:
        return scenario.truths[0] + max(scenario.drift, 0) <= self.design.single_arm[0].null_rate

    def null_truths(
        self, kind: OutcomeKind, control_rates: Sequence[float], trend: float
    ) -> Iterator[NullTruth]:
        yield NullTruth({"success_rates": [self.design.single_arm[0].null_rate]}, [])

    def goal_faults(self, calibrating: bool) -> Faults:
        yield "goal.kind", "The single-arm design calculator finds such designs exactly."

    def remedies(self, worst: float) -> Iterator[str]:
        yield "Ask for more successes. The single-arm design calculator finds designs that hold."
