"""Efficacy and futility boundaries for any schedule of looks."""

from typing import Self

from pydantic import Field
from scipy.special import ndtr

from app.design.schedule import Schedule
from app.models import Output, bounded
from app.stats.boundaries.characteristics import Endings, endings, expected_size, inflation_factor
from app.stats.boundaries.plan import Plan
from app.stats.boundaries.spending import SpendingFunction


class BoundariesRequest(Schedule):
    last_look_is_final: bool = Field(
        False, description="Spend all that is left at the last look, even if it is short of 1."
    )

    @property
    def is_complete(self) -> bool:
        return self.last_look_is_final or super().is_complete


class ExpectedSize(Output):
    null: float
    alternative: float


class Chances(Output):
    """Of stopping at each look, if every boundary is obeyed. A final look has no futility."""

    efficacy: list[float]
    futility: list[float]
    harm: list[float]

    @classmethod
    def of(cls, found: Endings) -> Self:
        return cls(**{name: getattr(found, name).tolist() for name in cls.model_fields})


class Stopping(Output):
    null: Chances
    alternative: Chances


class Boundaries(Output):
    """Sizes are relative to the fixed design, and need a final look. Null is no boundary."""

    efficacy_z: list[float | None]
    nominal_p: list[float] = Field(description="The boundary as a p-value with the same sides.")
    alpha_spent: list[float] = Field(description="So far, both sides together.")
    futility_z: list[float | None] | None = Field(description="At each look but a final one.")
    futility_p: list[float | None] | None = Field(description="As a one-sided p-value for benefit.")
    futility_binding: bool | None
    beta_spent: list[float] | None = Field(description="So far, if futility spends it.")
    inflation_factor: float | None = None
    expected_size: ExpectedSize | None = None
    stopping: Stopping | None = None


def calculate_boundaries(request: BoundariesRequest) -> Boundaries:
    return boundaries_of(request.plan(), len(request.fractions))


def boundaries_of(plan: Plan, count: int) -> Boundaries:
    """Of the first `count` looks."""
    looks, futile = plan.boundaries[:count], plan.binding or bool(plan.futility)
    complete, spends_beta = looks[-1].timing.final, isinstance(plan.futility, SpendingFunction)
    futility = [bounded(look.futility) for look in looks if not look.timing.final]
    sizes = ExpectedSize(null=expected_size(plan, 0), alternative=expected_size(plan, plan.drift))
    null, alternative = (Chances.of(endings(plan, drift)) for drift in (0, plan.drift))
    return Boundaries(
        efficacy_z=[bounded(look.z) for look in looks],
        nominal_p=[plan.sides * float(ndtr(-look.z)) for look in looks],
        alpha_spent=[look.alpha_spent for look in looks],
        futility_z=futility if futile else None,
        futility_p=[None if z is None else float(ndtr(-z)) for z in futility] if futile else None,
        futility_binding=plan.binding if futile else None,
        beta_spent=[look.beta_spent for look in looks] if spends_beta else None,
        inflation_factor=inflation_factor(plan) if complete else None,
        expected_size=sizes if complete else None,
        stopping=Stopping(null=null, alternative=alternative) if complete else None,
    )
