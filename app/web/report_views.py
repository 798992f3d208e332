"""What each report shows: its template, tables and charts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from app.trials.conduct import Conduct
from app.trials.reports.closed import Amendment, ClosedReport
from app.trials.reports.final import FinalReport
from app.trials.reports.frozen import Head
from app.trials.reports.groups import Baseline, Share, Spread
from app.trials.reports.pooled import OpenReport
from app.web import look_charts
from app.web.charts import allocation_chart
from app.web.formats import DASH, plain, significant
from app.web.look_tables import look_tables
from app.web.parameters import as_text
from app.web.result_tables import decisions_table, looks_table, plan_table, sites_table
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


def closed_document(report: ClosedReport) -> Document:
    pooled, look = report.pooled, report.looks[-1]
    design, results = look.design, look_tables(look)
    charts = [
        look_charts.evidence_chart(design, report.looks, look.remaining_looks),
        *look_charts.outcome_charts(design, look),
    ]
    if pooled.randomized and not pooled.external:  # a file may be in any order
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
    closed = closed_document(report.closed)
    viewers = [(each.name, each.role, each.views, each.first) for each in report.viewers]
    tables = [
        *(table for table in closed.tables if table.name != "planned-looks"),
        plan_table(report.planned, report.planned_looks),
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
