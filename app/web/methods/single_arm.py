"""One arm against a fixed rate, as the pages show it."""

from collections.abc import Sequence
from functools import partial

from app.calculators.single_arm_characteristics import characteristics
from app.design import Design
from app.interim.results import Look, PlannedLook, SingleArmResult
from app.methods.single_arm.gates import successes_at
from app.web import single_arm_views as views
from app.web.bayesian_tables import conclusions_table
from app.web.drawing import Chart, Series
from app.web.formats import fixed, p_value, significant
from app.web.methods.view import Exact, MethodView
from app.web.outcomes import view_of
from app.web.single_arm_views import chance, distribution_table, prediction_table
from app.web.tables import Column, Table, text


class SingleArmView(MethodView):
    def boundary_columns(self, design: Design) -> dict[str, Column]:
        fields = "futility_successes", "efficacy_successes"
        return dict(zip(fields, views.COUNT_COLUMNS, strict=True))

    def evidence_title(self, design: Design, arm: str) -> Column:
        return Column("Successes", partial(fixed, digits=0))

    def chart(self, design: Design, every: Sequence[PlannedLook], paths: Sequence[Series]) -> Chart:
        size = max(design.max_count, *(look.outcomes for look in every))
        return views.counts_chart(size, every, paths)

    def charts(self, look: Look) -> list[Chart]:
        if not (look.single_arm and look.single_arm.prediction):
            return []
        count = look.remaining_looks[-1].efficacy_successes
        needed = None if count is None else max(count - successes_at(look), 0)
        return [views.distribution_chart(look.single_arm.prediction, needed, "Needed in the end")]

    def tables(self, look: Look) -> list[Table]:
        assert look.single_arm is not None
        claim = f"a rate above {look.design.single_arm[0].null_rate:g}"
        return [
            view_of(look.design).arms(look),
            *_result_tables(look, look.single_arm),
            conclusions_table(look, claim, "the success rate"),
        ]

    def exact(self, design: Design) -> Exact:
        found = characteristics(design)
        return Exact(
            found, [views.characteristics_chart(found)], views.characteristics_tables(found)
        )


def _result_tables(look: Look, result: SingleArmResult) -> list[Table]:
    monitoring, rule = look.design.monitoring, look.design.single_arm[0]
    rates = [f"At the null rate, {rule.null_rate:g}", f"At the target, {rule.target_rate:g}"]
    chances = {
        "From the start, with the looks as they fell": (result.success, None),
        "From here": (result.conditional_success, result.predictive_success),
    }
    columns = [text("Counted"), *(Column(t, chance) for t in (*rates, "Over the posterior"))]
    rows = [(title, c.null, c.target, mean) for title, (c, mean) in chances.items() if c]
    tables = [
        Table("chances", "The chance that the trial's own rule ends in success", columns, rows)
    ]
    if stopped := result.after_stopping:
        level = f"{(look.interval_level or 0) * 100:.4g}%"
        titles = "Unbiased estimate", f"Two-sided {level}: lower", "Upper"
        columns = [*(Column(t, significant) for t in titles), Column("p (one-sided)", p_value)]
        row = stopped.estimate, *stopped.interval, stopped.p_value
        tables.insert(
            0, Table("effects", "The success rate, allowing for the looks", columns, [row])
        )
    if prediction := result.prediction:
        tables.append(
            prediction_table(prediction, monitoring.alpha, monitoring.posterior_threshold)
        )
        tables.append(distribution_table(prediction))
    return tables
