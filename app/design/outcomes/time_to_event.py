"""A time to an event."""

import math
from typing import ClassVar, Literal

from pydantic import Field

from app.design.outcomes.base import DAYS_IN, TimeUnit, WithEvent
from app.design.outcomes.values import FollowUp, Stored, Value, written
from app.errors import Invalid
from app.stats.inference.statistic import EARLIER_EVENTS, LATER_EVENTS
from app.stats.simulation.scenario import Truth


class TimeToEventOutcome(WithEvent):
    """The time from enrolment to an event, which may not have happened yet."""

    kind: Literal["time_to_event"] = "time_to_event"
    unit: TimeUnit = Field("days", title="Times are in")
    due_days: int = Field(30, ge=0, le=36_500, title="Days from one follow-up until the next")

    label: ClassVar[str] = "Time to an event"
    directions: ClassVar[tuple[str, str]] = (
        "A longer time is better, as for death",
        "A shorter time is better, as for recovery",
    )
    counted: ClassVar[str] = "events"
    measure: ClassVar[str] = "hazard ratio"
    columns: ClassVar[tuple[str, ...]] = ("time", "event")
    truth: ClassVar[Truth] = "medians"
    dated: ClassVar[bool] = True
    clock: ClassVar[str | None] = "outcome"
    frozen: ClassVar[tuple[str, ...]] = ("event", "entered")
    design_fields: ClassVar[tuple[str, ...]] = ("max_events",)
    against: ClassVar[str] = "over"
    awaited_words: ClassVar[str] = "being followed"
    missing_words: ClassVar[str] = "withdrawn or lost, no event"

    @property
    def unit_days(self) -> float:
        return DAYS_IN[self.unit]

    @property
    def statistic_kind(self) -> int:
        return LATER_EVENTS if self.higher_is_better else EARLIER_EVENTS

    @property
    def effect_sign(self) -> int:
        return -self.sign

    @property
    def synonyms(self) -> list[tuple[str, str]]:
        return [("event", "censored")]

    def effect(self, benefit: float) -> float:
        return math.exp(-self.sign * benefit)

    def benefit(self, effect: float) -> float:
        return -self.sign * math.log(effect) if 0.01 <= effect <= 100 else math.nan

    def checked(self, value: Value) -> Value:
        if not isinstance(value, FollowUp):
            raise Invalid.at("value", 'Give a time and an event, as in {"time": 30, "event": 1}.')
        if not 0 <= value.time * self.unit_days <= 150 * 365:
            raise Invalid.at("value.time", f"Give {self.unit} from enrolment: 0 to 150 years.")
        return FollowUp(time=value.time + 0.0, event=value.event)

    def stored(self, value: Value | None) -> Stored:
        if not isinstance(value, FollowUp | None):
            raise TypeError("this is no follow-up")
        return Stored(value.time, value.event) if value else Stored()

    def value(self, stored: Stored) -> Value | None:
        return None if stored.outcome is None else FollowUp(time=stored.outcome, event=stored.event)

    def days_until_due(self, stored: Stored) -> float:
        return (stored.outcome or 0) * self.unit_days + self.due_days

    def is_stale(self, stored: Stored, overdue: bool) -> bool:
        """Events are reported at once, so those without one must be up to date as well."""
        return overdue or stored.outcome is None

    def changes(self, old: Value | None, new: Value | None) -> bool:
        """Longer follow-up of a patient who had no event contradicts nothing."""
        if isinstance(old, FollowUp) and isinstance(new, FollowUp) and not old.event:
            return new.time < old.time
        return super().changes(old, new)

    def describe(self, value: Value) -> str:
        assert isinstance(value, FollowUp)
        time = f"{written(round(value.time, 3))} {self.unit[:-1] if value.time == 1 else self.unit}"
        return f"{self.event_label if value.event else self.no_event_label}, at {time}"
