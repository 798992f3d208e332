"""What thresholds on posterior probabilities ask of a design."""

from collections.abc import Iterator

from app.design.methods.base import Fit
from app.design.outcomes import BinaryOutcome
from app.design.parts import Parts
from app.stats.allocation.rule import Faults


class ThresholdsFit(Fit):
    def faults(self, design: Parts) -> Faults:
        yield from super().faults(design)
        rules = design.monitoring.posterior
        assert rules is not None
        for field, message in rules.faults(len(design.arms)):
            yield f"monitoring.posterior.{field}", message
        if not isinstance(design.outcome, BinaryOutcome):
            yield "monitoring.posterior", "Posterior thresholds need a binary outcome."

    def cautions(self, design: Parts) -> Iterator[str]:
        yield from super().cautions(design)
        yield (
            "Posterior thresholds do not fix the type I error: find it by simulation"
            + (", with a drift in the outcome too." if design.allocation.adaptive else ".")
        )
        if design.strata:
            yield (
                "The thresholds decide on posteriors that pool the strata. If the arms are uneven "
                "across strata whose rates differ, those posteriors can mislead."
            )
