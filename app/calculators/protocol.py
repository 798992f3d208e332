"""A design in words: its name, its method, and a paragraph for the protocol."""

import math
from collections.abc import Iterable, Iterator

from app.calculators.whole_looks import whole_counts
from app.stats.boundaries.futility import GivenBounds
from app.stats.boundaries.plan import Plan
from app.stats.boundaries.spending import Family, SpendingFunction
from app.stats.sizing.events import EventAssumptions
from app.stats.sizing.means import MeanAssumptions
from app.stats.sizing.rates import RateAssumptions
from app.stats.sizing.trial import SizedTrial

_SOURCES = {
    "obrien_fleming_spending": "Lan and DeMets 1983",
    "pocock_spending": "Lan and DeMets 1983",
    "power_spending": "Kim and DeMets 1987",
    "hwang_shih_decani": "Hwang, Shih and DeCani 1990",
    "custom_spending": "Slud and Wei 1982",
    "obrien_fleming": "O'Brien and Fleming 1979",
    "pocock": "Pocock 1977",
    "wang_tsiatis": "Wang and Tsiatis 1987",
    "haybittle_peto": "Haybittle 1971; Peto et al. 1976",
    "triangular": "Whitehead and Stratton 1983",
    "sprt": "Wald 1947",
}
_COMMON_NOUNS = ("Power", "Custom", "Given", "The")


def sidedness(sides: int) -> str:
    return "one-sided" if sides == 1 else "two-sided"


def bindingness(binding: bool) -> str:
    return "binding" if binding else "non-binding"


def design_name(plan: Plan) -> str:
    count = len(plan.planned)
    if count == 1:
        return "One look"
    fractions = [look.fraction for look in plan.planned]
    even = all(math.isclose(t, k / count, abs_tol=0.005) for k, t in enumerate(fractions, 1))
    looks = f"{count} looks" if even or count > 5 else f"Looks at {_listed(fractions, '.3g')}"
    name = f"{looks}, {_family(plan.efficacy, cited=False)}"
    if plan.futility:
        name += f"; {bindingness(plan.binding)} futility by {_family(plan.futility, cited=False)}"
    return name


def boundary_method(plan: Plan) -> str:
    """One sentence, which always says whether futility binds."""
    each = f", {plan.alpha / 2:g} in each tail" if plan.sides == 2 else ""
    efficacy = (
        f"The {sidedness(plan.sides)} type I error of {plan.alpha:g}{each}{',' if each else ''} "
        f"is held by {_family(plan.efficacy)}"
    )
    if plan.futility is None:
        own = "with its own binding futility boundary" if plan.binding else None
        return f"{efficacy}, {own or 'with no futility boundary'}."
    source = "is given look by look"
    if not isinstance(plan.futility, GivenBounds):
        source = f"spends a type II error of {1 - plan.power:.4g} by {_family(plan.futility)}"
    return f"{efficacy}; the {bindingness(plan.binding)} futility boundary {source}."


def protocol_text(trial: SizedTrial, as_run: Plan | None = None) -> str:
    """Return the paragraph. `as_run` has the boundaries at the whole counts of its looks."""
    parts = _hypothesis(trial), _size(trial), _looks(trial, as_run or trial.plan)
    return " ".join(sentence for part in parts for sentence in part)


def _hypothesis(trial: SizedTrial) -> Iterator[str]:
    outcome, plan, scale = trial.outcome, trial.plan, trial.outcome.scale
    several = plan.comparisons > 1
    treatment = f"each of {plan.comparisons} treatments" if several else "treatment"
    yield (
        f"Patients will be randomised to {treatment} or to control in the ratio "
        f"{outcome.ratio:g} to 1."
    )
    allowance = scale.benefit(scale.no_effect)
    aim = "non-inferiority" if allowance > 0 else "superiority" + " by a margin" * (allowance < 0)
    better = "higher" if scale.higher_is_better else "lower"
    if isinstance(outcome, EventAssumptions):
        good = f"a {'longer' if scale.higher_is_better else 'shorter'} time to the event"
        effect = "hazard ratio"
        test = "the log-rank test" if not allowance else "the Cox model's test at the margin"
    elif isinstance(outcome, MeanAssumptions):
        good, effect = f"a {better} mean", "difference in means"
        test = "the z test" if outcome.known_sd else "the t test, mapped to z through its p-value"
    else:
        good, effect = f"a {better} rate of the event", "difference in rates"
        test = "the score test (Farrington and Manning 1990)" if allowance else "the pooled z test"
    alternative = f"is {scale.side}" if plan.sides == 1 else "differs from"
    yield (
        f"The aim is to show {aim}, and {good} is better. The null hypothesis that the {effect} "
        f"({scale.definition}) is {_number(scale.margin)} will be tested against the "
        f"{sidedness(plan.sides)} alternative that it {alternative} {_number(scale.margin)}, at an "
        f"overall level of {plan.alpha:g}, by {test}; a positive z favours the treatment."
    )
    if several:
        yield (
            f"Each comparison with control is made at {plan.alpha / plan.comparisons:.4g} "
            "(Bonferroni), which holds the family-wise error; the boundaries and the power are "
            "those of one comparison, as if no other could stop the trial first."
        )


def _size(trial: SizedTrial) -> Iterator[str]:
    outcome, size = trial.outcome, trial.size
    control, *treatments = (f"{patients:,}" for patients in size.per_arm)
    others = f"{treatments[0]} on {'each ' * (len(treatments) > 1)}treatment"
    if len(set(treatments)) > 1:
        others = f"{_listed(size.per_arm[1:], ',')} on the treatments"
    amount = f"{size.patients:,} patients ({control} on control and {others})"
    lost = f", and that {_percent(outcome.dropout)} of patients" if outcome.dropout else ""
    if isinstance(outcome, EventAssumptions):
        amount = f"{size.events:,} events (Schoenfeld 1981) among {amount}"
        assumed = (
            f"a hazard ratio of {outcome.hazard_ratio:g}, exponential times with a median of "
            f"{outcome.control_median:g} time units on control, and even enrolment over "
            f"{outcome.accrual_time:g} units"
            + (lost and f"{lost} drop out within {outcome.dropout_time:g} units")
        )
    elif isinstance(outcome, MeanAssumptions):
        assumed = (
            f"a difference of {_number(outcome.difference)} with a standard deviation of "
            f"{outcome.sd:g}" + (lost and f"{lost} give no outcome")
        )
    else:
        assert isinstance(outcome, RateAssumptions)
        assumed = (
            f"rates of {_percent(outcome.control)} on control and {_percent(outcome.treatment)} "
            "on treatment" + (lost and f"{lost} give no outcome")
        )
    power = trial.endings(outcome.effect).power
    shown = f"{power:.1%}" if power < 0.9995 else "over 99.9%"
    most = "a maximum of " if len(trial.fractions) > 1 else ""
    yield f"Assuming {assumed}, the power is {shown} with {most}{amount}."


def _looks(trial: SizedTrial, as_run: Plan) -> Iterator[str]:
    plan, size, times = trial.plan, trial.size, trial.times(trial.outcome.effect)
    bounds = _listed(look.z for look in as_run.boundaries)
    harm = ", and for harm if it is at or below minus that" if plan.sides == 2 else ""
    when = f", expected {_listed(times, '.1f')} units after enrolment starts" if times else ""
    if len(plan.planned) == 1:
        yield f"There will be one analysis{when}."
        yield f"The null hypothesis is rejected for efficacy if z is at or above {bounds}{harm}."
        return
    counts = _listed(whole_counts(trial), ",")
    yield (
        f"There will be up to {len(plan.planned)} analyses, after {counts} "
        f"{'events' if size.events else 'outcomes'}{when}."
    )
    yield boundary_method(plan)
    if any(look.spending_time != look.fraction for look in plan.planned[:-1]):
        clock = _listed((look.spending_time for look in plan.planned), ".3g")
        yield f"Errors are spent at times {clock}, and not by the information."
    yield f"The trial stops for efficacy if z is at or above {bounds} in turn{harm}."
    if (unrounded := _listed(look.z for look in plan.boundaries)) != bounds:
        yield f"At the planned fractions, before the counts are rounded, these are {unrounded}."
    if plan.binding or plan.futility:
        futility = _listed(look.futility for look in as_run.boundaries[:-1])
        yield (
            f"It {'must' if plan.binding else 'may'} stop for futility at an interim analysis if z "
            f"is at or below {futility}{' in turn' * (len(plan.planned) > 2)}; the type I error "
            + ("is held only if it does" if plan.binding else "is held even if it goes on")
            + ", and the power allows for such stops."
        )
    spends = isinstance(plan.efficacy, SpendingFunction)
    yield (
        f"{'The boundaries' if spends else 'The final boundary'} will be recomputed from the "
        "information observed, by the recursion of Armitage, McPherson and Rowe (1969)."
    )


def _family(family: Family, cited: bool = True) -> str:
    label = family.label
    if label.startswith(_COMMON_NOUNS):
        label = label[0].lower() + label[1:]
    notes = [
        f"{name} {_listed(value, 'g') if isinstance(value, list) else _number(value)}"
        for name, value in family.model_dump(exclude={"kind", "binding"}).items()
        if cited or not isinstance(value, list)
    ]
    if cited and family.kind in _SOURCES:
        notes.append(_SOURCES[family.kind])
    return f"{label} ({'; '.join(notes)})" if notes else label


def _number(value: float, style: str = "g") -> str:
    if not math.isfinite(value):
        return "(no boundary)"
    return ("−" if value < 0 else "") + format(abs(value), style)


def _percent(share: float) -> str:
    return f"{share * 100:.6g}%"


def _listed(values: Iterable[float], style: str = ".3f") -> str:
    *first, last = (_number(value, style) for value in values)
    return f"{', '.join(first)} and {last}" if first else last
