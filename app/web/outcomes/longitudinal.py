"""Repeated measurements: patients' courses, their slopes, the groups and the mixed model."""

import math

from app.design import Design, LongitudinalOutcome
from app.interim.results import GrowthArm, GrowthComparison, Look
from app.stats.inference.mixed import MixedFit
from app.web.charts import INK, look_of
from app.web.drawing import Chart, Series
from app.web.formats import fixed, probability, significant
from app.web.outcomes.view import NAMED, View, better, field, precise, table_of
from app.web.tables import Column, Table, text


def _outcome(design: Design) -> LongitudinalOutcome:
    assert isinstance(design.outcome, LongitudinalOutcome)
    return design.outcome


def _statistic(design: Design) -> str:
    if design.max_information:
        return "the difference in mean slopes over its standard error, from a mixed model (REML)"
    among = "within each look's new patients" if design.is_stagewise else "among all patients"
    return f"Wilcoxon's statistic for the {_outcome(design).growth.name}s, ranked {among}"


def _summary(design: Design) -> str:
    outcome = _outcome(design)
    each = f", in {outcome.unit or 'units'} a {outcome.time_unit[:-1]}" * (not outcome.contrast)
    return f"{outcome.growth.name}{each} {better(design)}"


def _arms(look: Look) -> Table:
    summary = _outcome(look.design).growth.name
    shown = [*NAMED, field("Measurements", "measurements"), field(f"With a {summary}", "outcomes")]
    shown += [field("Visits to come", "pending"), field("Too few measurements", "missing")]
    shown += [field("Median", "median", precise), field("Mean", "mean", precise)]
    return table_of("arms", f"Arms, by each patient's {_summary(look.design)}", shown, look.arms)


def _tables(look: Look) -> list[Table]:
    if look.mixed_model:
        return [_model(look, look.mixed_model)]
    compared = [c for c in look.comparisons if isinstance(c, GrowthComparison)]
    columns = [text("Arm"), Column(f"Pairs in which it beats {look.design.arms[0]}", probability)]
    columns += [Column(f"z of group {k}", fixed) for k, _ in enumerate(compared[0].group_z, 1)]
    rows = [(c.arm, c.prob_higher, *c.group_z) for c in compared]
    tables = [Table("ranks", "Ranks (a positive z favours the arm)", columns, rows)]
    if group := look.next_group:
        caption = f"The next group, up to patient {group.patients:,}. Places go in random order"
        places = list(zip(look.design.arms, group.places, strict=True))
        tables.append(Table("next-group", caption, [text("Arm"), Column("Places")], places))
    return tables


def _model(look: Look, model: MixedFit) -> Table:
    arms = look.design.arms
    rows = [
        *((f"Mean slope on {arm}", slope) for arm, slope in zip(arms, model.slopes, strict=True)),
        ("Standard error of their difference", model.standard_error),
        ("Information: one over its square", model.standard_error**-2),
        *((f"Mean at time 0 on {arm}", at) for arm, at in zip(arms, model.intercepts, strict=True)),
        ("Standard deviation of patients' intercepts", model.intercept_sd),
        ("Standard deviation of patients' slopes", model.slope_sd),
        ("Their correlation", model.correlation),
        ("Residual standard deviation", model.residual_sd),
    ]
    columns = [text("Parameter"), Column("Estimate", precise)]
    return Table("mixed-model", "The mixed model, fitted to every measurement", columns, rows)


def _charts(look: Look) -> list[Chart]:
    arms = {k: a for k, a in enumerate(look.arms) if isinstance(a, GrowthArm) and a.measured}
    sloped = [(k, arm) for k, arm in arms.items() if arm.slopes]
    return [_courses_chart(look, arms), *([_slopes_chart(look, sloped)] if sloped else [])]


def _courses_chart(look: Look, arms: dict[int, GrowthArm]) -> Chart:
    outcome, own, means, ends = _outcome(look.design), [], [], []
    for k, arm in arms.items():
        # One series for the arm, with a gap after each patient.
        points = [point for course in arm.courses for point in (*course, (math.nan, math.nan))]
        times, values = zip(*points, strict=True)
        own.append(Series("", times, values, look_of(k)[0], shape="faint"))
        times, values = zip(*arm.mean_course, strict=True)
        means.append(Series(f"{arm.name}: mean", times, values, *look_of(k), "o"))
        ends.append(f"{arm.name}: from {significant(values[0])} to {significant(values[-1])}")
    shown, measured = (
        sum(n) for n in zip(*((len(a.courses), a.measured) for a in arms.values()), strict=True)
    )
    whose = (
        "Each patient's course"
        if shown == measured
        else f"{shown} of {measured:,} patients' courses"
    )
    return Chart(
        f"{whose} at look {look.number}",
        f"Means at the first and last visits. {'; '.join(ends)}.",
        f"{outcome.time_unit.capitalize()} from enrolment",
        f"Value{f', in {outcome.unit}' if outcome.unit else ''}",
        (*own, *means),
        y_range=(None, None),
    )


def _slopes_chart(look: Look, arms: list[tuple[int, GrowthArm]]) -> Chart:
    series = []
    for row, (k, arm) in enumerate(reversed(arms)):
        # Golden-ratio steps keep neighbours apart without chance.
        heights = tuple(row + (i * 0.618 % 1 - 0.5) / 2 for i in range(len(arm.slopes)))
        median, label = arm.median or 0.0, "" if row else "Median"
        series.append(Series("", tuple(arm.slopes), heights, look_of(k)[0], (), ".", "points"))
        series.append(Series(label, (median, median), (row - 0.35, row + 0.35), INK))
    words = _summary(look.design)
    return Chart(
        f"{_outcome(look.design).growth.name.capitalize()}s by arm at look {look.number}",
        "; ".join(f"{arm.name}: median {significant(arm.median)}" for _, arm in arms) + ".",
        words[0].upper() + words[1:],
        "",
        tuple(series),
        y_range=(-0.6, len(arms) - 0.4),
        y_names=tuple(arm.name[:24] for _, arm in reversed(arms)),
    )


def _conventions(design: Design, _: Look | None) -> str:
    if design.max_information:
        return ""
    ranks = "Ties get mid-ranks, and the estimate is Hodges and Lehmann's."
    return (
        f"The groups weigh alike in z, whatever their sizes. {ranks}"
        if design.is_stagewise
        else ranks
    )


VIEW = View(
    *(_statistic, _arms, _charts, _tables),
    conventions=_conventions,
    spread="Errors",
    truth="Slope",
    estimated="difference in slopes or contrasts (arm minus control)",
    grid="0/0.4/0.7/1",
)
