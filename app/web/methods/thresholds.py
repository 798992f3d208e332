"""Posterior thresholds, as the pages show them. With no control, no arm is set apart."""

from collections.abc import Sequence

from app.design import Design, PosteriorRules
from app.interim.results import BinaryArm, Look, PlannedLook
from app.stats.bayes.beta import Beta
from app.stats.bayes.contrasts import LEVEL, Contrasts
from app.web.charts import INK
from app.web.contrast_tables import CONTRAST_COLUMNS, contrast_rows
from app.web.drawing import Chart, Series
from app.web.formats import probability
from app.web.look_tables import VERDICT, comparison_tables
from app.web.methods.view import MethodView, as_fractions
from app.web.outcomes import view_of
from app.web.outcomes.view import Shown, better, chance, field, table_of
from app.web.tables import Column, Table, text


def _rules(design: Design) -> PosteriorRules:
    assert design.monitoring.posterior is not None
    return design.monitoring.posterior


class ThresholdsView(MethodView):
    def evidence_title(self, design: Design, arm: str) -> Column:
        claim = f"is better than {design.arms[0]}" if design.monitoring.has_control else "is best"
        return Column(f"P({arm} {claim})", probability)

    def chart(self, design: Design, every: Sequence[PlannedLook], paths: Sequence[Series]) -> Chart:
        rules, (fractions, paths) = _rules(design), as_fractions(design, every, paths)
        levels = {"Superiority": rules.superiority, "Inferiority": rules.inferiority}
        series = [
            Series(f"{name} ({level:g})", fractions, (level,) * len(fractions), INK, dashes, "_")
            for (name, level), dashes in zip(levels.items(), ((), (2, 2)), strict=True)
            if level
        ]
        latest = [f"{path.label}: {probability(path.y[-1])}" for path in paths if path.y]
        return Chart(
            "Probabilities and their thresholds" if paths else "Planned thresholds",
            ". ".join([*(threshold.label for threshold in series), *latest]) + ".",
            "Information fraction",
            f"Probability of being {'best' if rules.compare == 'best' else 'better'}",
            (*series, *paths),
            x_range=(0, max(1, *fractions) * 1.03),
            y_range=(-0.04, 1.04),
        )

    def tables(self, look: Look) -> list[Table]:
        rules, by_arm = _rules(look.design), list[Shown]()
        if rules.futility:
            by_arm.append(
                field(f"Of a gain below {rules.futility_margin:g}", "prob_futile", chance)
            )
        if rules.equivalence:
            title = f"Of being within {rules.equivalence_margin:g}"
            by_arm.append(field(title, "prob_equivalent", chance))
        if look.design.monitoring.has_control:
            return comparison_tables(look, [], [*by_arm, VERDICT])
        shown = [
            (text("Arm"), lambda arm: arm.name),
            field("Probability of being best", "prob_best", chance),
            *by_arm,
            VERDICT,
        ]
        evidence = table_of("comparisons", "Evidence that each arm is best", shown, look.arms)
        return [view_of(look.design).arms(look), evidence, _against_leader(look), _chances(look)]


def _against_leader(look: Look) -> Table:
    arms = [arm for arm in look.arms if isinstance(arm, BinaryArm)]
    leader = max(arms, key=lambda arm: (arm.prob_best or 0, arm.name))
    rows = [
        (arm.name, *row)
        for arm in arms
        if arm is not leader and not arm.dropped
        for row in contrast_rows(
            Contrasts(Beta(*leader.posterior), Beta(*arm.posterior)).summary(LEVEL)
        )
    ]
    caption = (
        f"95% credible intervals for the event's rate: {leader.name}, which leads, minus or over "
        f"each other open arm {better(look.design)}"
    )
    return Table("contrasts", caption, [text("Arm"), *CONTRAST_COLUMNS], rows)


def _chances(look: Look) -> Table:
    shown = [
        (text("Arm"), lambda arm: arm.name),
        field("Is found best", "predictive_probability", probability),
        field("Monte Carlo error", "predictive_probability_error", probability),
    ]
    arms = [
        a for a in look.arms if isinstance(a, BinaryArm) and a.predictive_probability is not None
    ]
    caption = "Predictive probabilities from the posteriors, if the trial goes on"
    return table_of("predictions", caption, shown, arms)
