"""Times to an event: medians and Kaplan-Meier curves."""

from app.design import Design, TimeToEventOutcome
from app.interim.results import Look, SurvivalArm
from app.web.charts import look_of
from app.web.drawing import Chart, Series
from app.web.formats import significant
from app.web.outcomes.view import NAMED, View, field, quoted, table_of
from app.web.tables import Table


def _arms(look: Look) -> Table:
    outcome = look.design.outcome
    assert isinstance(outcome, TimeToEventOutcome)
    shown = [*NAMED, field(outcome.event_label, "events"), field("Being followed", "pending")]
    shown += [field("Withdrawn or lost", "missing")]
    shown += [field(f"Median, in {outcome.unit}", "median", _median)]
    caption = f"Arms ({'later' if outcome.higher_is_better else 'earlier'} events are better)"
    return table_of("arms", caption, shown, look.arms)


def _median(time: float | None) -> str:
    return "Not reached" if time is None else significant(time)


def _survival_chart(look: Look) -> Chart:
    outcome = look.design.outcome
    assert isinstance(outcome, TimeToEventOutcome)
    arms = {k: a for k, a in enumerate(look.arms) if isinstance(a, SurvivalArm) and a.curve}
    series, ends = [], []
    for k, arm in arms.items():
        times, free, _ = zip(*arm.curve, strict=True)
        series.append(Series(arm.name, times, free, *look_of(k), shape="steps"))
        ends.append(f"{arm.name}: {free[-1]:.0%} at {significant(times[-1])} {outcome.unit}")
    return Chart(
        f"Kaplan-Meier curves at look {look.number}",
        f"Free of the event at the longest follow-up. {'; '.join(ends)}.",
        f"{outcome.unit.capitalize()} from enrolment",
        f"Free of {quoted(outcome.event_label, 'the event')}",
        tuple(series),
        x_range=(0, max(each.x[-1] for each in series) * 1.02 or 1),
        y_range=(0, 1.03),
        y_scale="percent",
    )


def _statistic(design: Design) -> str:
    if design.statistic.null:
        return "the Cox model's statistic (its score or, if times are tied, Wald's)"
    return "the log-rank statistic"


VIEW = View(
    statistic=_statistic,
    conventions=lambda design, look: "The hazard ratio is Cox's.",
    arms=_arms,
    charts=lambda look: [_survival_chart(look)],
    tables=lambda look: [],
    truth="Median time",
    estimated="log hazard ratio (arm over control)",
    grid="12/15/18/21",
)
