"""What each chart shows."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from app.design import Design
from app.stats.bayes.beta import Beta
from app.stats.compiled import Floats
from app.trials.dashboard import Progress
from app.web.drawing import Chart, Series
from app.web.formats import fixed, significant

# Okabe and Ito's colours stay distinct with any colour vision; dashes tell further arms apart.
_COLORS = ("#E69F00", "#0072B2", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#7F7F7F")
_DASHES = ((), (5, 2), (1, 2))
INK = "#1f2733"
RED = "#a32316"
_GREY = "#6b7788"
_MOST_BARS = 8
_MOST_POINTS = 500


def look_of(arm: int) -> tuple[str, tuple[int, ...]]:
    return _COLORS[arm % len(_COLORS)], _DASHES[arm // len(_COLORS)]


def _bar_chart(description: str, x_label: str, bars: Sequence[tuple[str, int]]) -> Chart:
    names, heights = zip(*bars, strict=True)
    width = 48 // len(bars)
    return Chart(
        "Enrolment",
        description,
        x_label,
        "Patients",
        (Series("", tuple(range(len(bars))), heights, _GREY, shape="bars"),),
        y_scale="count",
        x_names=tuple(name if len(name) <= width else name[: width - 1] + "…" for name in names),
    )


def enrollment_chart(design: Design, progress: Progress) -> Chart:
    """Over time; but a trial randomised elsewhere knows only when its patients were imported."""
    described = f"{progress.patients:,} of at most {design.max_patients:,} patients are enrolled."
    if design.allocation.external and len(design.sites) > 1:
        sites = sorted(progress.sites, key=lambda site: -site.patients)[:_MOST_BARS]
        label = "Site" if len(sites) == len(design.sites) else f"The {len(sites)} largest sites"
        return _bar_chart(described, label, [(str(site.site), site.patients) for site in sites])
    if design.allocation.external:
        totals = (design.max_patients, progress.patients, progress.outcomes)
        stages = zip(("Maximum", "Enrolled", "With outcome"), totals, strict=True)
        return _bar_chart(described, "Stage", list(stages))
    times, counts = zip(*progress.enrollment, strict=True)
    days = tuple((time - datetime.fromtimestamp(0, UTC)).total_seconds() / 86_400 for time in times)
    margin = max((days[-1] - days[0]) * 0.03, 1 / 24)
    curve = Series(
        "", (days[0], *days, days[-1] + margin), (0, *counts, counts[-1]), INK, shape="steps"
    )
    return Chart(
        "Enrolment",
        described,
        "Date (UTC)",
        "Patients",
        (curve,),
        x_range=(days[0] - margin, days[-1] + margin),
        x_scale="date",
        y_scale="count",
    )


def allocation_chart(arms: Sequence[str], allocation: Sequence[Sequence[int]]) -> Chart:
    counts = np.array(allocation)
    totals = counts.sum(axis=1)
    few = len(totals) <= 15
    return Chart(
        "Allocation over time",
        "Patients: " + ", ".join(f"{a} {n:,}" for a, n in zip(arms, counts[-1], strict=True)) + ".",
        "Patients, in order of enrolment",
        "Cumulative share of patients",
        tuple(
            Series(
                arm, tuple(totals), tuple(counts[:, k] / totals), *look_of(k), "o" if few else ""
            )
            for k, arm in enumerate(arms)
        ),
        x_range=(0, totals[-1] * 1.02),
        y_range=(-0.03, 1.03),
        x_scale="count",
        y_scale="percent",
    )


def _boundary_lines(
    label: str, x: Sequence[float], y: Sequence[float | None], taken: int, color: str
) -> Iterator[Series]:
    """Solid where the boundary was used, and dashed from there on."""
    points = [(k, t, z) for k, (t, z) in enumerate(zip(x, y, strict=False)) if z is not None]
    used = [point for point in points if point[0] < taken]
    planned = used[-1:] + points[len(used) :] if len(points) > len(used) else []
    for part, dashes, suffix in (used, (), " used"), (planned, (2, 2), " planned" if taken else ""):
        if part:
            _, times, bounds = zip(*part, strict=True)
            marker: Literal["", "_"] = "_" if len(x) <= 25 else ""
            yield Series(label and label + suffix, times, bounds, color, dashes, marker)


def boundary_chart(
    fractions: Sequence[float],
    bounds: Sequence[float | None],
    sides: int,
    paths: Sequence[Series] = (),
    taken: int = 0,
    futility: Sequence[float | None] = (),
    binding: bool = False,
) -> Chart:
    """The first `taken` boundaries were used; the rest are as planned. None is no boundary.

    `futility` that is one short is drawn up to the last efficacy boundary, which it meets.
    """
    series = [*_boundary_lines("Efficacy boundary", fractions, bounds, taken, INK)]
    if sides == 2:
        mirrored = [None if z is None else -z for z in bounds]
        series += _boundary_lines("", fractions, mirrored, taken, INK)
    finite, lower = ([z for z in each if z is not None] for each in (bounds, futility))
    sentences = [f"{'One' if sides == 1 else 'Two'}-sided boundaries for z: {_listed(bounds)}"]
    if lower:
        label = f"Futility ({'binding' if binding else 'non-binding'})"
        series += _boundary_lines(label, fractions, [*futility, bounds[-1]], taken, RED)
        sentences.append(f"{label}: {_listed(futility)}")
    observed = [z for path in paths for z in path.y]
    top = max(min(max(finite, default=3), 6), min(finite, default=3), *map(abs, observed)) + 0.6
    bottom = -top if sides == 2 else min([0, max(min(lower, default=0), -3), *observed]) - 0.6
    sentences += [f"{path.label}: {fixed(path.y[-1])}" for path in paths if path.y]
    return Chart(
        "z and its boundaries" if paths else "Planned boundaries",
        ". ".join(sentences) + ".",
        "Information fraction",
        "z (positive favours the arm)",
        (*series, *paths),
        x_range=(0, max(1, fractions[-1]) * 1.03),
        y_range=(bottom, top),
    )


def _listed(bounds: Sequence[float | None]) -> str:
    return ", ".join("none" if bound is None else fixed(bound, 2) for bound in bounds)


def posterior_chart(title: str, x_label: str, posteriors: dict[str, Beta]) -> Chart:
    series, peaks = [], []
    ends = [posterior.interval(0.9995) for posterior in posteriors.values()]
    for k, (name, posterior) in enumerate(posteriors.items()):
        # Each curve has its own grid, so that a narrow one is not stepped over.
        rates = np.linspace(*ends[k], 161).clip(1e-9, 1 - 1e-9)
        density = posterior.density(rates)
        # A shape below 1 has a pole at an end, which must not flatten the rest.
        peaks.append(density[3:-3].max())
        series.append(Series(name, tuple(rates), tuple(density), *look_of(k), shape="area"))
    summaries = (
        "{}: mean {}, 95% interval {} to {}".format(
            name, *map(significant, (p.mean, *p.interval(0.95)))
        )
        for name, p in posteriors.items()
    )
    low, high = min(end[0] for end in ends), max(end[1] for end in ends)
    return Chart(
        title,
        "; ".join(summaries) + ".",
        x_label,
        "Density",
        tuple(series),
        x_range=(max(0, low - (high - low) / 20), min(1, high + (high - low) / 20)),
        y_range=(0, max(peaks) * 1.08),
    )


def count_chart(title: str, x_label: str, chances: Floats, mark: tuple[str, float] | None) -> Chart:
    """The chance of each count from 0, with one value marked by an upright line."""
    counts, color = np.flatnonzero(chances > chances.max() / 2000), look_of(1)[0]
    if counts.size <= 40 or counts[-1] - counts[0] <= 40:
        curve = Series("", tuple(counts), tuple(chances[counts]), color, (), "o", "points")
    else:
        counts = np.unique(np.linspace(counts[0], counts[-1], _MOST_POINTS).round().astype(int))
        curve = Series("", tuple(counts), tuple(chances[counts]), color, shape="area")
    top = float(chances.max()) * 1.08
    marks = [Series(mark[0], (mark[1],) * 2, (0, top), look_of(0)[0], (4, 2))] if mark else []
    low, high = np.searchsorted(chances.cumsum(), [0.025, 0.975])
    return Chart(
        title,
        f"{x_label}: from {low:,} to {high:,} with a chance of at least 95%."
        + "".join(f" {each.label}." for each in marks),
        x_label,
        "Chance",
        (curve, *marks),
        y_range=(0, top),
        x_scale="count",
        y_scale="percent",
    )
