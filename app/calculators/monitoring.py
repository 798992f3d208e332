"""Monitoring a trial that is run elsewhere, from its z values alone.

A futility boundary counts in predictions, intervals and p-values only if it binds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import Field
from scipy.special import ndtr

from app.calculators.monitoring_request import MonitoringRequest
from app.design.schedule import SMALLEST_STEP
from app.interim.timetable import Timetable
from app.methods.boundaries import Boundaries
from app.methods.boundaries.reading import Reading, Step, walk
from app.models import Output, bounded
from app.stats.boundaries.plan import Boundary, Plan, Timing
from app.stats.sizing.scale import Scale
from app.stats.stopping import FUTILE, INFERIOR, SUPERIOR, Recommendation

# A prediction walks every later look. The latest this many, over the looks planned, get one.
PREDICTION_BUDGET = 150
_ADVICE: dict[int, Recommendation] = {
    SUPERIOR: "stop_for_efficacy",
    INFERIOR: "stop_for_harm",
    FUTILE: "stop_for_futility",
}
_Limits = tuple[float | None, float | None]


class PowerByEffect(Output):
    """Of crossing a later efficacy boundary, under each effect from now on."""

    design: float
    estimate: float
    null: float = Field(description="At the margin, if there is one.")


class LookBoundaries(Output):
    """Null is no boundary. With two sides, harm is at or below minus `efficacy_z`."""

    information_fraction: float | None = Field(description="Null if the maximum is unknown.")
    spending_time: float
    final: bool
    efficacy_z: float | None
    futility_z: float | None
    nominal_p: float = Field(description="The efficacy boundary as a p-value with the same sides.")
    alpha_spent: float = Field(description="So far, both sides together.")


class MonitoredLook(LookBoundaries):
    number: int
    planned_look: int | None = Field(
        None, description="The planned look, from 1, that it stands for. Null for an extra look."
    )
    information: float
    z: float
    recommendation: Recommendation
    estimate: float | None = Field(description="Plain, with no allowance for the looks.")
    repeated_interval: _Limits | None
    design_effect: float | None = Field(description="That of `conditional_power.design`.")
    conditional_power: PowerByEffect | None
    predictive_power: float | None = Field(description="From a flat prior.")


class StagewiseResult(Output):
    """By the stage-wise ordering."""

    look: int
    p_value: float = Field(description="With the design's sides.")
    median_unbiased_estimate: float | None
    interval: _Limits | None


class MonitoredTrial(Output):
    recommendation: Recommendation = Field(description="At the last look taken.")
    looks: list[MonitoredLook]
    remaining_looks: list[LookBoundaries] = Field(description="If they fall as planned.")
    futility_binding: bool | None
    interval_level: float = Field(description="Intervals leave out alpha / sides on each side.")
    stagewise: StagewiseResult | None
    stagewise_reason: str | None = Field(description="Why `stagewise` is null.")
    prediction_reason: str | None = Field(description="Why the last look has no conditional power.")


class _Evidence(NamedTuple):
    z: float
    standard_error: float
    scale: Scale | None

    def effect_at(self, own_z: float) -> float | None:
        """The effect whose own test gives `own_z`."""
        benefit = (self.z - own_z) * self.standard_error
        return bounded(self.scale.effect(benefit)) if self.scale else None

    def limits(self, z_at_least: float, z_at_most: float) -> _Limits | None:
        if self.scale is None:
            return None
        least, most = self.effect_at(z_at_least), self.effect_at(z_at_most)
        return (least, most) if self.scale.sign > 0 else (most, least)


def monitor(request: MonitoringRequest) -> MonitoredTrial:
    plan, known = request.plan(), request.knows_maximum
    # Without a maximum, a look can be placed in the plan only by its spending time.
    planned = [look.fraction if known else look.spending_time for look in plan.planned]
    timetable = Timetable(planned, Boundaries.leeway)
    evidence = [
        _Evidence(request.z(look), request.standard_error(look), request.scale)
        for look in request.taken
    ]
    first_predicted = len(evidence) - PREDICTION_BUDGET // len(request.fractions)
    looks, boundaries, later = [], list[Boundary](), list[Boundary]()
    for k, (timing, found) in enumerate(zip(request.timings, evidence, strict=True)):
        place = timing.fraction if known else timing.spending_time
        step = Step(timing, timetable.stands_for(place, timing.final))
        boundaries += walk(plan, [step], boundaries[-1] if boundaries else None)
        timetable = timetable.after(place)
        predicts = known and k >= first_predicted and not _ends(boundaries[-1], found.z)
        later = _later(plan, boundaries[-1], timetable.passed) if predicts else []
        reading = Reading(plan, found.z, boundaries.copy(), later)
        looks.append(_look(request, reading, found, step.planned_look))
    after, reason = _after_stopping(plan, boundaries, evidence)
    why_not = "The trial ends at this look."
    if not _ends(boundaries[-1], evidence[-1].z):
        why_not = "Conditional and predictive power need the maximum information."
    return MonitoredTrial(
        recommendation=looks[-1].recommendation,
        looks=looks,
        remaining_looks=[_boundaries(boundary, known) for boundary in later],
        futility_binding=plan.binding if plan.binding or plan.futility else None,
        interval_level=1 - 2 * plan.level,
        stagewise=after,
        stagewise_reason=reason,
        prediction_reason=None if later else why_not,
    )


def _recommendation(reading: Reading) -> Recommendation:
    undecided: Recommendation = "complete" if reading.boundary.timing.final else "continue"
    return _ADVICE.get(reading.verdict, undecided)


def _ends(boundary: Boundary, z: float) -> bool:
    """Whether the rules leave no way on."""
    return boundary.timing.final or not boundary.held_lower < z < boundary.z


def _later(plan: Plan, now: Boundary, passed: int) -> list[Boundary]:
    """Return the planned looks that are still ahead on both clocks, and always a final one."""
    fraction, time, _ = now.timing
    soonest, (*interim, last) = fraction + SMALLEST_STEP * 0.999, plan.planned
    ahead = [
        Step(look, number)
        for number, look in enumerate(interim, 1)
        if number > passed and look.fraction >= soonest and look.spending_time > time
    ]
    if last.fraction < soonest:
        last = Timing(max(1, soonest), 1, final=True)
    return walk(plan, [*ahead, Step(last, len(plan.planned))], now)


def _boundaries(boundary: Boundary, knows_maximum: bool) -> LookBoundaries:
    fraction, time, final = boundary.timing
    return LookBoundaries(
        information_fraction=fraction if knows_maximum else None,
        spending_time=min(time, 1),
        final=final,
        efficacy_z=bounded(boundary.z),
        futility_z=bounded(boundary.futility),
        nominal_p=boundary.sides * float(ndtr(-boundary.z)),
        alpha_spent=boundary.alpha_spent,
    )


def _look(
    request: MonitoringRequest, reading: Reading, found: _Evidence, planned_look: int | None
) -> MonitoredLook:
    boundary, later, k = reading.boundary, reading.later, len(reading.so_far) - 1
    z, fraction, drift = found.z, boundary.timing.fraction, reading.plan.drift
    root = math.sqrt(fraction)
    if found.scale and request.effect and request.effect.design is not None:
        drift = found.scale.benefit(request.effect.design) / found.standard_error / root
    return MonitoredLook(
        **dict(_boundaries(boundary, request.knows_maximum)),
        number=k + 1,
        planned_look=planned_look,
        information=request.taken[k].information,
        z=z,
        recommendation=_recommendation(reading),
        estimate=found.effect_at(0),
        repeated_interval=found.limits(boundary.z, -boundary.z),
        design_effect=found.effect_at(z - drift * root) if later else None,
        conditional_power=PowerByEffect(**reading.conditional_powers(drift)) if later else None,
        predictive_power=reading.predictive_power() if later else None,
    )


def _after_stopping(
    plan: Plan, boundaries: Sequence[Boundary], evidence: Sequence[_Evidence]
) -> tuple[StagewiseResult | None, str | None]:
    """At the first stop. Going on past a futility boundary that does not bind is no stop."""
    ended = (k for k, look in enumerate(boundaries) if _ends(look, evidence[k].z))
    k = next(ended, len(boundaries) - 1)
    found, reading = evidence[k], Reading(plan, evidence[k].z, boundaries[: k + 1])
    if _recommendation(reading) == "continue":
        return None, "The trial has not stopped."
    result = reading.stagewise()
    if result is None:
        return None, (
            f"The z at look {k + 1} is too far from the earlier boundaries for the stage-wise "
            "interval to be computed. Check it, and use the repeated interval."
        )
    if not reading.agrees(result, reading.verdict):
        return None, (
            f"The stage-wise p-value or interval at look {k + 1} would disagree with the "
            "recommendation there. Use the repeated interval."
        )
    after = StagewiseResult(
        look=k + 1,
        p_value=result.p_value,
        median_unbiased_estimate=found.effect_at(result.z_at_median),
        interval=found.limits(result.z_at_lower, result.z_at_upper),
    )
    return after, None
