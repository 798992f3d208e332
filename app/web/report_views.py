"""What each report shows: its template, tables and charts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from app.interim.results import Look
from app.trials.conduct import Conduct
from app.trials.reports.closed import Amendment, ClosedReport
from app.trials.reports.final import FinalReport
from app.trials.reports.frozen import Head
from app.trials.reports.groups import Baseline, Share, Spread
from app.trials.reports.pooled import OpenReport
from app.web import look_charts
from app.web.charts import allocation_chart
from app.web.formats import DASH, plain, significant
from app.web.methods import method_view
from app.web.methods.view import first_judged
from app.web.parameters import as_text
from app.web.result_tables import (
    decisions_table,
    looks_table,
    plan_table,
    recommendation,
    sites_table,
)
from app.web.tables import Column, Table, text

# The most columns, after the first, that fit across a sheet of paper.
_GROUPS_ACROSS, _NUMBERS_ACROSS = 5, 8


@dataclass(frozen=True)
class Document:
    kind: str  # names its template
    title: str
    pooled: OpenReport
    head: Head
    tables: list[Table]
    context: dict[str, Any] = field(default_factory=dict)

    @property
    def file_stem(self) -> str:
        look = "" if self.kind == "final" else f"-look-{self.pooled.look.number}"
        return f"{self.pooled.trial_id}{look}-{self.kind}-report"


def open_document(report: OpenReport) -> Document:
    tables = [sites_table(report, report), *_conduct_tables(report.conduct)]
    if report.baseline:
        tables += _baseline_tables("baseline", "Patients at enrolment", report.baseline)
    return Document(
        "open", f"Open report of look {report.look.number}", report, report.head, tables
    )


def closed_document(report: ClosedReport, has_ended: bool = False) -> Document:
    pooled, look = report.pooled, report.looks[-1]
    design, results = look.design, method_view(look.design).tables(look)
    charts = [
        look_charts.evidence_chart(design, report.looks, [] if has_ended else look.remaining_looks),
        *look_charts.outcome_charts(design, look),
    ]
    if (
        pooled.randomized and pooled.flow.patients and not pooled.external
    ):  # a file may be in any order
        charts.append(allocation_chart(design.arms, report.allocation))
    tables = [
        *results,
        *_in_parts(looks_table(design, report.looks), _NUMBERS_ACROSS),
        plan_table(design, look.remaining_looks),
        decisions_table(report.decisions),
        _amendments_table(report.amendments),
        sites_table(design, pooled),
        *_conduct_tables(pooled.conduct),
        *_baseline_tables("baseline", "Patients at enrolment, by arm", report.baseline),
    ]
    context = {
        "closed": report,
        "look": look,
        "design": design,
        "charts": charts,
        # The distribution has a row for every count, and its chart says as much.
        "results": [table for table in results if table.rows and table.name != "distribution"],
    }
    title = f"Closed report of look {look.number}"
    return Document("closed", title, pooled, pooled.head, tables, context)


def final_document(report: FinalReport) -> Document:
    closed = closed_document(report.closed, report.has_ended)
    viewers = [(each.name, each.role, each.views, each.first) for each in report.viewers]
    tables = [
        *(table for table in closed.tables if table.name != "planned-looks"),
        plan_table(report.planned, report.planned_looks),
        _changes_table(report.closed.looks),
        *_baseline_tables("stages", "Patients at enrolment, by stage", report.stages),
        Table(
            "viewers",
            "Who saw comparative results before the last look",
            [text("Member"), text("Role"), Column("Times"), text("First")],
            viewers,
        ),
    ]
    title = "Provisional final report" if report.provisional else "Final report"
    context = closed.context | {"final": report}
    return Document("final", title, closed.pooled, report.head, tables, context)


def _changes_table(looks: list[Look]) -> Table:
    """Return the final look beside those whose place it takes, the stopping look among them."""
    last, design = looks[-1], looks[-1].design
    replaced = last.ending.replaces if last.ending else []
    shown = [*(looks[number - 1] for number in replaced[-_GROUPS_ACROSS + 1 :]), last]
    rows: list[list[object]] = []

    def add(column: Column, values: Iterable[object]) -> None:
        rows.append([column.title, *(column.show(value) for value in values)])

    add(Column(design.outcome.counted.capitalize()), (look.outcomes for look in shown))
    add(
        Column(design.outcome.awaited_words.capitalize()),
        (sum(arm.pending for arm in look.arms) for look in shown),
    )
    view = method_view(design)
    for k, arm in list(enumerate(design.arms))[first_judged(design) :]:
        add(view.evidence_title(design, arm), (look.arms[k].evidence for look in shown))
        if design.monitoring.has_control:
            title = f"The {last.measure} for {arm}"
            add(Column(title, significant), (look.comparisons[k - 1].effect for look in shown))
    for name, column in view.boundary_columns(design).items():
        add(column, (getattr(look, name) for look in shown))
    add(text("Recommendation"), map(recommendation, shown))
    columns = [text("Figure"), *(Column(f"Look {look.number}") for look in shown)]
    caption = "How the final analysis differs from the looks whose place it takes"
    return Table("changes", caption, columns, rows if replaced else [])


def _conduct_tables(conduct: Conduct) -> list[Table]:
    events = [
        (e.at, e.summary + (f" (patient number {e.sequence})" if e.sequence else ""), e.actor)
        for e in conduct.events
    ]
    signed = [(s.at, f"{s.name} ({s.account})", s.meaning, s.entry) for s in conduct.signatures]
    columns = [*map(text, ("When", "Signed by", "Meaning")), Column("Of log entry")]
    return [
        Table("conduct", "What was done", list(map(text, ("When", "What", "By"))), events),
        Table("signatures", "Signatures", columns, signed),
    ]


def _cell(value: Share | Spread) -> str:
    if isinstance(value, Spread):
        return (
            DASH if value.mean is None else f"{significant(value.mean)} ({significant(value.sd)})"
        )
    return f"{value.count:,} ({value.count / value.of:.0%})" if value.of else DASH


def _baseline_tables(name: str, caption: str, baseline: Baseline) -> Iterator[Table]:
    rows = [["Patients", *map(plain, baseline.groups.values())]]
    for each in baseline.characteristics:
        label = f"{each.name}: {each.level}" if each.level else f"{each.name}, mean (SD)"
        rows.append([label, *map(_cell, each.by_group)])
    columns = [text("Characteristic"), *map(Column, baseline.groups)]
    return _in_parts(Table(name, caption, columns, rows), _GROUPS_ACROSS)


def _in_parts(table: Table, across: int) -> Iterator[Table]:
    """Paper does not scroll. Each part repeats the first column."""
    for part, start in enumerate(range(1, len(table.columns), across), 1):
        shown = slice(start, start + across)
        yield Table(
            f"{table.name}-{part}",
            table.caption + " (continued)" * (part > 1),
            [table.columns[0], *table.columns[shown]],
            [[row[0], *row[shown]] for row in table.rows],
        )


def _change(name: str, old: object, new: object) -> str:
    if name == "sites" and isinstance(old, list) and isinstance(new, list):
        return f"Added the site {', '.join(new[len(old) :])}"
    words = name.replace("max_", "maximum ").replace("_", " ").capitalize()
    if (
        isinstance(new, dict)
        and isinstance(old, dict)
        and new.get("looks_at") != old.get("looks_at")
    ):
        return f"Looks: at {as_text(new['looks_at'])}"
    if isinstance(new, dict) or isinstance(old, dict):
        return f"{words}: changed"
    return f"{words}: from “{as_text(old)}” to “{as_text(new)}”"


def _amendments_table(amendments: list[Amendment]) -> Table:
    rows = [
        (
            ". ".join(_change(name, each.old[name], new) for name, new in each.new.items()),
            *(each.at, each.by, each.reason or "(redacted)"),
        )
        for each in amendments
    ]
    columns = list(map(text, ("Change", "When", "By", "Reason")))
    return Table("amendments", "Amendments of the design", columns, rows)
