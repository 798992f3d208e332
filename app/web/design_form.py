"""Between the design document and the fields of its form."""

from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import urlencode

from pydantic import BaseModel

from app.design import BinaryOutcome, Design, Monitoring, PosteriorRules
from app.design.monitoring import Sprt
from app.design.outcomes import OUTCOMES
from app.errors import Invalid
from app.stats.allocation import RULES
from app.stats.single_arm.rules import SINGLE_ARM_RULES, SingleArmRule
from app.web.forms import Form
from app.web.parameters import as_text, listed_names, typed, values_of
from app.web.schedule_form import schedule_fields, schedule_values

# Where a new design starts. Only what is the trial's own is left to fill in.
_TEMPLATE: dict[str, Any] = {
    "id": "",
    "arms": ["control", "treatment"],
    "sites": [],
    "strata": [],
    "covariates": [],
    "outcome": BinaryOutcome(
        name="Response", event_label="Responded", no_event_label="Did not respond"
    ).model_dump(),
    "max_patients": 200,
    "max_events": None,
    "allocation": {"kind": "permuted_blocks"},
    "monitoring": Monitoring(looks=[0.5, 0.75, 1]).model_dump(),
    "prior": [0.5, 0.5],
    "arm_priors": {},
    "effect_prior": None,
    "blinding": "open",
    "low_kits": Design.model_fields["low_kits"].default,
    "eligibility": [],
}
_BASELINE = "strata", "covariates"
_POSTERIOR = "monitoring.posterior."
_SPRT = "monitoring.sprt."
_SINGLE = "monitoring.single_arm"
# The usual ones of phase II, for a design that is turned into a single-arm one.
_PHASE_2 = {"alpha": 0.05, "posterior_threshold": 0.95}


def named_lists(pairs: Iterable[tuple[str, object]]) -> str:
    return "\n".join(f"{name}: {as_text(values)}" if values else name for name, values in pairs)


def read_named_lists(
    form: Form, field: str, bare: bool = False
) -> list[tuple[str, list[str] | None]]:
    """Lines such as "sex: female, male". If names may be `bare`, those have None."""
    parts = [line.partition(":") for line in form.lines(field)]
    if wrong := [name for name, colon, _ in parts if not (colon or bare)]:
        raise Invalid.at(field, f"“{wrong[0][:64]}” needs a colon between its name and its list.")
    return [
        (name.strip(), [v.strip() for v in rest.split(",")] if colon else None)
        for name, colon, rest in parts
    ]


def design_values(design: Design | None) -> dict[str, str]:
    document = design.model_dump() if design else _TEMPLATE
    monitoring = document["monitoring"]
    values = document | {f"monitoring.{name}": value for name, value in monitoring.items()}
    # Every kind's fields are on the page, so that choosing another needs no script.
    for part, models in ("allocation", RULES), ("outcome", OUTCOMES):
        values[f"{part}.kind"] = chosen = document[part]["kind"]
        for kind, model in models.items():
            values |= values_of(model, document[part] if kind == chosen else {}, f"{kind}.")
    values |= _single_arm_values(document)
    values |= values_of(PosteriorRules, monitoring["posterior"] or {}, _POSTERIOR)
    values |= values_of(Sprt, monitoring["sprt"] or {}, _SPRT)
    values |= {
        "arms": "\n".join(document["arms"]),
        "sites": "\n".join(document["sites"]),
        "eligibility": "\n".join(document["eligibility"]),
        **{f: named_lists((e["name"], e["levels"]) for e in document[f]) for f in _BASELINE},
        "max_events": document["max_events"] or round(0.6 * document["max_patients"]),
        "monitoring.method": next((m for m in ("posterior", "sprt") if monitoring[m]), "z"),
        "monitoring.error_rate": monitoring["alpha"] if monitoring["sprt"] else 0.05,
        "monitoring.level": monitoring["alpha"],
        "arm_priors": named_lists(document["arm_priors"].items()),
        **{
            f"{f}.{i}": (document[f] or ["", ""])[i]
            for f in ("prior", "effect_prior")
            for i in (0, 1)
        },
    }
    schedule = schedule_values(Monitoring(**monitoring), "monitoring.")
    return {name: as_text(value) for name, value in values.items()} | schedule


def _single_arm_values(document: dict[str, Any]) -> dict[str, object]:
    monitoring = document["monitoring"]
    rule = monitoring["single_arm"] or {}
    values: dict[str, object] = {
        "type": "single_arm" if rule else "randomized",
        "arm": document["arms"][-1],
        "elsewhere": document["allocation"]["kind"] == "external",
        f"{_SINGLE}.kind": rule.get("kind", "predictive_probability"),
        **{f"single.{name}": (monitoring if rule else _PHASE_2)[name] for name in _PHASE_2},
    }
    values |= values_of(SingleArmRule, rule, f"{_SINGLE}.")
    for kind, model in SINGLE_ARM_RULES.items():
        values |= values_of(model, rule if kind == rule.get("kind") else {}, f"single.{kind}.")
    return values


def design_address(design: Design) -> str:
    """Of the form, filled in."""
    start, values = design_values(None), design_values(design)
    return "/designs/new?" + urlencode({f: v for f, v in values.items() if v != start.get(f)})


def form_of(design: Design | None) -> Form:
    return Form(design_values(design))


def _chosen(form: Form, part: str, models: Mapping[str, type[BaseModel]]) -> dict[str, Any]:
    kind = form[f"{part}.kind"]
    return (typed(form, models[kind], f"{kind}.") if kind in models else {}) | {"kind": kind}


def _monitoring(form: Form) -> dict[str, Any]:
    """What is typed under the method that was not chosen is left out."""
    fields = form.filled(Monitoring, "monitoring.") | schedule_fields(form, "monitoring.")
    fields = {name: value for name, value in fields.items() if name not in {"single_arm", "sprt"}}
    if form["monitoring.method"] == "sprt":
        own = {"sprt": typed(form, Sprt, _SPRT), "alpha": form["monitoring.error_rate"]}
        return own | {name: fields[name] for name in fields.keys() & {"posterior_threshold"}}
    if form["monitoring.method"] != "posterior":
        factors = listed_names(form, "monitoring.stratify_by") if "stratify_by" in fields else None
        return fields | {"stratify_by": factors, "posterior": None}
    kept = {
        name: fields[name]
        for name in ("looks", "looks_at", "posterior_threshold")
        if name in fields
    }
    level = {"alpha": form["monitoring.level"]} if form["monitoring.level"].strip() else {}
    return kept | level | {"posterior": typed(form, PosteriorRules, _POSTERIOR)}


def _baseline(form: Form, field: str) -> list[dict[str, object]]:
    lines = read_named_lists(form, field, bare=field == "covariates")
    return [{"name": name, "levels": levels} for name, levels in lines]


def _single_arm(form: Form) -> dict[str, Any]:
    kind = form[f"{_SINGLE}.kind"]
    own = typed(form, SINGLE_ARM_RULES[kind], f"single.{kind}.") if kind in SINGLE_ARM_RULES else {}
    rates = {name: form[f"{_SINGLE}.{name}"] for name in SingleArmRule.model_fields}
    return {
        "arms": [form["arm"]],
        "blinding": "open",
        "allocation": {"kind": "external" if form["elsewhere"] == "true" else "complete"},
        "monitoring": form.filled(Monitoring, "single.") | {"single_arm": own | rates},
    }


def _arm_priors(form: Form) -> dict[str, list[str]]:
    """An arm's name may have a colon of its own."""
    parts = [line.rpartition(":") for line in form.lines("arm_priors")]
    if not all(name.strip() for name, _, _ in parts):
        raise Invalid.at("arm_priors", "Write each as the arm's name, a colon and two shapes.")
    return {name.strip(): shapes.replace(",", " ").split() for name, _, shapes in parts}


def _randomized(form: Form) -> dict[str, Any]:
    binary = form["outcome.kind"] == "binary"
    return {
        "arms": form.lines("arms"),
        "allocation": _chosen(form, "allocation", RULES),
        "monitoring": _monitoring(form),
        "arm_priors": _arm_priors(form) if binary else {},
    }


def design_of(form: Form, **overrides: Any) -> Design:
    kind, effect_prior = form["outcome.kind"], [form["effect_prior.0"], form["effect_prior.1"]]
    modeled = kind == "longitudinal" and form["longitudinal.analysis"] == "mixed_model"
    parts = {
        "sites": form.lines("sites"),
        "eligibility": form.lines("eligibility"),
        **{field: _baseline(form, field) for field in _BASELINE},
        "outcome": _chosen(form, "outcome", OUTCOMES),
        "max_events": form["max_events"].strip() or None if kind == "time_to_event" else None,
        "max_outcomes": None if kind == "time_to_event" else form["max_outcomes"].strip() or None,
        "max_information": form["max_information"].strip() or None if modeled else None,
        "prior": [form["prior.0"], form["prior.1"]],
        "arm_priors": {},
        "effect_prior": effect_prior if kind == "continuous" and any(effect_prior) else None,
    }
    parts |= _single_arm(form) if form["type"] == "single_arm" else _randomized(form)
    return form.parse(Design, **parts | overrides)
