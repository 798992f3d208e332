"""Measurements: their distribution on each arm, and the posterior of a difference."""

import numpy as np

from app.design import ContinuousOutcome, Design
from app.interim.results import ContinuousArm, ContinuousComparison, Look
from app.outcomes.continuous.evidence import stored_posterior
from app.web.bayesian_tables import predictions_table, sensitivity_table
from app.web.charts import INK, look_of
from app.web.drawing import Chart, Series
from app.web.formats import limits, significant
from app.web.outcomes.view import NAMED, WAITING, View, better, field, precise, quoted, table_of
from app.web.tables import Table


def _unit(look: Look) -> str:
    outcome = look.design.outcome
    assert isinstance(outcome, ContinuousOutcome)
    return f"{f', in {outcome.unit}' if outcome.unit else ''} {better(look.design)}"


def _arms(look: Look) -> Table:
    shown = [*NAMED, field("Outcomes", "outcomes"), *WAITING]
    shown += [field("Mean", "mean", precise), field("Standard deviation", "sd", precise)]
    return table_of("arms", f"Arms{_unit(look)}", shown, look.arms)


def _difference_charts(look: Look) -> list[Chart]:
    series, sentences = [], []
    for k, c in enumerate(look.comparisons, 1):
        if not isinstance(c, ContinuousComparison) or c.difference is None:
            continue
        (lower, upper), posterior = c.difference, stored_posterior(look.design, c)
        assert posterior is not None
        values = lower + (upper - lower) * np.linspace(-0.5, 1.5, 121)
        density = posterior.density(values * look.design.outcome.sign)
        series.append(Series(c.arm, tuple(values), tuple(density), *look_of(k), shape="area"))
        sentences.append(f"{c.arm}: 95% interval {limits(c.difference)}")
    if not series:
        return []
    top = max(max(each.y) for each in series) * 1.08
    return [
        Chart(
            f"Posterior of the difference at look {look.number}",
            "; ".join(sentences) + ".",
            f"Mean minus that of {quoted(look.arms[0].name, 'the control')} {better(look.design)}",
            "Density",
            (*series, Series("No difference", (0, 0), (0, top), INK, (4, 2))),
            y_range=(0, top),
        )
    ]


def _values_chart(look: Look) -> Chart:
    arms = {k: a for k, a in enumerate(look.arms) if isinstance(a, ContinuousArm) and a.quantiles}
    return Chart(
        f"Values at look {look.number}",
        "; ".join(f"{arm.name}: mean {significant(arm.mean)}" for arm in arms.values()) + ".",
        f"Value{_unit(look)}",
        "Patients at or below it",
        tuple(
            Series(a.name, (*a.quantiles,), (*np.linspace(0, 1, len(a.quantiles)),), *look_of(k))
            for k, a in arms.items()
        ),
        y_range=(0, 1.02),
        y_scale="percent",
    )


def _statistic(design: Design) -> str:
    if sd := design.outcome.fixed_sd:
        return f"the difference in means over its standard error, with a known sd of {sd:g}"
    return "Student's t, turned into the z of the same p-value"


def _priors(design: Design) -> str:
    prior = design.effect_prior
    named = f"a normal prior (mean {prior[0]:g}, sd {prior[1]:g})" if prior else "a flat prior"
    return f"{named} on the difference in means"


def _conventions(design: Design, _: Look | None) -> str:
    variance = "the known variance" if design.outcome.fixed_sd else "one unknown variance"
    return f"Posteriors start from {_priors(design)}, with {variance}."


VIEW = View(
    statistic=_statistic,
    conventions=_conventions,
    priors=_priors,
    spread="Standard deviation",
    arms=_arms,
    charts=lambda look: [_values_chart(look), *_difference_charts(look)],
    tables=lambda look: [predictions_table(look), sensitivity_table(look)],
    truth="Mean",
    estimated="difference in means (arm minus control)",
    grid="0/0.2/0.4/0.6",
)
