"""The charts of a simulation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.methods import method_of
from app.planning.results import DesignResults
from app.web.charts import look_of
from app.web.drawing import Chart, Series
from app.web.formats import RECOMMENDATIONS, significant
from app.web.methods import method_view
from app.web.outcomes import view_of

_MEASURES = (
    ("rejection_rate", "Type I error and power", "Trials that reject"),
    ("success_share", "Successes", "Share of patients"),
    ("inferior_share", "Patients on inferior arms", "Share of patients"),
    ("mean_patients", "Expected size", "Patients"),
)
_DRIFT_DASHES = ((), (5, 2), (1, 2))


def _axis(found: DesignResults) -> tuple[str, list[float], dict[str, list[int]]] | None:
    """If only one arm's truth varies: its name, the truths, and the scenarios of each drift."""
    scenarios = [result.scenario for result in found.results]
    rates = np.array([scenario.truths for scenario in scenarios])
    varying = np.flatnonzero(np.ptp(rates, axis=0))
    drifts = sorted({scenario.drift for scenario in scenarios}, key=abs)
    distinct = {(s.drift, *s.truths) for s in scenarios}
    if len(varying) != 1 or len(drifts) > len(_DRIFT_DASHES) or len(distinct) < len(scenarios):
        return None
    x = rates[:, varying[0]]
    groups = {
        f", drift {drift:g}" if drift else "": [
            i for i in x.argsort() if scenarios[i].drift == drift
        ]
        for drift in drifts
    }
    return (
        f"{view_of(found.design).truth} on {found.design.arms[varying[0]]}",
        x.tolist(),
        groups,
    )


def overview(designs: Sequence[DesignResults], names: list[str]) -> list[Chart]:
    count, axis = len(designs[0].results), _axis(designs[0])
    x_label, x, groups = axis or ("Scenario", [*range(1, count + 1)], {"": [*range(count)]})
    # Scenarios in no order get points, set a little apart so that none hides another.
    apart = 0 if axis else 0.5 / len(designs)
    charts = []
    for measure, title, y_label in _MEASURES:
        if getattr(designs[0].results[0], measure) is None:
            continue
        series = tuple(
            Series(
                name + suffix,
                tuple(x[i] + apart * (d - (len(designs) - 1) / 2) for i in members),
                tuple(getattr(found.results[i], measure) for i in members),
                look_of(d)[0],
                dashes,
                "o" if count <= 60 else "",
                "line" if axis or count > 60 else "points",
            )
            for d, (name, found) in enumerate(zip(names, designs, strict=True))
            for (suffix, members), dashes in zip(groups.items(), _DRIFT_DASHES, strict=False)
        )
        ranges = (f"{s.label}: {significant(min(s.y))} to {significant(max(s.y))}" for s in series)
        top = max(max(s.y) for s in series)
        charts.append(
            Chart(
                title,
                f"{y_label}, over the scenarios. {'; '.join(ranges)}.",
                x_label,
                y_label,
                series,
                x_range=None if axis else (0.5, count + 0.5),
                y_range=(None, None) if measure == "success_share" else (0, top * 1.08 or 1),
                x_scale="number" if axis else "count",
                y_scale="count" if measure == "mean_patients" else "percent",
            )
        )
    return charts


def examples(found: DesignResults, name: str, scenario: int) -> list[Chart]:
    """The first few runs, as the truly best arm fared in them (the last, if several are)."""
    design, result = found.design, found.results[scenario]
    rates = result.scenario.benefits(design.gain)
    arm = max(range(len(rates)), key=lambda k: (rates[k], k))
    judged = arm or (len(rates) - 1 if design.monitoring.has_control else 0)
    shares, paths = [], []
    for i, trial in enumerate(result.examples):
        counts, color = np.array(trial.allocation), look_of(i)[0]
        totals = counts.sum(axis=1)
        label = f"Trial {i + 1}: {RECOMMENDATIONS[trial.recommendation].lower()}"
        shares.append(Series(label, tuple(totals), tuple(counts[:, arm] / totals), color))
        points = {
            outcomes: value
            for outcomes, row in zip(trial.look_outcomes, trial.evidence, strict=True)
            if (value := row[judged]) is not None
        }
        paths.append(Series(label, tuple(points), tuple(points.values()), color, marker="o"))
    ends = ", ".join(f"{series.y[-1]:.0%}" for series in shares)
    allocation = Chart(
        f"{name}. Share on {design.arms[arm]}",
        f"In these trials {design.arms[arm]} ends with {ends} of the patients.",
        "Patients, in order of enrolment",
        "Share of patients so far",
        tuple(shares),
        x_range=(0, design.max_patients * 1.02),
        y_range=(-0.03, 1.03),
        x_scale="count",
        y_scale="percent",
    )
    evidence = method_view(design).chart(design, method_of(design).planned_looks(design), paths)
    evidence = replace(evidence, title=f"{name}. Evidence for {design.arms[judged]}")
    return [evidence] if len(design.arms) == 1 else [allocation, evidence]
