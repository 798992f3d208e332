"""What a statistician should weigh before choosing a design, and when reading its looks."""

from app.design.design import Design
from app.design.methods import fit_of
from app.stats.allocation.horizon import ForHorizon


def cautions(design: Design) -> list[str]:
    found, rule = [], design.allocation
    if rule.deterministic:
        found.append("This rule is deterministic: staff can foresee the next assignment.")
    if isinstance(rule, ForHorizon):
        found.append(
            "This rule seeks successes, and not evidence: one arm may get very few patients, so "
            "power is low and estimates are biased. It also counts on prompt outcomes."
        )
    return [*found, *fit_of(design).cautions(design)]
