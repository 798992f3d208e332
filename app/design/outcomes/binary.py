"""An event, or none."""

import math
from typing import ClassVar, Literal

from app.design.outcomes.base import OutcomeType, WithEvent
from app.design.outcomes.values import Stored, Value
from app.errors import Invalid
from app.stats.bayes.beta import Beta
from app.stats.inference.statistic import RATES
from app.stats.simulation.scenario import Truth


class BinaryOutcome(WithEvent):
    """An event occurs (1) or does not (0), whether it is good or bad."""

    kind: Literal["binary"] = "binary"

    label: ClassVar[str] = "Binary"
    directions: ClassVar[tuple[str, str]] = "The event is good", "The event is bad"
    measure: ClassVar[str] = "difference in rates"
    columns: ClassVar[tuple[str, ...]] = ("outcome",)
    truth: ClassVar[Truth] = "success_rates"
    pools_events: ClassVar[bool] = True
    design_fields: ClassVar[tuple[str, ...]] = ("arm_priors",)

    @property
    def statistic_kind(self) -> int:
        return RATES

    @property
    def synonyms(self) -> list[tuple[str, str]]:
        return [("success", "failure")] if self.higher_is_better else []

    def benefit(self, effect: float) -> float:
        return self.sign * effect if abs(effect) <= 0.9 else math.nan

    def checked(self, value: Value) -> Value:
        if value not in (0, 1):
            words = f"Give 1 for “{self.event_label}”, or 0 for “{self.no_event_label}”."
            raise Invalid.at("value", words)
        return int(value == 1)

    def value(self, stored: Stored) -> Value | None:
        return None if stored.outcome is None else int(stored.outcome)

    def success(self, value: Value) -> float:
        """1 for the good outcome and 0 for the bad."""
        return float((value == 1) == self.higher_is_better)

    def describe(self, value: Value) -> str:
        return self.event_label if value else self.no_event_label


def success_rate(outcome: OutcomeType, event_rate: Beta) -> Beta:
    return event_rate if outcome.higher_is_better else event_rate.flipped()
