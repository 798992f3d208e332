"""One measurement."""

from typing import ClassVar, Literal

from pydantic import Field

from app.design.outcomes.base import Measured
from app.design.outcomes.values import Value
from app.errors import Invalid
from app.limits import MAX_VALUE
from app.stats.inference.statistic import MEANS
from app.stats.simulation.scenario import Truth


class ContinuousOutcome(Measured):
    """A measurement, compared by its mean."""

    kind: Literal["continuous"] = "continuous"
    known_sd: float | None = Field(
        None,
        ge=1 / MAX_VALUE,
        le=MAX_VALUE,
        title="Known standard deviation",
        description="Optional. The test is then z and not t, and holds only if this is right.",
    )

    label: ClassVar[str] = "Continuous"
    directions: ClassVar[tuple[str, str]] = "Higher is better", "Lower is better"
    measure: ClassVar[str] = "difference in means"
    columns: ClassVar[tuple[str, ...]] = ("value",)
    truth: ClassVar[Truth] = "means"
    design_fields: ClassVar[tuple[str, ...]] = ("effect_prior",)

    @property
    def fixed_sd(self) -> float:
        return float(self.known_sd or 0)

    @property
    def statistic_kind(self) -> int:
        return MEANS

    def checked(self, value: Value) -> Value:
        if not isinstance(value, int | float):
            raise Invalid.at("value", "Give one number.")
        return self.within_range(value)

    def success(self, value: Value) -> float:
        assert isinstance(value, int | float)
        return self.sign * value

    def describe(self, value: Value) -> str:
        assert isinstance(value, int | float)
        return self.with_unit(value)
