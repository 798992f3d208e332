"""The tables of a trial's progress and results."""

from collections.abc import Sequence
from functools import partial

from app.design import Design
from app.stats.bayes.contrasts import Summary
from app.trials.dashboard import Progress
from app.trials.decisions import Decision
from app.trials.reports.pooled import OpenReport
from app.trials.results import Look, PlannedLook
from app.web.formats import RECOMMENDATIONS, fixed, probability, significant
from app.web.single_arm_views import COUNT_COLUMNS
from app.web.tables import Column, Table, text


def boundary_title(sides: int) -> str:
    return "Boundary for z (one-sided)" if sides == 1 else "Boundary for ±z (two-sided)"


def futility_title(design: Design) -> str | None:
    monitoring = design.monitoring
    if not monitoring.by_z or not (monitoring.futility or monitoring.binds):
        return None
    return f"Futility boundary ({'binding' if monitoring.binds else 'non-binding'})"


def sites_table(design: Design | OpenReport, progress: Progress | OpenReport) -> Table:
    titles = ("Patients", "Outcomes", "Pending", "Withdrawn or lost, no outcome")
    if design.max_events:
        titles = ("Patients", "Events", "Being followed", "Withdrawn or lost, no event")
    rows = [(s.site or "All", s.patients, s.outcomes, s.pending, s.missing) for s in progress.sites]
    return Table("sites", "Enrolment by site", [text("Site"), *map(Column, titles)], rows)


def _boundaries(design: Design) -> dict[str, Column]:
    """By the field of a look, as far as the design has them."""
    if design.monitoring.single_arm:
        return dict(zip(("futility_successes", "efficacy_successes"), COUNT_COLUMNS, strict=True))
    titles = {
        "efficacy_z": boundary_title(design.monitoring.sides),
        "futility_z": futility_title(design),
    }
    return {
        f: Column(title, fixed) for f, title in titles.items() if title and design.monitoring.by_z
    }


def plan_table(design: Design, planned: Sequence[PlannedLook]) -> Table:
    shown = {
        "outcomes": Column(design.outcome.counted.capitalize()),
        "information_fraction": Column("Information fraction", fixed),
    } | _boundaries(design)
    if design.max_information:
        del shown["outcomes"]
    rows = [[getattr(look, field) for field in shown] for look in planned]
    caption = (
        "A look after every outcome, from and to" if design.monitoring.sprt else "Planned looks"
    )
    return Table("planned-looks", caption, list(shown.values()), rows)


def looks_table(design: Design, looks: Sequence[Look]) -> Table:
    monitoring, bounds = design.monitoring, _boundaries(design)
    first = 0 if monitoring.seeks_best or monitoring.single_arm else 1
    if monitoring.single_arm:
        evidence = [Column("Successes", partial(fixed, digits=0))]
    elif sprt := monitoring.means_test:
        evidence = [
            Column(f"Score (±{fixed(sprt.bound)} stops; + favours {design.arms[1]})", fixed)
        ]
    elif monitoring.posterior:
        claim = f"is better than {design.arms[0]}" if first else "is best"
        evidence = [Column(f"P({arm} {claim})", probability) for arm in design.arms[first:]]
    else:
        evidence = [Column(f"z (positive favours {arm})", fixed) for arm in design.arms[1:]]
        bounds["alpha_spent"] = Column("Alpha spent so far", significant)
    columns = [Column("Look"), text("Data as of"), Column(design.outcome.counted.capitalize())]
    columns += [Column("Information fraction", fixed), *evidence, *bounds.values()]
    rows = [
        (
            *(look.number, look.cut_date or look.taken_at),
            *(look.outcomes, look.information_fraction),
            *(arm.evidence for arm in look.arms[first:]),
            *(getattr(look, field) for field in bounds),
            recommendation(look),
        )
        for look in looks
    ]
    return Table("looks", "Looks taken", [*columns, text("Recommendation")], rows)


def recommendation(look: Look) -> str:
    """The API's five words are too few for what posterior rules can find."""
    verdicts = {arm.verdict for arm in look.arms}
    if look.recommendation == "stop_for_futility" and "futile" not in verdicts:
        return "Stop for equivalence"
    if look.arms[0].verdict == "superior" and look.comparisons:
        return f"Stop, since {look.arms[0].name} is best"
    return _without(RECOMMENDATIONS[look.recommendation], look.drop_arms)


def _without(words: str, dropped: list[str]) -> str:
    return f"{words} without {', '.join(dropped)}" if dropped else words


def decisions_table(decisions: Sequence[Decision]) -> Table:
    columns = [text("Decision"), text("After look"), text("When"), text("By"), text("Reason")]
    rows = [
        (
            _without(d.decision.capitalize(), d.drop_arms),
            *(d.look, d.decided_at, d.decided_by, d.reason or "(redacted)"),
        )
        for d in decisions
    ]
    return Table("decisions", "Decisions", columns, rows)


CONTRAST_COLUMNS = [
    text("Measure"),
    *(Column(title, significant) for title in ("Median", "Lower limit", "Upper limit")),
]


def contrast_rows(summary: Summary) -> list[tuple[object, ...]]:
    return [
        ("Difference", summary.difference_median, *summary.difference),
        ("Ratio", summary.ratio_median, *summary.ratio),
        ("Odds ratio", summary.odds_ratio_median, *summary.odds_ratio),
    ]
