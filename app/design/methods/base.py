"""How a way of monitoring fits the rest of a design."""

from collections.abc import Iterator

from app.design.parts import Parts
from app.stats.allocation.rule import Faults


class Fit:
    takes_one_arm = False

    def faults(self, design: Parts) -> Faults:
        """Yield each part that does not suit the method, with the reason."""
        rule = design.allocation
        if rule.adaptive and rule.outcome_kind != design.outcome.kind:
            yield "allocation.kind", f"{rule.label} needs a {rule.outcome_kind} outcome."
        else:
            for field, message in rule.faults(design.setting):
                yield f"allocation.{field}", message
        if getattr(rule, "update_at_looks", False) and len(design.monitoring.fractions) == 1:
            yield "allocation.update_at_looks", "Plan an interim look, or it would never update."

    def plan_faults(self, design: Parts) -> Faults:
        """Yield why the stopping rule cannot work, once the parts are known to fit."""
        yield from ()

    def cautions(self, design: Parts) -> Iterator[str]:
        """Yield what a statistician should weigh before choosing the design."""
        rule = design.allocation
        pooled = set(rule.stratifiers(design.setting)).difference(design.analysis_factors)
        if rule.adaptive and pooled:
            yield (
                "The rule adapts within each stratum, but looks pool them. If strata differ in "
                "their rates, that can raise the type I error: simulate it."
            )
