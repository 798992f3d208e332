"""The checks that span a design's parts."""

from typing import TYPE_CHECKING

from app.design.outcomes import BinaryOutcome, ContinuousOutcome, TimeToEventOutcome
from app.design.strata import baseline_faults
from app.limits import MAX_REPLAY_WORK, MAX_SINGLE_ARM, MAX_SPRT, MAX_STRATA
from app.stats.allocation.rule import Faults, factor_faults
from app.stats.boundaries.shapes import Shape
from app.stats.inference.statistic import GIVEN

if TYPE_CHECKING:
    from app.design.design import Design


def design_faults(design: "Design") -> Faults:
    yield from baseline_faults(design.strata, design.covariates, design.outcome.columns)
    yield from _prior_faults(design)
    yield from _growth_faults(design)
    if design.is_double_blind:
        yield from _blinding_faults(design)
    if design.monitoring.single_arm or len(design.arms) == 1:
        yield from _single_arm_faults(design)
    else:
        yield from (*_part_faults(design), *_size_faults(design), *_analysis_faults(design))


def plan_faults(design: "Design") -> Faults:
    """For a design whose parts fit: whether its stopping rule can work."""
    monitoring = design.monitoring
    if monitoring.by_z:
        faults = monitoring.plan_faults(
            design.planned_fractions, len(design.arms) - 1, design.is_stagewise
        )
        yield from ((f"monitoring.{field}", message) for field, message in faults)
    elif monitoring.single_arm:
        *interim, last = design.stopping_table
        if not 0 < last.efficacy <= last.outcomes:
            results = "even no successes pass" if last.efficacy <= 0 else "no result passes"
            yield "monitoring.posterior_threshold", f"With this prior and size, {results} it."
        elif closed := [gate for gate in interim if gate.futility >= gate.outcomes]:
            stops = f"It would stop at {closed[0].outcomes} outcomes, whatever they were."
            yield "monitoring.single_arm.futility", stops


def _blinding_faults(design: "Design") -> Faults:
    if len(design.arms) == 1:
        yield "blinding", "With one arm there is nothing to hide."
    elif design.allocation.external:
        yield "blinding", "A trial that is randomised elsewhere gets its kits there."
    elif design.allocation.deterministic:
        yield "blinding", "This rule is deterministic, so the arms could be worked out."


def _prior_faults(design: "Design") -> Faults:
    if design.arm_priors and not isinstance(design.outcome, BinaryOutcome):
        yield "arm_priors", "Only a binary outcome has them."
    elif unknown := [name for name in design.arm_priors if name not in design.arms]:
        yield "arm_priors", f"“{unknown[0]}” is not one of the arms: {', '.join(design.arms)}."
    if design.effect_prior and not isinstance(design.outcome, ContinuousOutcome):
        yield "effect_prior", "Only a continuous outcome has it."


def _single_arm_faults(design: "Design") -> Faults:
    rule = design.monitoring.single_arm
    if rule is None:
        yield "arms", "Give two arms or more, or make this a single-arm design."
        return
    if len(design.arms) > 1:
        yield "arms", "A single-arm design has one."
    if not isinstance(design.outcome, BinaryOutcome):
        yield "outcome.kind", "A single-arm design needs a binary outcome."
    if design.max_events:
        yield "max_events", "Only a time to an event has it."
    if design.allocation.kind not in {"complete", "external"}:
        yield "allocation.kind", "One arm leaves nothing to choose: give complete, or external."
    else:
        yield from _allocation_faults(design)
    if design.max_patients > MAX_SINGLE_ARM:
        yield "max_patients", f"A single-arm trial has at most {MAX_SINGLE_ARM:,}."
    else:
        faults = rule.faults(design.max_patients)
        yield from ((f"monitoring.single_arm.{field}", message) for field, message in faults)


def _allocation_faults(design: "Design") -> Faults:
    rule = design.allocation
    if rule.adaptive and rule.outcome_kind != design.outcome.kind:
        yield "allocation.kind", f"{rule.label} needs a {rule.outcome_kind} outcome."
        return
    for field, message in rule.faults(design.setting):
        yield f"allocation.{field}", message


def _part_faults(design: "Design") -> Faults:
    yield from _allocation_faults(design)
    if design.monitoring.posterior:
        for field, message in design.monitoring.posterior.faults(len(design.arms)):
            yield f"monitoring.posterior.{field}", message
    if getattr(design.allocation, "update_at_looks", False) and len(design.monitoring.looks) == 1:
        yield "allocation.update_at_looks", "Plan an interim look, or it would never update."
    if design.monitoring.posterior and not isinstance(design.outcome, BinaryOutcome):
        yield "monitoring.posterior", "Posterior thresholds need a binary outcome."
    if design.monitoring.sprt:
        if not isinstance(design.outcome, ContinuousOutcome) or len(design.arms) != 2:
            yield "monitoring.sprt", "This test needs a continuous outcome and two arms."
        if design.max_patients > MAX_SPRT:
            yield "max_patients", f"With a look after every outcome, the limit is {MAX_SPRT}."


def _growth_faults(design: "Design") -> Faults:
    monitoring, modeled = design.monitoring, design.outcome.statistic_kind == GIVEN
    if modeled != (design.max_information is not None):
        yield "max_information", "This is required." if modeled else "Only a mixed model has it."
    if design.growth is None:
        return
    if modeled and len(design.arms) != 2:
        yield "arms", "The mixed model compares two arms."
    if monitoring.stratify_by:
        yield "monitoring.stratify_by", "A longitudinal analysis is not stratified."
    if monitoring.replay_count:
        field = "monitoring.test" if monitoring.by_replays else "monitoring.replays"
        yield field, "A longitudinal outcome has no re-randomisation test."
    if design.is_stagewise and isinstance(monitoring.efficacy, Shape):
        yield "monitoring.efficacy.kind", "Stage-wise ranks need a spending function."


def _size_faults(design: "Design") -> Faults:
    if design.max_patients < len(design.arms):
        yield "max_patients", "Must allow at least one patient on each arm."
    timed, planned = isinstance(design.outcome, TimeToEventOutcome), design.planned_outcomes
    if timed != (design.max_events is not None):
        yield "max_events", "This is required." if timed else "Only a time to an event has it."
    elif design.max_count > design.max_patients:
        yield "max_events", "Cannot exceed the maximum number of patients."
    elif len({0, *planned}) <= len(planned):
        size = f"{design.max_count:,} {'events' if timed else 'patients'}"
        yield "monitoring.looks", f"With {size}, some look adds nobody."


def _analysis_faults(design: "Design") -> Faults:
    monitoring, rule, outcome = design.monitoring, design.allocation, design.outcome
    yield from factor_faults("monitoring.stratify_by", monitoring.stratify_by or [], design.setting)
    if (strata := design.statistic.strata) > MAX_STRATA:
        too_many = f"{strata:,} strata are past the limit of {MAX_STRATA:,}."
        yield "monitoring.stratify_by", f"{too_many} Name fewer factors for the analysis."
    if monitoring.margin is not None and not design.statistic.null <= 0:
        side = "below" if outcome.effect_sign > 0 else "above"
        yield (
            "monitoring.margin",
            f"Give the {outcome.measure} that would be too much worse than the control: "
            f"somewhat {side} {outcome.effect(0):z.0f}, such as {outcome.effect(-0.1):.2g}.",
        )
    if not monitoring.replay_count:
        return
    field = "monitoring.test" if monitoring.by_replays else "monitoring.replays"
    if rule.external or rule.deterministic:
        what = "is not known here" if rule.external else "leaves nothing to chance"
        yield field, f"Re-randomisation replays the trial's rule, and this one {what}."
    if monitoring.futility and len(design.arms) > 2:
        yield field, "Re-randomisation tests all arms as one, so futility cannot drop some."
    if (most := int(MAX_REPLAY_WORK / design.replay_cost)) < monitoring.replay_count:
        yield "monitoring.replays", f"A look at this trial has time for at most {most:,}."
