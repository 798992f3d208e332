"""Rates: their posteriors, contrasts and exact tests."""

from app.design import BinaryOutcome, Design
from app.interim.results import BinaryArm, BinaryComparison, Look
from app.stats.bayes.beta import Beta
from app.stats.play_the_winner.analysis import WinnerAnalysis
from app.web.bayesian_tables import predictions_table, sensitivity_table
from app.web.charts import posterior_chart
from app.web.contrast_tables import CONTRAST_COLUMNS, contrast_rows
from app.web.drawing import Chart
from app.web.formats import beta, p_value, significant
from app.web.outcomes.view import (
    NAMED,
    WAITING,
    View,
    better,
    chance,
    ends,
    field,
    limit,
    quoted,
    table_of,
)
from app.web.tables import Column, Table, text


def _event(design: Design) -> str:
    assert isinstance(design.outcome, BinaryOutcome)
    return design.outcome.event_label


def _statistic(design: Design) -> str:
    if design.statistic.strata > 1:
        return "the Mantel-Haenszel score statistic"
    return f"the {'Farrington-Manning' if design.statistic.null else 'pooled'} score statistic"


def _arms(look: Look) -> Table:
    event = _event(look.design)
    shown = [*NAMED, field("Outcomes", "outcomes"), field(event, "events"), *WAITING]
    shown += [field("Mean rate", "rate_mean", significant), *ends("95%", "rate_interval")]
    shown += ends("Joint 95%", "joint_interval") if len(look.arms) > 2 else []
    caption = f"Arms, with the posterior rate of “{event}” {better(look.design)}"
    return table_of("arms", caption, shown, look.arms)


def _tables(look: Look) -> list[Table]:
    tables = [_contrasts(look), predictions_table(look), sensitivity_table(look)]
    return [*tables, _winner(look, look.play_the_winner)] if look.play_the_winner else tables


def _contrasts(look: Look) -> Table:
    compared = [c for c in look.comparisons if isinstance(c, BinaryComparison)]
    return Table(
        "contrasts",
        f"95% credible and Wald intervals for “{_event(look.design)}”: arm minus or over "
        f"{look.design.arms[0]} {better(look.design)}",
        [
            text("Arm"),
            *CONTRAST_COLUMNS,
            *(Column(t, significant) for t in ("Wald: lower", "Upper")),
        ],
        [
            (c.arm, *row, *(wald or (None, None)))
            for c in compared
            for row, wald in zip(
                contrast_rows(c), (c.wald.difference, c.wald.ratio, c.wald.odds_ratio), strict=True
            )
        ],
    )


def _winner(look: Look, exact: WinnerAnalysis) -> Table:
    control, arm = look.design.arms
    columns = [text("Exact conditional test"), Column(f"p (one-sided, for {arm})", p_value)]
    columns += [Column("Ratio of success rates, 95%: lower", limit), Column("Upper", limit)]
    columns += [Column(f"P({arm} is better), by the design's Jeffreys prior", chance)]
    rows = [
        ("Mid-p", exact.p_mid, *exact.ratio_mid, exact.prob_a_better),
        ("Inclusive", exact.p_inclusive, *exact.ratio_inclusive, exact.prob_a_better),
    ]
    caption = f"Play-the-winner: {arm} over {control}, taking the size as fixed and rates as steady"
    return Table("winner", caption, columns, rows)


def _axis(design: Design) -> str:
    return f"Rate of {quoted(_event(design), 'the event')} {better(design)}"


def _prior_charts(design: Design) -> list[Chart]:
    prior = dict(zip(design.arms, design.priors, strict=True))
    if len(design.arms) > 1 and not design.arm_priors:
        prior = {"Every arm": Beta(*design.prior)}
    return [posterior_chart("The prior, until the first look", _axis(design), prior)]


def _charts(look: Look) -> list[Chart]:
    posteriors = {arm.name: Beta(*arm.posterior) for arm in look.arms if isinstance(arm, BinaryArm)}
    return [posterior_chart(f"Posteriors at look {look.number}", _axis(look.design), posteriors)]


def _priors(design: Design) -> str:
    if not design.arm_priors:
        return f"{beta(design.prior)} on the event's rate"
    each = (
        f"{beta(prior)} for {arm}" for arm, prior in zip(design.arms, design.priors, strict=True)
    )
    return f"{', '.join(each)}, on the event's rate"


def _conventions(design: Design, look: Look | None) -> str:
    strata, planned = "", design.statistic.strata > 1 and not design.monitoring.decides_by_priors
    if look.stratification_gain if look else planned:
        strata = ", standardise each rate over the strata"
    elif design.strata:
        strata = ", pool the strata"
    return f"Posteriors start from {_priors(design)}{strata}, and give intervals with equal tails."


VIEW = View(
    *(_statistic, _arms, _charts, _tables),
    truth="Success rate",
    estimated="difference in success rates (arm minus control)",
    grid="0.3/0.4/0.5/0.6",
    before_looks=_prior_charts,
    conventions=_conventions,
    priors=_priors,
    interval="credible interval",
    by_rates=True,
)
