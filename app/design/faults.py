"""The checks that span a design's parts. Those of one way of monitoring are in `methods`."""

import math

from app.design.methods import fit_of
from app.design.parts import Parts
from app.design.strata import baseline_faults
from app.limits import MAX_STRATA
from app.stats.allocation.rule import Faults, factor_faults
from app.stats.inference.statistic import GIVEN

_OWNERS = {
    "arm_priors": "Only a binary outcome has them.",
    "effect_prior": "Only a continuous outcome has it.",
    "max_events": "Only a time to an event has it.",
}


def design_faults(design: Parts) -> Faults:
    yield from baseline_faults(design.strata, design.covariates, design.outcome.columns)
    yield from _outcome_faults(design)
    yield from _growth_faults(design)
    if design.is_double_blind:
        yield from _blinding_faults(design)
    if len(design.arms) == 1 and not fit_of(design).takes_one_arm:
        yield "arms", "Give two arms or more, or make this a single-arm design."
        return
    yield from fit_of(design).faults(design)
    yield from _size_faults(design)
    yield from _analysis_faults(design)


def plan_faults(design: Parts) -> Faults:
    """Yield why the stopping rule cannot work, for a design whose parts fit."""
    yield from fit_of(design).plan_faults(design)


def _blinding_faults(design: Parts) -> Faults:
    if len(design.arms) == 1:
        yield "blinding", "With one arm there is nothing to hide."
    elif design.allocation.external:
        yield "blinding", "A trial that is randomised elsewhere gets its kits there."
    elif design.allocation.deterministic:
        yield "blinding", "This rule is deterministic, so the arms could be worked out."


def _outcome_faults(design: Parts) -> Faults:
    own = design.outcome.design_fields
    for field, message in _OWNERS.items():
        if getattr(design, field) and field not in own:
            yield field, message
    if "max_events" in own and not design.max_events:
        yield "max_events", "This is required."
    unknown = [name for name in design.arm_priors if name not in design.arms]
    if unknown and "arm_priors" in own:
        yield "arm_priors", f"“{unknown[0]}” is not one of the arms: {', '.join(design.arms)}."


def _growth_faults(design: Parts) -> Faults:
    modeled = design.outcome.statistic_kind == GIVEN
    if modeled != (design.max_information is not None):
        yield "max_information", "This is required." if modeled else "Only a mixed model has it."
    if modeled and len(design.arms) != 2:
        yield "arms", "The mixed model compares two arms."
    if modeled and design.monitoring.looks_at:
        yield "monitoring.looks_at", "A mixed model's looks go by its information. Give fractions."
    if design.growth and design.monitoring.stratify_by:
        yield "monitoring.stratify_by", "A longitudinal analysis is not stratified."


def _size_faults(design: Parts) -> Faults:
    monitoring, planned = design.monitoring, design.planned_outcomes
    if design.max_patients < len(design.arms):
        yield "max_patients", "Must allow at least one patient on each arm."
    if design.max_outcomes and (design.max_events or design.max_information):
        yield "max_outcomes", "This trial ends by its events or its information. Leave this out."
    elif design.max_outcomes and design.allocation.by_looks:
        yield "max_outcomes", "This rule fills groups of patients, and makes up for no drop-out."
    if ("max_events" in design.outcome.design_fields) != bool(design.max_events):
        return  # that fault is already named
    size = f"{design.max_count:,} {design.outcome.counted}"
    if design.max_count > design.max_patients:
        yield design.count_field, "Cannot exceed the maximum number of patients."
    elif monitoring.looks_at and monitoring.looks_at[-1] != design.max_count:
        yield "monitoring.looks_at", f"The last look must be at the planned {size}."
    elif len(design.arms) > 1 and len({0, *planned}) <= len(planned):  # one arm's rule has its own
        yield "monitoring.looks", f"With {size}, some look adds nobody."


def _analysis_faults(design: Parts) -> Faults:
    monitoring, outcome = design.monitoring, design.outcome
    yield from factor_faults("monitoring.stratify_by", monitoring.stratify_by or [], design.setting)
    if (strata := design.statistic.strata) > MAX_STRATA:
        too_many = f"{strata:,} strata are past the limit of {MAX_STRATA:,}."
        yield "monitoring.stratify_by", f"{too_many} Name fewer factors for the analysis."
    if math.isnan(design.statistic.null):
        yield (
            "monitoring.margin",
            f"Give the {outcome.measure} that is to be ruled out: near {outcome.effect(0):z.0f}, "
            f"such as {outcome.effect(-0.1):.2g} for non-inferiority.",
        )
