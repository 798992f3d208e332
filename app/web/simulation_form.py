"""Between a simulation request and the fields of the planning form."""

import math
import re
from collections.abc import Mapping
from itertools import product
from typing import Any

from pydantic import ValidationError

from app.design import Design
from app.design.outcomes import OUTCOMES
from app.errors import Fault, Invalid
from app.limits import MAX_SCENARIOS
from app.planning.request import Calibration, SampleSize, SimulationRequest
from app.stats.allocation import RULES
from app.stats.allocation.rule import Rule
from app.stats.simulation.courses import Courses
from app.stats.simulation.scenario import Delay, Scenario
from app.web.design_form import design_of, design_values, named_lists, read_named_lists
from app.web.forms import Form
from app.web.outcomes import VIEWS
from app.web.parameters import as_text, typed, values_of

_DELAY = "scenario.delay."
GOALS: dict[str, type[Calibration | SampleSize]] = {
    "calibrate": Calibration,
    "sample_size": SampleSize,
}


def form_for(
    design: Design | None,
    earlier: SimulationRequest | None = None,
    given: Mapping[str, str] | None = None,
) -> Form:
    """Return the form with an `earlier` simulation's scenarios and goal, and any fields `given`."""
    arms = len(design.arms) if design else 2
    scenarios = earlier.scenarios if earlier else []
    first = scenarios[0] if scenarios else Scenario(success_rates=[0, 0])
    values: dict[str, object] = {}
    for kind, view in VIEWS.items():
        truth, grid = OUTCOMES[kind].truth, view.grid
        lines = dict.fromkeys(as_text(getattr(scenario, truth)) for scenario in scenarios)
        start = f"{grid.partition('/')[0]}, " * (arms - 1) + grid
        values[f"scenario.{truth}"] = "\n".join(lines) or start
    if design and len(design.arms) == 1 and not scenarios:
        rule, _ = design.single_arm
        rates = rule.null_rate, round((rule.null_rate + rule.target_rate) / 2, 4), rule.target_rate
        values["scenario.success_rates"] = "/".join(map(as_text, rates))
    values |= {
        "scenario.sd": first.sd or 1,
        "scenario.accrual_time": first.accrual_time or 24,
        "scenario.drift": list(dict.fromkeys(s.drift for s in scenarios)) or [0],
        "scenario.dropout": first.dropout,
        "scenario.shares": named_lists(first.shares.items()),
        "scenario.effects": named_lists(first.effects.items()),
        **values_of(Delay, first.delay.model_dump() if first.delay else {}, _DELAY),
        **values_of(Courses, first.model_dump(), "scenario."),
        "runs": earlier.runs if earlier else 10_000,
        "seed": earlier.seed if earlier else 1,
        "against_equal_allocation": earlier is None,
    }
    for goal in GOALS.values():
        values |= values_of(goal, {}, "goal.")
    aim = earlier.goal.model_dump() if earlier and earlier.goal else {"kind": ""}
    values |= {f"goal.{name}": value for name, value in aim.items()}
    if design is None:
        values |= {"id": "plan", "allocation.kind": "randomized_play_the_winner"}
    texts = {name: as_text(value) for name, value in values.items()}
    return Form(design_values(design) | texts | dict(given or {}))


def kept_designs(form: Form) -> list[Design]:
    """Those of an earlier simulation, which the form carries along."""
    try:
        return [Design.model_validate_json(text) for text in form.all("kept")]
    except ValidationError as error:
        raise Invalid.at("alternatives", "A design kept for comparison is damaged.") from error


def _scenarios(form: Form, truth: str) -> list[dict[str, Any]]:
    lines = [re.sub(r"\s*/\s*", "/", line).strip(" ,;") for line in form.lines(f"scenario.{truth}")]
    grids = [[arm.split("/") for arm in re.split(r"[,;\s]+", line)] for line in lines]
    drifts = form.numbers("scenario.drift") or ["0"]
    size = len(drifts) * sum(math.prod(map(len, grid)) for grid in grids)
    if not 0 < size <= MAX_SCENARIOS:
        raise Invalid.at(f"scenario.{truth}", f"Give between 1 and {MAX_SCENARIOS} scenarios.")
    common: dict[str, Any] = {
        "dropout": form["scenario.dropout"].strip() or 0,
        "shares": dict(read_named_lists(form, "scenario.shares")),
        "effects": dict(read_named_lists(form, "scenario.effects")),
        "delay": typed(form, Delay, _DELAY) if form[f"{_DELAY}mean_delay"].strip() else None,
    }
    if truth == "means":
        common["sd"] = form.numbers("scenario.sd")
    elif truth == "slopes":
        common |= typed(form, Courses, "scenario.")
    elif truth == "medians":
        common |= {"accrual_time": form["scenario.accrual_time"], "delay": None}
    return [
        common | {truth: list(rates), "drift": drift}
        for drift in drifts
        for grid in grids
        for rates in product(*grid)
    ]


def _in_place_of(design: Design, kind: str) -> Rule:
    """Return a rule with its usual settings, but with the design's ratio, strata and guards."""
    shared = {"ratio", "stratify_by", "burn_in", "floor"} & RULES[kind].model_fields.keys()
    own = design.allocation.model_dump(include=shared, exclude_defaults=True)
    return RULES[kind](kind=kind).model_copy(update=own)


def request_of(form: Form) -> SimulationRequest:
    design, kind = design_of(form), form["goal.kind"]
    randomized = len(design.arms) > 1
    rules = [
        _in_place_of(design, rule) for rule in form.all("rules") if randomized and rule in RULES
    ]
    others = [
        design.model_dump() | {"allocation": rule.model_dump()}
        for rule in rules
        if rule != design.allocation
    ]
    try:
        return form.parse(
            SimulationRequest,
            design=design,
            against_equal_allocation=randomized and (form["against_equal_allocation"] or False),
            scenarios=_scenarios(form, design.outcome.truth),
            alternatives=[*(kept for kept in kept_designs(form) if kept != design), *others],
            goal=typed(form, GOALS[kind], "goal.") | {"kind": kind} if kind in GOALS else None,
        )
    except Invalid as error:
        faults = (
            Fault(_form_field(fault.field, design.outcome.truth), fault.message)
            for fault in error.faults
        )
        raise Invalid.of(list(dict.fromkeys(faults))) from error


def _form_field(field: str, truth: str) -> str:
    if field == "scenarios":
        return f"scenario.{truth}"
    return re.sub(r"^scenarios\.\d+", "scenario", field).removeprefix("design.")
