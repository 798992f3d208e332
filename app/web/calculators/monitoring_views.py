"""The chart and tables of a trial that is monitored from its z values."""

from dataclasses import replace

from app.calculators.monitoring import LookBoundaries, MonitoredTrial
from app.calculators.monitoring_request import MonitoringRequest
from app.calculators.protocol import sidedness
from app.stats.sizing.scale import Scale
from app.web import charts
from app.web.calculators.boundary_views import Filled, bound, by_look, futility_title
from app.web.drawing import Chart, Series
from app.web.formats import RECOMMENDATIONS, fixed, probability, significant
from app.web.methods.boundaries import boundary_title
from app.web.tables import Column, Table, text


def path_chart(request: MonitoringRequest, result: MonitoredTrial) -> Chart:
    every, taken = [*result.looks, *result.remaining_looks], len(result.looks)
    x = tuple(look.information_fraction or look.spending_time for look in every)
    z = tuple(look.z for look in result.looks)
    chart = charts.boundary_chart(
        x,
        [look.efficacy_z for look in every],
        request.sides,
        [Series("z", x[:taken], z, *charts.look_of(1), "o")],
        taken,
        [look.futility_z for look in every if not look.final],
        bool(result.futility_binding),
    )
    return chart if request.knows_maximum else replace(chart, x_label="Spending time")


def monitoring_tables(request: MonitoringRequest, result: MonitoredTrial) -> list[Table]:
    tables = [_looks_table(request, result)]
    if request.scale:
        tables.append(_estimates_table(request.scale, result))
    if any(look.conditional_power for look in result.looks):
        tables.append(_power_table(request.scale, result))
    return [*tables, _spending_table(request, result)]


def _boundary_columns(
    sides: int, binding: bool | None, looks: list[LookBoundaries]
) -> list[Filled]:
    efficacy = Column(boundary_title(sides), bound), [look.efficacy_z for look in looks]
    if binding is None:
        return [efficacy]
    return [efficacy, (Column(futility_title(binding), bound), [b.futility_z for b in looks])]


def _looks_table(request: MonitoringRequest, result: MonitoredTrial) -> Table:
    looks = result.looks
    filled = [
        (Column("z (positive favours the treatment)", fixed), [look.z for look in looks]),
        *_boundary_columns(request.sides, result.futility_binding, [*looks]),
        (text("Recommendation"), [RECOMMENDATIONS[look.recommendation] for look in looks]),
    ]
    return by_look("looks", "Looks taken", filled)


def _spending_table(request: MonitoringRequest, result: MonitoredTrial) -> Table:
    every = [*result.looks, *result.remaining_looks]
    filled: list[Filled] = []
    if request.knows_maximum:
        fractions = [look.information_fraction for look in every]
        filled.append((Column("Information fraction", fixed), fractions))
    if request.taken[0].spending_time:
        filled.append((Column("Spending time", fixed), [look.spending_time for look in every]))
    nominal = [None if look.efficacy_z is None else look.nominal_p for look in every]
    filled += [
        *_boundary_columns(request.sides, result.futility_binding, every),
        (Column(f"Efficacy as a {sidedness(request.sides)} p-value", significant), nominal),
        (Column("Alpha spent so far", significant), [look.alpha_spent for look in every]),
    ]
    planned = f", as planned after look {len(result.looks)}" if result.remaining_looks else ""
    return by_look("boundaries", f"Boundaries and spending{planned}", filled)


def _estimates_table(scale: Scale, result: MonitoredTrial) -> Table:
    lower, upper = zip(*(b.repeated_interval or (None, None) for b in result.looks), strict=True)
    level = f"Repeated {result.interval_level * 100:.10g}% interval"
    filled: list[Filled] = [
        (Column("Plain estimate", significant), [look.estimate for look in result.looks]),
        (Column(f"{level}: lower limit", significant), lower),
        (Column("Upper limit", significant), upper),
    ]
    caption = f"The {scale.name}, {scale.definition} (the aim is {scale.side} {scale.margin:g})"
    return by_look("estimates", caption, filled)


def _power_table(scale: Scale | None, result: MonitoredTrial) -> Table:
    effects = ("At the design's effect", "At the current estimate", "Under the null")
    titles = (*effects, "Predictive (flat prior)")
    columns = [Column("Look"), *(Column(title, probability) for title in titles)]
    rows = [
        [look.number, power.design, power.estimate, power.null, look.predictive_power]
        + ([look.design_effect] if scale else [])
        for look in result.looks
        if (power := look.conditional_power)
    ]
    if scale:
        columns.append(Column(f"The design's {scale.name}", significant))
    caption = "Conditional power: the chance of crossing a later efficacy boundary"
    return Table("power", caption, columns, rows)
