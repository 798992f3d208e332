"""Between the sample-size request and its form, and the addresses that lead on from it."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any
from urllib.parse import urlencode

from pydantic_core import from_json

from app.calculators.boundaries import BoundariesRequest
from app.calculators.sample_size import TrialSize
from app.calculators.sample_size_request import OUTCOMES, SampleSizeRequest
from app.calculators.whole_looks import as_run
from app.design import Monitoring
from app.design.schedule import Schedule
from app.errors import Invalid
from app.stats.sizing.means import MeanAssumptions
from app.stats.sizing.rates import RateAssumptions
from app.web.forms import Form
from app.web.parameters import as_text
from app.web.schedule_form import schedule_fields, schedule_values

# Every kind's fields are on the page, so that choosing another needs no script.
_OUTCOMES: dict[str, dict[str, float]] = {
    "binary": {"control": 0.3, "treatment": 0.45, "margin": 0},
    "continuous": {"difference": 5, "sd": 12, "margin": 0},
    "time_to_event": {"hazard_ratio": 0.7, "control_median": 12, "margin": 1}
    | {"accrual_time": 24, "follow_up": 12, "dropout_time": 12},
}
STARTING_VALUES = {
    **schedule_values(Schedule(looks=[0.5, 0.75, 1])),
    **{"outcome.kind": "binary", "outcome.ratio": "1", "arms": "2"},
    **{
        f"{kind}.{name}": as_text(value)
        for kind, own in _OUTCOMES.items()
        for name, value in (own | {"higher_is_better": True, "dropout": 0}).items()
    },
}
_KEPT = "kept."
_LARGEST_PART = 20  # of a design's allocation ratio


def kept_designs(form: Form) -> list[str]:
    """Each is a schedule as JSON, in a field of its own."""
    return list(dict.fromkeys(form.under(_KEPT).values()))


def as_kept(schedule: BoundariesRequest) -> str:
    own = schedule.model_dump(include=set(BoundariesRequest.model_fields))
    return BoundariesRequest(**own).model_dump_json(exclude_none=True)


def request_of(form: Form) -> tuple[SampleSizeRequest, list[str]]:
    """And the kept designs that are its alternatives: all but one that is the form's own."""
    kind, schedule = form["outcome.kind"], schedule_fields(form)
    outcome: dict[str, Any] = {"kind": kind}
    if kind in OUTCOMES:
        outcome |= form.filled(OUTCOMES[kind], f"{kind}.") | form.filled(OUTCOMES[kind], "outcome.")
    fields = schedule | {"outcome": outcome, "alternatives": []}
    if kind != "time_to_event":
        fields["max_events"] = None
    own = as_kept(form.parse(SampleSizeRequest, **fields))
    others = [kept for kept in kept_designs(form) if kept != own]
    try:
        fields["alternatives"] = [from_json(kept) for kept in others]
    except ValueError as error:
        raise Invalid.at("alternatives", "The address has a damaged design in it.") from error
    return form.parse(SampleSizeRequest, **fields), others


def address_keeping(query: dict[str, str], kept: Sequence[str]) -> str:
    rest = {name: value for name, value in query.items() if not name.startswith(_KEPT)}
    return "?" + urlencode(rest | {f"{_KEPT}{k}": design for k, design in enumerate(kept)})


def draft_query(request: SampleSizeRequest, result: TrialSize) -> str:
    """Return what fills in a design's form with this plan."""
    outcome, scale, treatments = request.outcome, request.outcome.scale, request.arms - 1
    names = [f"treatment {k}" for k in range(1, request.arms)] if treatments > 1 else ["treatment"]
    control, treatment = min(
        product(range(1, _LARGEST_PART + 1), repeat=2),
        key=lambda parts: abs(parts[1] / parts[0] - outcome.ratio),
    )
    margin = None if scale.margin == scale.no_effect else scale.margin
    values = {
        "max_patients": result.max_patients,
        "max_outcomes": result.max_outcomes,
        "max_events": result.max_events,
        "arms": "\n".join(["control", *names]),
        "outcome.kind": outcome.kind,
        f"{outcome.kind}.higher_is_better": scale.higher_is_better,
        "monitoring.margin": margin,
        "permuted_blocks.ratio": [control, *[treatment] * treatments],
    }
    if isinstance(outcome, MeanAssumptions) and outcome.known_sd:
        values[f"{outcome.kind}.known_sd"] = outcome.sd
    schedule, counts = as_run(request), [look.events or look.outcomes or 0 for look in result.looks]
    if Monitoring(looks=schedule.looks).planned_counts(counts[-1]) != counts:
        schedule = schedule.model_copy(update={"looks_at": counts})
    if margin is not None and schedule.sides == 2:
        schedule = schedule.model_copy(update={"alpha": schedule.alpha / 2, "sides": 1})
    given = {name: as_text(value) for name, value in values.items() if value is not None}
    return urlencode(given | schedule_values(schedule, "monitoring."))


def simulation_query(request: SampleSizeRequest, result: TrialSize) -> str:
    """Return what fills in a simulation of this plan, at its margin and at the assumed effect."""
    outcome, others = request.outcome, request.arms - 1
    effects = outcome.margin, outcome.effect
    values: dict[str, object] = {"dropout": outcome.dropout}
    if isinstance(outcome, RateAssumptions):
        truth, control = "success_rates", outcome.control
        arms = [control + effect for effect in effects]
        if not outcome.scale.higher_is_better:
            control, arms = 1 - control, [1 - rate for rate in arms]
    elif isinstance(outcome, MeanAssumptions):
        truth, control, arms = "means", 0.0, list(effects)
        values["sd"] = outcome.sd
    else:
        truth, control = "medians", outcome.control_median
        arms = [control / effect for effect in effects]
        values["accrual_time"] = outcome.accrual_time
        loss = -math.log1p(-outcome.dropout) / outcome.dropout_time
        values["dropout"] = round(loss / (loss + math.log(2) / control), 6)  # before the event
    values[truth] = "\n".join(
        ", ".join(f"{x:.12g}" for x in [control, *[arm] * others]) for arm in arms
    )
    scenario = {f"scenario.{name}": as_text(value) for name, value in values.items()}
    chosen = {"allocation.kind": "permuted_blocks", "against_equal_allocation": ""}
    return f"{draft_query(request, result)}&{urlencode(scenario | chosen)}"
