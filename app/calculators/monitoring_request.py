"""What the monitoring calculator is asked: a planned schedule, and the looks that were taken."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from app.design.schedule import SMALLEST_STEP, Schedule, SpendingTime
from app.models import Input, kinds
from app.stats.boundaries.plan import Timing
from app.stats.boundaries.shapes import Shape
from app.stats.sizing.assumptions import Ratio
from app.stats.sizing.events import HazardRatio
from app.stats.sizing.scale import Scale, log_hazard_error

# Of those planned, and of those taken. The plan, both walks and the predictions all cost time.
MAX_MONITORED_LOOKS = 50
MAX_Z = 100
_Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
_Difference = Annotated[float, Field(ge=-1e12, le=1e12)]
_DESIGN = "For conditional power. If left out, the effect at which the plan has its power."


class HazardRatioScale(Input):
    """Treatment over control. Without standard errors, the information must be the events."""

    kind: Literal["hazard_ratio"] = "hazard_ratio"
    ratio: Ratio = 1.0
    margin: HazardRatio = Field(1.0, description="The hazard ratio that z tests.")
    higher_is_better: bool = Field(True, description="Whether a longer time is better.")
    design: HazardRatio | None = Field(None, description=_DESIGN)


class DifferenceScale(Input):
    """Treatment minus control. Every look needs its standard error."""

    kind: Literal["difference"] = "difference"
    margin: _Difference = Field(0.0, description="The difference that z tests.")
    higher_is_better: bool = True
    design: _Difference | None = Field(None, description=_DESIGN)


EffectScale = Annotated[HazardRatioScale | DifferenceScale, Field(discriminator="kind")]
SCALES: dict[str, type[Input]] = kinds(EffectScale)


class TakenLook(Input):
    information: _Positive = Field(description="Such as events or patients, or a fraction.")
    z: float | None = Field(
        None, ge=-MAX_Z, le=MAX_Z, description="Against the margin. Positive favours the treatment."
    )
    estimate: _Difference | None = Field(
        None, description="In place of z: the difference, or the hazard ratio itself."
    )
    standard_error: _Positive | None = Field(
        None, description="Of the difference, or of the logarithm of the hazard ratio."
    )
    spending_time: SpendingTime | None = None


class MonitoringRequest(Schedule):
    """`looks` and `spending_times` are as planned."""

    taken: list[TakenLook] = Field(min_length=1, max_length=MAX_MONITORED_LOOKS)
    max_information: _Positive | None = Field(
        None,
        description="In the unit of `taken`. If left out it is the last of `looks_at`, or 1, or "
        "with spending times unknown.",
    )
    last_look_is_final: bool = Field(False, description="Of those taken: it spends all the rest.")
    effect: EffectScale | None = Field(None, description="Without it, there are no estimates.")

    @property
    def scale(self) -> Scale | None:
        if self.effect is None:
            return None
        is_ratio = isinstance(self.effect, HazardRatioScale)
        return Scale(is_ratio, self.effect.margin, self.effect.higher_is_better)

    @property
    def maximum(self) -> float | None:
        """The planned information, if it was given."""
        return self.max_information or (self.looks_at[-1] if self.looks_at else None)

    @property
    def knows_maximum(self) -> bool:
        return self.maximum is not None or self.taken[0].spending_time is None

    @property
    def timings(self) -> list[Timing]:
        """Efficacy boundaries need only ratios of information, so any unit does for an unknown."""
        known, timings = self.knows_maximum, []
        full = (self.maximum or 1) if known else self.taken[-1].information
        for k, look in enumerate(self.taken, 1):
            fraction = look.information / full
            final = (known and fraction >= 1) or look.spending_time == 1
            final = final or (self.last_look_is_final and k == len(self.taken))
            timings.append(Timing(fraction, look.spending_time or fraction, final))
        return timings

    def standard_error(self, look: TakenLook) -> float:
        """NaN without a scale."""
        if look.standard_error is None and isinstance(self.effect, HazardRatioScale):
            return log_hazard_error(look.information, self.effect.ratio)
        return look.standard_error or math.nan

    def z(self, look: TakenLook) -> float:
        if look.z is not None:
            return look.z
        assert self.scale is not None
        assert look.estimate is not None
        return self.scale.benefit(look.estimate) / self.standard_error(look)

    def faults(self) -> Iterator[tuple[str, str]]:
        yield from super().faults()
        if len(self.fractions) > MAX_MONITORED_LOOKS:
            yield (
                self.looks_field,
                f"This calculator has a limit of {MAX_MONITORED_LOOKS} planned looks.",
            )
        yield from list(self._clock_faults()) or self._order_faults()
        for k, look in enumerate(self.taken):
            yield from ((f"taken.{k}.{field}", text) for field, text in self._look_faults(look))
        design = self.effect.design if self.effect else None
        if self.scale and design is not None and self.scale.benefit(design) <= 0:
            yield "effect.design", f"Must be {self.scale.side} {self.scale.margin:g}, a benefit."

    def _clock_faults(self) -> Iterator[tuple[str, str]]:
        timed = [look.spending_time is not None for look in self.taken]
        if (any(timed) or self.spending_times) and not all(timed):
            yield (
                f"taken.{timed.index(False)}.spending_time",
                "With spending times, planned or taken, every look needs one.",
            )
        elif any(timed) and isinstance(self.efficacy, Shape):
            yield "efficacy", "Spending times need a spending function."
        elif self.futility and not self.knows_maximum:
            yield "max_information", "A futility boundary needs the maximum information."
        elif self.knows_maximum and self.timings[-1].fraction > (10 if self.maximum else 2):
            yield "max_information", "Give the planned maximum, in the unit of the looks taken."

    def _order_faults(self) -> Iterator[tuple[str, str]]:
        before = Timing(0, 0)
        for k, timing in enumerate(self.timings):
            if timing.fraction - before.fraction < SMALLEST_STEP * 0.999:
                yield f"taken.{k}.information", "Each look needs more than the one before it."
            elif timing.spending_time <= before.spending_time:
                yield f"taken.{k}.spending_time", "Each must be later than the one before it."
            elif before.final:
                yield (
                    f"taken.{k}.information",
                    "The look before reached the maximum and was final, so none can follow it.",
                )
            before = timing

    def _look_faults(self, look: TakenLook) -> Iterator[tuple[str, str]]:
        is_ratio = isinstance(self.effect, HazardRatioScale)
        counts_events = is_ratio and look.information >= 1 and self.maximum != 1
        counts_events &= self.maximum is not None or not self.knows_maximum
        if (look.z is None) == (look.estimate is None):
            yield "z", "Give z or an estimate, and not both."
        elif self.effect is None:
            if look.estimate is not None or look.standard_error:
                field = "standard_error" if look.estimate is None else "estimate"
                yield field, "Choose the scale of the effect as well."
        elif look.standard_error is None and not counts_events:
            unless = ", unless the information is a count of events" if is_ratio else ""
            yield "standard_error", f"This is required{unless}."
        elif is_ratio and look.estimate is not None and look.estimate < 1e-12:
            yield "estimate", "Give the hazard ratio itself, which is above 0."
        elif abs(self.z(look)) > MAX_Z:
            yield "estimate", f"It is past the limit of {MAX_Z} standard errors from the margin."
