"""What the sample-size calculator is asked."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, model_validator

from app.calculators.boundaries import BoundariesRequest
from app.limits import MAX_ARMS, MAX_DESIGNS, MAX_LOOKS, MAX_PATIENTS
from app.models import kinds
from app.stats.sizing.assumptions import Assumptions
from app.stats.sizing.events import EventAssumptions
from app.stats.sizing.means import MeanAssumptions
from app.stats.sizing.rates import RateAssumptions

AssumedOutcome = Annotated[
    RateAssumptions | MeanAssumptions | EventAssumptions, Field(discriminator="kind")
]
OUTCOMES: dict[str, type[Assumptions]] = kinds(AssumedOutcome)
# The request's own design and the one with a single look are compared too.
MAX_ALTERNATIVES = MAX_DESIGNS - 2
_ERROR_RATES = ("alpha", "sides", "power")


class SampleSizeRequest(BoundariesRequest):
    outcome: AssumedOutcome
    arms: int = Field(
        2, ge=2, le=MAX_ARMS, description="With the control. Alpha is split evenly (Bonferroni)."
    )
    max_patients: int | None = Field(
        None, ge=1, le=MAX_PATIENTS, description="On all arms. If given, the power is found."
    )
    max_events: int | None = Field(
        None, ge=1, le=MAX_PATIENTS, description="On all arms. If given, the power is found."
    )
    alternatives: list[BoundariesRequest] = Field(
        [],
        max_length=MAX_ALTERNATIVES,
        description="Schedules to compare. Alpha, sides and power are the request's, if left out.",
    )

    @model_validator(mode="before")
    @classmethod
    def _share_error_rates(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and isinstance(data.get("alternatives"), list)):
            return data
        shared = {name: data[name] for name in _ERROR_RATES if name in data}
        filled = [shared | own if isinstance(own, dict) else own for own in data["alternatives"]]
        return data | {"alternatives": filled}

    @property
    def one_look(self) -> BoundariesRequest:
        return BoundariesRequest(alpha=self.alpha, sides=self.sides, power=self.power)

    @property
    def finds_power(self) -> bool:
        """Given patients but no follow-up, a trial can still wait for the events that it needs."""
        waits = isinstance(self.outcome, EventAssumptions) and self.outcome.follow_up is None
        return bool(self.max_events or (self.max_patients and not waits))

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        named = {f"alternatives.{k}.": own for k, own in enumerate(self.alternatives)}
        for prefix, schedule in {"": self, **named}.items():
            if schedule.looks_at:
                yield (
                    f"{prefix}looks_at",
                    "The size is not known yet, so give `looks` as fractions.",
                )
            elif not schedule.is_complete:
                yield f"{prefix}looks", "End with the final look, at 1."
        if len(self.looks) + sum(len(own.looks) for own in self.alternatives) > MAX_LOOKS:
            yield "alternatives", f"The designs are past the limit of {MAX_LOOKS} looks in all."
        if not isinstance(self.outcome, EventAssumptions):
            if self.max_events:
                yield "max_events", "This is for times to an event."
        elif self.outcome.follow_up is None and not self.max_patients:
            yield "outcome.follow_up", "Give the follow-up, or the maximum number of patients."
        elif self.outcome.follow_up is not None and self.max_patients and self.max_events:
            yield "outcome.follow_up", "Leave this out: the patients and the events decide it."
