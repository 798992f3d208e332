"""The tables of a trial's progress and results."""

from collections.abc import Sequence

from app.design import Design
from app.interim.results import Look, PlannedLook
from app.trials.dashboard import Progress
from app.trials.decisions import Decision
from app.trials.readiness import Readiness
from app.trials.reports.pooled import OpenReport
from app.web.formats import RECOMMENDATIONS, fixed
from app.web.methods import method_view
from app.web.methods.view import first_judged
from app.web.tables import Column, Table, text


def sites_table(design: Design | OpenReport, progress: Progress | OpenReport) -> Table:
    kind = design.outcome
    titles = "patients", kind.counted, kind.awaited_words, kind.missing_words
    columns = [text("Site"), *(Column(title.capitalize()) for title in titles)]
    rows = [(s.site or "All", s.patients, s.outcomes, s.pending, s.missing) for s in progress.sites]
    return Table("sites", "Enrolment by site", columns, rows)


def readiness_table(design: Design, readiness: Readiness) -> Table:
    kind = design.outcome
    titles = {
        "patients": "patients",
        "outcomes": kind.counted,
        "pending": kind.awaited_words,
        "overdue": "of those, overdue",
        "stale": "follow-up out of date",
        "missing": kind.missing_words,
    }
    if not readiness.stale:
        del titles["stale"]
    columns = [text("Site"), *(Column(title.capitalize()) for title in titles.values())]
    rows = [[s.site or "All", *(getattr(s, name) for name in titles)] for s in readiness.sites]
    return Table("readiness", "The data that a look would have", columns, rows)


def plan_table(design: Design, planned: Sequence[PlannedLook]) -> Table:
    view = method_view(design)
    shown = {
        "outcomes": Column(design.outcome.counted.capitalize()),
        "information_fraction": Column("Information fraction", fixed),
    } | view.boundary_columns(design)
    if not design.counts_information:
        del shown["outcomes"]
    rows = [[getattr(look, field) for field in shown] for look in planned]
    return Table("planned-looks", view.plan_caption, list(shown.values()), rows)


def looks_table(design: Design, looks: Sequence[Look]) -> Table:
    view, first = method_view(design), first_judged(design)
    bounds = view.boundary_columns(design) | view.spending_columns()
    evidence = [view.evidence_title(design, arm) for arm in design.arms[first:]]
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
    verdicts = {arm.verdict: arm.name for arm in look.arms}
    if look.recommendation == "stop_for_futility" and "futile" not in verdicts:
        return "Stop for equivalence"
    if "superior" in verdicts and look.comparisons and not look.design.monitoring.has_control:
        return f"Stop, since {verdicts['superior']} is best"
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
