"""What a single-arm rule asks of a design."""

from collections.abc import Iterator

from app.design.methods.base import Fit
from app.design.outcomes import BinaryOutcome
from app.design.parts import Parts
from app.limits import MAX_SINGLE_ARM
from app.stats.allocation.rule import Faults


class SingleArmFit(Fit):
    takes_one_arm = True

    def faults(self, design: Parts) -> Faults:
        if len(design.arms) > 1:
            yield "arms", "A single-arm design has one."
        if not isinstance(design.outcome, BinaryOutcome):
            yield "outcome.kind", "A single-arm design needs a binary outcome."
        if design.allocation.kind in {"complete", "external"}:
            yield from super().faults(design)
        else:
            yield "allocation.kind", "One arm leaves nothing to choose: give complete, or external."
        if design.max_patients > MAX_SINGLE_ARM:
            yield "max_patients", f"A single-arm trial has at most {MAX_SINGLE_ARM:,}."
        else:
            rule, frame = design.single_arm
            for field, message in rule.faults(frame.size):
                yield f"monitoring.single_arm.{field}", message

    def plan_faults(self, design: Parts) -> Faults:
        *interim, last = design.stopping_table
        if not 0 < last.efficacy <= last.outcomes:
            results = "even no successes pass" if last.efficacy <= 0 else "no result passes"
            yield "monitoring.posterior_threshold", f"With this prior and size, {results} it."
        elif closed := [gate for gate in interim if gate.futility >= gate.outcomes]:
            stops = f"It would stop at {closed[0].outcomes} outcomes, whatever they were."
            yield "monitoring.single_arm.futility", stops

    def cautions(self, design: Parts) -> Iterator[str]:
        yield (
            "With no control arm, the result is only as good as the null rate is for these "
            "patients. The type I error counts on every stop for futility being obeyed."
        )
