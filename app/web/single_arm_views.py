"""The tables and charts of single-arm designs and predictions, for trials and calculators."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from app.calculators.single_arm_characteristics import Characteristics
from app.interim.results import PlannedLook
from app.stats.single_arm.prediction import RatePrediction
from app.web.charts import INK, RED, count_chart, look_of
from app.web.drawing import Chart, Series
from app.web.formats import fixed, probability
from app.web.tables import Column, Table, text

chance = partial(probability, digits=4)
COUNT_COLUMNS = [
    Column("Stop for futility with at most so many successes"),
    Column("Succeed with at least"),
]


def counts_chart(size: int, every: Sequence[PlannedLook], paths: Sequence[Series] = ()) -> Chart:
    """Successes against outcomes, between the counts that stop the trial at `every` look."""
    series, sentences = [], []
    for field, label, color in (
        ("efficacy_successes", "Success at or above", INK),
        ("futility_successes", "Futility at or below", RED),
    ):
        points = {n.outcomes: c for n in every if (c := getattr(n, field)) is not None}
        if points:
            series.append(Series(label, (*points,), (*points.values(),), color, (2, 2), "_"))
            firsts = {count: n for n, count in reversed(points.items())}
            sentences.append(f"{label} {', '.join(f'{c} of {firsts[c]}' for c in sorted(firsts))}")
    sentences += [f"{path.label}: {path.y[-1]:g} of {path.x[-1]:g}" for path in paths if path.y]
    top = max((y for each in (*series, *paths) for y in each.y), default=1)
    return Chart(
        "Successes and the counts that stop the trial" if paths else "Stopping counts",
        ". ".join(sentences) + ".",
        "Outcomes",
        "Successes",
        (*series, *paths),
        x_range=(0, size * 1.03),
        y_range=(-top / 20, top * 1.1 + 0.5),
        x_scale="count",
        y_scale="count",
    )


def characteristics_chart(exact: Characteristics) -> Chart:
    rates = tuple(point.success_rate for point in exact.curve)
    measures = {"Success": "rejection_rate", "Stopping early": "early_stopping"}
    series = (
        Series(label, rates, tuple(getattr(point, name) for point in exact.curve), *look_of(k + 1))
        for k, (label, name) in enumerate(measures.items())
    )
    marked = (exact.null.success_rate, exact.target.success_rate), (exact.type_i_error, exact.power)
    return Chart(
        "What happens at each true rate",
        f"The chance of success is {probability(exact.type_i_error)} at the null rate, and "
        f"{probability(exact.power)} at the target.",
        "True success rate",
        "Chance",
        (*series, Series("", *marked, INK, (), "o", "points")),
        y_range=(-0.03, 1.03),
        y_scale="percent",
    )


def characteristics_tables(exact: Characteristics) -> list[Table]:
    stops = [
        (
            *(look.outcomes, look.futility_successes, look.efficacy_successes),
            *(at.futility_by_look[k] + at.efficacy_by_look[k] for at in (exact.null, exact.target)),
        )
        for k, look in enumerate(exact.looks)
    ]
    ending = [Column("Ends here at the null rate", fixed), Column("At the target", fixed)]
    columns = [Column("Chance of success", chance), Column("Of stopping early", chance)]
    columns.append(Column("Expected patients", partial(fixed, digits=2)))
    named = {"Null": exact.null, "Target": exact.target}
    return [
        Table("stopping", "Stopping table", [Column("Outcomes"), *COUNT_COLUMNS, *ending], stops),
        Table(
            "characteristics",
            "Exact operating characteristics (one-sided)",
            [text("True success rate"), *columns],
            [
                (
                    f"{name}: {at.success_rate:g}",
                    at.rejection_rate,
                    at.early_stopping,
                    at.mean_patients,
                )
                for name, at in named.items()
            ],
        ),
        Table(
            "curve",
            "At other rates",
            [Column("True success rate", fixed), *columns],
            [
                (a.success_rate, a.rejection_rate, a.early_stopping, a.mean_patients)
                for a in exact.curve
            ],
        ),
    ]


def distribution_chart(prediction: RatePrediction, needed: int | None, what: str) -> Chart:
    mark = None if needed is None else (f"{what}: {needed:,} or more", needed - 0.5)
    label = f"Successes in {prediction.future_patients:,} further patients"
    return count_chart(
        "The predictive distribution", label, np.array(prediction.distribution), mark
    )


def distribution_table(prediction: RatePrediction) -> Table:
    chances = np.array(prediction.distribution)
    columns = [Column("Further successes"), Column("Chance", chance), Column("Of at most", chance)]
    rows = zip(
        range(chances.size), chances.tolist(), chances.cumsum().clip(0, 1).tolist(), strict=True
    )
    return Table("distribution", "The predictive distribution", columns, list(rows))


def prediction_table(prediction: RatePrediction, alpha: float, threshold: float) -> Table:
    rows = {
        f"Predictive probability of P(rate > null) passing {threshold:g}": "predictive_probability",
        f"Predictive power of the exact test at {alpha:g}": "predictive_power",
        "Its conditional power at the rate so far": "conditional_power",
        "Its conditional power at the target rate": "conditional_power_at_target",
        "Satisfaction index, testing all patients": "satisfaction_pooled",
        "Satisfaction index, testing the further ones alone": "satisfaction_second_stage",
    }
    values = ((title, getattr(prediction, name)) for title, name in rows.items())
    return Table(
        "prediction",
        f"One analysis after {prediction.future_patients:,} further patients (one-sided)",
        [text("Measure"), Column("Value", chance)],
        [row for row in values if row[1] is not None],
    )
