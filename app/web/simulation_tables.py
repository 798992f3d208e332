"""The tables of a simulation. Each figure stands with its Monte Carlo error."""

from collections.abc import Iterator, Sequence
from functools import partial
from string import ascii_uppercase

from app.design import Design
from app.planning.check import Check
from app.planning.results import DesignResults, Result
from app.stats.simulation.scenario import Scenario
from app.web.formats import fixed
from app.web.methods import method_view
from app.web.outcomes import view_of
from app.web.parameters import as_text
from app.web.tables import Column, Table, text

_COMMON = 0.01  # of an SPRT's many looks, those where fewer trials end are left out
_Case = tuple[tuple[str, ...], Design, Result]


def design_names(designs: Sequence[Design]) -> list[str]:
    return [f"{ascii_uppercase[i]}: {d.label}" for i, d in enumerate(designs)]


def scenario_name(index: int, scenario: Scenario) -> str:
    drift = f"; drift {_short(scenario.drift)}" if scenario.drift else ""
    name = f"{scenario.name} " if scenario.name else ""
    return f"{index + 1}: {name}({_short(*scenario.truths)}{drift})"


def _short(*numbers: float) -> str:
    return ", ".join(f"{number:z.5g}" for number in numbers).replace("-", "−")


def _estimated(title: str, digits: int = 3) -> Column:
    return Column(title, partial(fixed, digits=digits), with_error=True)


def _figures(result: Result, *names: str, at: int | None = None) -> Iterator[object]:
    for name in names:
        value, error = getattr(result, name), getattr(result.monte_carlo_error, name)
        yield (value, error) if at is None else (value[at], error[at])


def _defined(measures: dict[str, Column], cases: list[_Case]) -> dict[str, Column]:
    results = [result for _, _, result in cases]
    return {m: c for m, c in measures.items() if any(getattr(r, m) is not None for r in results)}


def check_table(check: Check) -> Table:
    columns = [text("Truth on each arm"), Column("Trend", _short), _estimated("Type I error", 4)]
    rows = [
        (
            _short(*finding.scenario.truths),
            round(finding.scenario.drift, 6),
            (finding.type_i_error, finding.monte_carlo_error),
            "Too high" if finding.exceeds else "Holds",
        )
        for finding in check.findings
    ]
    return Table("check", f"Against a level of {check.level:g}", [*columns, text("Verdict")], rows)


def tables(designs: Sequence[DesignResults], names: list[str], only: int | None) -> list[Table]:
    """The summary has every scenario; the others have `only` one, if that is given."""
    keys = [text("Scenario"), text("Design")]
    every: list[_Case] = [
        ((scenario_name(i, found.results[i].scenario), name), found.design, found.results[i])
        for i in range(len(designs[0].results))
        for name, found in zip(names, designs, strict=True)
    ]
    summary = _summary(keys, every)
    if only is not None:
        chosen = every[only * len(designs) : (only + 1) * len(designs)]
        keys, every = keys[1:], [(key[1:], design, result) for key, design, result in chosen]
    details = (table(keys, every) for table in (_allocation, _endings, _looks, _estimates))
    return [summary, *details, _steps(designs, names), _scenarios(designs[0])]


def _summary(keys: list[Column], cases: list[_Case]) -> Table:
    measures = {
        "rejection_rate": _estimated("Trials that reject", 4),
        "mean_patients": _estimated("Patients", 1),
        "success_share": _estimated("Share of successes", 4),
        "mean_patients_on_inferior_arms": _estimated("Patients on inferior arms", 1),
    }
    design = cases[0][1]
    if len(design.arms) > 2:
        measures["disjunctive_power"] = _estimated("Some better arm is found", 4)
        measures["conjunctive_power"] = _estimated("Every better arm is found", 4)
    if not design.is_resizable:  # these designs are made to spare patients
        measures["mean_patients_spared"] = _estimated("Fewer than an even split", 1)
        measures["wilcoxon_rejection_rate"] = _estimated("A fixed-size Wilcoxon test rejects", 4)
    if design.count_field != "max_patients":
        measures["mean_outcomes"] = _estimated(design.outcome.counted.capitalize(), 1)
    measures = _defined(measures | {"mean_duration": _estimated("Duration", 1)}, cases)
    kinds = {"type_i_error": "Type I error", "power": "Power"}
    if len(design.arms) > 2:
        kinds["power"] = "Power, for any arm"
    rows = [(*key, kinds[r.rejection_is], *_figures(r, *measures)) for key, _, r in cases]
    columns = [*keys, text("Rejecting is"), *measures.values()]
    return Table("summary", "Designs side by side", columns, rows)


def _allocation(keys: list[Column], cases: list[_Case]) -> Table:
    columns = [
        *(text("Arm"), _estimated("Patients", 1), _estimated("Share")),
        *(_estimated("Its standard deviation"), Column("Its limit, with no floor", fixed)),
        *(_estimated("Found superior"), _estimated("Dropped")),
    ]
    rows = [
        (
            *(*key, arm),
            *_figures(result, "mean_patients_per_arm", "allocation_mean", "allocation_sd", at=k),
            result.limiting_allocation[k] if result.limiting_allocation else None,
            *_figures(result, "superiority_rate", "drop_rate", at=k),
        )
        for key, design, result in cases
        for k, arm in enumerate(design.arms)
        if len(design.arms) > 1
    ]
    return Table("allocation", "Allocation", keys + columns, rows)


def _endings(keys: list[Column], cases: list[_Case]) -> Table:
    measures = {
        "efficacy_rate": _estimated("An arm is superior"),
        "futility_rate": _estimated("Futility or equivalence"),
        "harm_rate": _estimated("The control is superior"),
        "mean_successes": _estimated("Successes", 1),
        "correct_ranking_by_patients": _estimated("Patients rank the arms correctly"),
        "correct_ranking_by_successes": _estimated("Successes rank them correctly"),
    }
    if len(cases[0][1].arms) > 1 and not cases[0][1].monitoring.has_control:
        measures["efficacy_rate"] = _estimated("Another arm than the first is best")
        measures["harm_rate"] = _estimated(f"{cases[0][1].arms[0]} is best")
    elif len(cases[0][1].arms) == 1:
        del measures["harm_rate"]
        measures |= {
            "efficacy_rate": _estimated("Success"),
            "futility_rate": _estimated("Futility"),
        }
    measures = _defined(measures, cases)
    rows = [(*key, *_figures(result, *measures)) for key, _, result in cases]
    return Table("endings", "How trials end", [*keys, *measures.values()], rows)


def _looks(keys: list[Column], cases: list[_Case]) -> Table:
    columns = [Column("Look"), Column(f"Planned {cases[0][1].outcome.counted}")]
    columns += [_estimated("Trials that end here", 4), _estimated("With a rejection", 4)]
    rows = [
        (*key, i + 1, outcomes, *_figures(result, "stopping_by_look", "rejection_by_look", at=i))
        for key, design, result in cases
        for i, outcomes in enumerate(design.planned_outcomes)
        if not method_view(design).looks_are_many or (result.stopping_by_look[i] or 0) >= _COMMON
    ]
    thinned = any(method_view(design).looks_are_many for _, design, _ in cases)
    caption = "Stopping by look" + f", where at least {_COMMON:.0%} of SPRTs end" * thinned
    return Table("looks", caption, keys + columns, rows)


def _estimates(keys: list[Column], cases: list[_Case]) -> Table:
    columns = [text("Arm"), _estimated("Bias", 4), _estimated("Mean squared error", 5)]
    view = view_of(cases[0][1])
    columns.append(_estimated(f"Coverage of the 95% {view.interval}"))
    rows = [
        (*key, arm, *_figures(result, "bias", "mean_squared_error", "coverage", at=k))
        for key, design, result in cases
        for k, arm in enumerate(design.arms[1:] or design.arms)
    ]
    estimated = view.estimated if len(cases[0][1].arms) > 1 else "success rate"
    caption = f"Estimating the {estimated} at the last look"
    return Table("estimates", caption, keys + columns, rows)


def _steps(designs: Sequence[DesignResults], names: list[str]) -> Table:
    columns = [text("Design"), Column("Value tried", as_text), Column("Rejection rate", fixed)]
    rows = [
        (name, step.value, step.rejection_rate)
        for name, found in zip(names, designs, strict=True)
        for step in (found.search.steps if found.search else [])
    ]
    return Table("search", "The steps of the search", columns, rows)


def _errors(scenario: Scenario) -> str:
    chained = scenario.covariance == "autoregressive"
    covariance = f"autoregressive ({scenario.correlation:g})" if chained else "random effects"
    return (
        f"{scenario.errors}, {covariance}, scale {scenario.scale:g}, {scenario.missing:.0%} missing"
    )


def _scenarios(found: DesignResults) -> Table:
    columns = [text("Scenario"), Column("Drop-out", as_text), text("Timing")]
    columns += [text("Shares of levels"), text("Effects of levels")]
    rows = []
    for i, scenario in enumerate(result.scenario for result in found.results):
        timing = "None"
        if scenario.accrual_time:
            timing = f"Enrolment takes {as_text(scenario.accrual_time)}"
        elif delay := scenario.delay:
            timing = (
                f"{as_text(delay.mean_delay)} ({delay.waits}); "
                f"{as_text(delay.mean_interarrival)} between patients ({delay.arrivals})"
            )
        shares, effects = (
            "; ".join(f"{name}: {as_text(numbers)}" for name, numbers in by_factor.items())
            for by_factor in (scenario.shares, scenario.effects)
        )
        row = scenario.dropout, timing, shares or "Even", effects or "None"
        spread = (
            [as_text(scenario.sd)] if scenario.sd else [_errors(scenario)] * bool(scenario.slopes)
        )
        rows.append((scenario_name(i, scenario), *row, *spread))
    truth = found.design.outcome.truth
    if spread_title := view_of(found.design).spread:
        columns.append(text(spread_title))
    return Table("scenarios", f"Scenarios, with the arms' {truth.replace('_', ' ')}", columns, rows)
