"""One arm against a fixed rate. Everything here is an exact sum."""

from collections.abc import Sequence
from typing import Any

from app.design import Design
from app.interim.findings import Situation
from app.interim.history import Running
from app.interim.kind import OutcomeKind
from app.interim.method import ConditionalError, Judge, Method, Prospect
from app.interim.position import guiding_look
from app.interim.results import PlannedLook
from app.interim.simulated import Simulated
from app.limits import MAX_SINGLE_ARM
from app.methods.single_arm.gates import planned_gate, successes_at, table_for
from app.methods.single_arm.judge import SingleArmJudge
from app.methods.single_arm.simulated import SimulatedSingleArm
from app.stats.single_arm.rules import Simon


class SingleArm(Method):
    leeway = 0.0  # its counts are for exactly so many outcomes

    def planned_looks(self, design: Design) -> list[PlannedLook]:
        return [planned_gate(design, gate) for gate in design.stopping_table]

    def judge(self, now: Situation, kind: OutcomeKind) -> Judge:
        return SingleArmJudge(now, kind)

    def holds_error(self, design: Design) -> bool:
        return True

    def largest_count(self) -> int:
        return MAX_SINGLE_ARM

    def resized(self, design: Design, count: int) -> dict[str, Any]:
        rule, frame = design.single_arm
        if not isinstance(rule, Simon) or count == design.max_count:
            return {}
        return {
            "single_arm": rule.model_dump() | {"final_futility": rule.resized_count(frame, count)}
        }

    def replanned(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[PlannedLook]:
        if not counts:
            return []
        table = table_for(design, trial.looks, counts, guiding_look(design, trial.looks))
        return [planned_gate(design, gate) for gate in table[len(trial.looks) :]]

    def prospects(
        self, design: Design, kind: OutcomeKind, trial: Running, counts: Sequence[float]
    ) -> list[Prospect]:
        (rule, frame), looks, last = design.single_arm, trial.looks, trial.looks[-1]
        outcomes, successes = last.outcomes, successes_at(last)
        held = table_for(design, looks, counts, guiding_look(design, looks)).after(
            outcomes, successes
        )
        plain = table_for(design, looks, counts).after(outcomes, successes)
        assert last.single_arm is not None
        assert last.single_arm.conditional_success is not None
        posterior = frame.hypothesis.prior.updated(successes, outcomes)
        error = ConditionalError(
            before=last.single_arm.conditional_success.null,
            unadjusted=plain.endings(rule.null_rate).success,
            after=held.endings(rule.null_rate).success,
        )
        chance = held.endings(posterior).success
        return [
            Prospect(arm=design.arms[0], predictive_probability=chance, conditional_error=error)
        ]

    def simulated(self, design: Design) -> Simulated:
        return SimulatedSingleArm(design)
