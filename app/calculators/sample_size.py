"""The size, duration and power of a trial, and of other designs beside it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from pydantic import Field

from app.calculators.boundaries import (
    Boundaries,
    BoundariesRequest,
    Chances,
    Stopping,
    boundaries_of,
)
from app.calculators.protocol import design_name, protocol_text
from app.calculators.sample_size_request import SampleSizeRequest
from app.calculators.whole_looks import as_run, whole_counts
from app.errors import Fault, Invalid
from app.models import Output, bounded
from app.stats.boundaries.plan import Plan
from app.stats.sizing.events import EventAssumptions
from app.stats.sizing.rates import RateAssumptions
from app.stats.sizing.sizes import arm_shares, size_of, split
from app.stats.sizing.trial import SizedTrial

# Where the curves are taken, from the null (0) through the assumed effect (1).
_CURVE = [step / 20 for step in range(-4, 33)]


class Performance(Output):
    """At one true effect. With several arms, the trial ends when one given comparison does."""

    effect: float
    power: float = Field(description="Of stopping for efficacy, if futility is obeyed.")
    expected_patients: float
    expected_events: float | None
    expected_duration: float | None = Field(description="Null if the events may never come.")


class SizedLook(Output):
    """Effects are the estimates that fall on the boundaries; null if none can."""

    information_fraction: float
    patients: int = Field(description="Enrolled by then, drop-outs included.")
    patients_per_arm: list[int]
    outcomes: int | None
    events: int | None
    time: float | None = Field(description="Expected, from the start of enrolment.")
    efficacy_effect: float | None
    futility_effect: float | None
    harm_effect: float | None


class ComparedDesign(Output):
    name: str
    alpha: float
    sides: int
    max_patients: int
    max_events: int | None
    duration: float | None
    null: Performance
    alternative: Performance
    curve: list[Performance]


class TrialSize(Boundaries):
    """Sizes are of all arms; boundaries, power and chances are of one comparison with control."""

    max_patients: int
    max_patients_unrounded: float
    patients_per_arm: list[int] = Field(description="The control first.")
    max_outcomes: int | None = Field(None, description="If drop-out makes them fewer.")
    max_events: int | None
    max_events_unrounded: float | None
    power: float = Field(
        description="With the whole numbers, at the assumed effect. With several arms it is each "
        "comparison's own, as if no other arm could stop the trial."
    )
    higher_is_better: bool
    duration: float | None
    follow_up: float | None
    looks: list[SizedLook]
    designs: list[ComparedDesign] = Field(
        description="The request's, its alternatives, and then one look if none of them is that."
    )
    cautions: list[str]
    protocol_text: str


def calculate_sample_size(request: SampleSizeRequest) -> TrialSize:
    trial, outcome = _sized(request, request), request.outcome
    others = list(_other_designs(request))
    designs = [_compared(each) for each in (trial, *others)]
    null, alternative = (Chances.of(trial.endings(e)) for e in (outcome.margin, outcome.effect))
    boundaries = dict(boundaries_of(trial.plan, len(request.fractions)))
    looks, size, duration = _looks(trial), trial.size, designs[0].duration
    follow_up = None
    if isinstance(outcome, EventAssumptions) and duration is not None:
        follow_up = max(duration - outcome.accrual_time, 0)
    return TrialSize(
        **boundaries | {"stopping": Stopping(null=null, alternative=alternative)},
        max_patients=size.patients,
        max_patients_unrounded=size.patients_unrounded,
        patients_per_arm=size.per_arm,
        max_outcomes=looks[-1].outcomes if looks[-1].outcomes != size.patients else None,
        max_events=size.events,
        max_events_unrounded=size.events_unrounded,
        power=designs[0].alternative.power,
        higher_is_better=outcome.scale.higher_is_better,
        duration=duration,
        follow_up=follow_up,
        looks=looks,
        designs=designs,
        cautions=list(_cautions(trial, looks)),
        protocol_text=protocol_text(trial, _plan_as_run(request, trial)),
    )


def _sized(request: SampleSizeRequest, schedule: BoundariesRequest) -> SizedTrial:
    plan = schedule.plan(comparisons=request.arms - 1)
    size = size_of(request.outcome, plan, request.max_patients, request.max_events)
    return SizedTrial(request.outcome, plan, size)


def _plan_as_run(request: SampleSizeRequest, trial: SizedTrial) -> Plan | None:
    """Return the boundaries at the whole counts, unless those leave no room for the looks."""
    counts = whole_counts(trial)
    if any(before >= after for before, after in pairwise([0, *counts])):
        return None
    with suppress(Invalid):
        return as_run(request).plan([count / counts[-1] for count in counts], request.arms - 1)
    return None


def _other_designs(request: SampleSizeRequest) -> Iterator[SizedTrial]:
    for k, schedule in enumerate(request.alternatives):
        try:
            yield _sized(request, schedule)
        except Invalid as error:
            faults = [Fault(f"alternatives.{k}", fault.message) for fault in error.faults]
            raise Invalid.of(faults) from error
    rates = request.alpha, request.sides, request.power
    schedules = (request, *request.alternatives)
    if not any(len(s.looks) == 1 and (s.alpha, s.sides, s.power) == rates for s in schedules):
        yield _sized(request, request.one_look)


def _performance(trial: SizedTrial, effect: float) -> Performance:
    found, times, events = trial.endings(effect), trial.times(effect), trial.size.events
    chances = found.by_look.tolist()

    def expected(values: Sequence[float]) -> float:
        return math.fsum(p * value for p, value in zip(chances, values, strict=True) if p)

    return Performance(
        effect=effect,
        power=found.power,
        expected_patients=expected(trial.patients(times)),
        expected_events=events * expected(trial.fractions) if events else None,
        expected_duration=bounded(expected(times)) if times else None,
    )


def _compared(trial: SizedTrial) -> ComparedDesign:
    outcome, scale = trial.outcome, trial.outcome.scale
    effects = sorted(scale.effect(step * scale.benefit(outcome.effect)) for step in _CURVE)
    times = trial.times(outcome.effect)
    return ComparedDesign(
        name=design_name(trial.plan),
        alpha=trial.plan.alpha,
        sides=trial.plan.sides,
        max_patients=trial.size.patients,
        max_events=trial.size.events,
        duration=times[-1] if times else None,
        null=_performance(trial, outcome.margin),
        alternative=_performance(trial, outcome.effect),
        curve=[_performance(trial, effect) for effect in effects if outcome.is_possible(effect)],
    )


def _looks(trial: SizedTrial) -> list[SizedLook]:
    outcome, size, boundaries = trial.outcome, trial.size, trial.plan.boundaries
    times = trial.times(outcome.effect)
    efficacy = trial.boundary_effects([look.z for look in boundaries])
    futility = trial.boundary_effects([look.futility for look in boundaries])
    harm = trial.boundary_effects([look.harm for look in boundaries])
    counts = whole_counts(trial)
    shares = [patients / size.patients for patients in size.per_arm]
    return [
        SizedLook(
            information_fraction=boundaries[k].timing.fraction,
            patients=round(patients),
            patients_per_arm=split(round(patients), shares),
            outcomes=None if size.events else counts[k],
            events=counts[k] if size.events else None,
            time=times[k] if times else None,
            efficacy_effect=bounded(efficacy[k]),
            futility_effect=bounded(futility[k]),
            harm_effect=bounded(harm[k]),
        )
        for k, patients in enumerate(trial.patients(times))
    ]


def _cautions(trial: SizedTrial, looks: Sequence[SizedLook]) -> Iterator[str]:
    outcome, counts = trial.outcome, [look.events or look.outcomes or 0 for look in looks]
    if any(before == after for before, after in pairwise([0, *counts])):
        yield "In whole numbers, some looks would have no new information. Plan fewer."
    if isinstance(outcome, RateAssumptions):
        rates, shares = (outcome.control, outcome.treatment), arm_shares(outcome, trial.plan)
        rarest = min(min(p, 1 - p) * share for p, share in zip(rates, shares, strict=False))
        if rarest * counts[0] < 5:
            yield (
                "An arm expects fewer than 5 events or non-events at the first look, so the "
                "normal approximation is rough. Check the design by simulation."
            )
    if isinstance(outcome, EventAssumptions):
        if looks[-1].patients < 0.99 * trial.size.patients:
            yield (
                f"The events are expected before enrolment ends, with {looks[-1].patients:,} of "
                f"the {trial.size.patients:,} patients enrolled."
            )
        if counts[-1] < 50 or _is_lopsided(outcome):
            yield (
                "Schoenfeld's formula is rough with few events, or when they fall unevenly on the "
                "arms: with a large effect, a margin or unequal arms. Check the power by "
                "simulation."
            )
    if trial.plan.sides == 2 and outcome.margin != outcome.scale.no_effect:
        yield (
            "A trial tests a margin on one side only. Its draft will have a one-sided level of "
            f"{trial.plan.alpha / 2:g}, and no boundary for harm."
        )


def _is_lopsided(outcome: EventAssumptions) -> bool:
    """Return whether an event tells much less, or more, than the formula takes it to."""

    def variance(hazard_ratio: float) -> float:
        share = outcome.ratio * hazard_ratio / (1 + outcome.ratio * hazard_ratio)
        return share * (1 - share)

    return any(
        abs(variance(each) / variance(1) - 1) > 0.05 for each in (outcome.effect, outcome.margin)
    )
