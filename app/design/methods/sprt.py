"""What the SPRT for two means asks of a design."""

from collections.abc import Iterator

from app.design.methods.base import Fit
from app.design.outcomes import ContinuousOutcome
from app.design.parts import Parts
from app.limits import MAX_LOOKS, MAX_SPRT
from app.stats.allocation.rule import Faults


class SprtFit(Fit):
    def faults(self, design: Parts) -> Faults:
        yield from super().faults(design)
        if not isinstance(design.outcome, ContinuousOutcome) or len(design.arms) != 2:
            yield "monitoring.sprt", "This test needs a continuous outcome and two arms."
        if design.max_patients > MAX_SPRT:
            yield "max_patients", f"With a look after every outcome, the limit is {MAX_SPRT}."

    def cautions(self, design: Parts) -> Iterator[str]:
        yield from super().cautions(design)
        yield (
            "The SPRT chooses between the arms, and takes the standard deviation as known. If they "
            "are alike it still picks one, so a stop does not show that they differ."
        )
        if len(design.planned_outcomes) > MAX_LOOKS:
            yield (
                f"A trial takes at most {MAX_LOOKS} looks, so a long one must skip some. That "
                "makes it somewhat longer and its errors rarer than in a simulation."
            )
