"""The columns and rows of each export.

Nothing here knows about roles. A column is there if the use case returns the field behind it.
Columns that the importer reads have its names.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from app.design import Outcome
from app.design.outcomes.base import Measured, WithEvent
from app.design.outcomes.visits import MISSED, Visits
from app.exchange.exports.table import Column, Table, Type
from app.models import header_key
from app.trials.audit import AuditEntry
from app.trials.extracts import Extract
from app.trials.looks import CutRow
from app.trials.patients import AnyPatient

Cells = Sequence[Sequence[object]]

# The fields that are one column each, under their own names.
_PLAIN = {
    column.name: column
    for column in (
        Column("sequence", "Order of enrolment", Type.INTEGER),
        Column("patient_id", "Patient"),
        Column("site", "Site"),
        Column("enrolled_at", "Recorded as enrolled (UTC)", Type.DATETIME),
        Column("enrolled_on", "Day of enrolment", Type.DATE),
        Column("status", "Active, withdrawn or lost"),
        Column("flag", "Randomised in error, or in the wrong stratum"),
        Column("unblinded_at", "Unblinded in an emergency (UTC)", Type.DATETIME),
        Column("kit", "Kit"),
        Column("arm", "Arm"),
        Column("has_outcome", "Whether an outcome is recorded", Type.BOOLEAN),
        Column("summary", "Slope or contrast", Type.NUMBER),
        Column("number", "Entry", Type.INTEGER),
        Column("at", "When (UTC)", Type.DATETIME),
        Column("actor", "Who"),
        Column("role", "In what role"),
        Column("via", "By what means"),
        Column("action", "Action"),
        Column("reason", "Why"),
        Column("reason_hidden", "Redacted or withheld, if the reason is"),
        Column("hash", "Hash in the chain"),
    )
}
_as_json = json.JSONEncoder(ensure_ascii=False).encode


@dataclass(frozen=True)
class _Part:
    """The columns that come from one field of an item."""

    field: str
    columns: Sequence[Column]
    # One row, or one for each visit. Without it, the field's value is the only cell.
    cells: Callable[[Any], Cells] | None = None
    designed: bool = False  # whether the design named its columns

    def of(self, item: object) -> Cells:
        if not hasattr(item, self.field):  # for someone who sees more at one site than at another
            return [[None] * len(self.columns)]
        value = getattr(item, self.field)
        return self.cells(value) if self.cells else [[value]]


def _plain(*fields: str) -> list[_Part]:
    return [_Part(field, [_PLAIN[field]]) for field in fields]


def _outcome_columns(kind: Outcome, *, missed: bool) -> Iterator[Column]:
    """The last holds the outcome itself, and any before it is its time."""
    *times, last = kind.columns
    unit = kind.visits.unit if kind.visits else getattr(kind, "unit", "")
    yield from (Column(time, f"{unit.capitalize()} from enrolment", Type.NUMBER) for time in times)
    if isinstance(kind, WithEvent):
        yield Column(last, kind.name, Type.INTEGER, {0: kind.no_event_label, 1: kind.event_label})
    else:
        label = kind.name + (f" ({kind.unit})" if isinstance(kind, Measured) and kind.unit else "")
        yield Column(last, label, Type.NUMBER, word=MISSED if kind.visits and missed else None)


def _outcome(kind: Outcome, *, missed: bool = True) -> _Part:
    return _Part("outcome", [*_outcome_columns(kind, missed=missed)], kind.cells)


def _outcome_of_patient(extract: Extract[AnyPatient]) -> list[_Part]:
    hidden = "outcome" not in extract.fields.of_all
    return [*_plain("has_outcome") * hidden, _outcome(extract.outcome)]


def _visit(visits: Visits) -> _Part:
    columns = [Column("scheduled", f"The visit's scheduled time, in {visits.unit}", Type.NUMBER)]
    return _Part("outcome", columns, lambda own: [[visits.times[i]] for i in visits.by_visit(own)])


def _by_name(field: str, columns: list[Column]) -> _Part:
    names = [column.name for column in columns]
    return _Part(field, columns, lambda values: [[values[name] for name in names]], designed=True)


def _strata(extract: Extract[Any]) -> _Part:
    return _by_name("strata", [Column(factor.name, factor.name) for factor in extract.strata])


def _covariates(extract: Extract[Any]) -> _Part:
    types = {each.name: Type.TEXT if each.levels else Type.NUMBER for each in extract.covariates}
    return _by_name("covariates", [Column(name, name, types[name]) for name in types])


def _columns(parts: list[_Part]) -> Iterator[Column]:
    """Ours give way to a factor or covariate of the same name, which the importer looks for."""
    taken = {header_key(column.name) for part in parts if part.designed for column in part.columns}
    for part in parts:
        for column in part.columns:
            name = column.name
            while not part.designed and header_key(name) in taken:
                name = f"seqtrial_{name}"
            yield replace(column, name=name)


def _rows(parts: list[_Part], items: Iterable[object]) -> Iterator[list[object]]:
    for item in items:
        cells = [part.of(item) for part in parts]
        for i in range(max(map(len, cells))):
            yield [*chain.from_iterable(own[i] if len(own) > 1 else own[0] for own in cells)]


def _table(
    extract: Extract[Any], name: str, label: str, subject: str | None, parts: list[_Part]
) -> Table:
    parts = [part for part in parts if part.columns and part.field in extract.fields.of_some]
    return Table(
        trial_id=extract.trial_id,
        title=extract.title,
        created=extract.at,
        name=name,
        label=label,
        columns=[*_columns(parts)],
        rows=_rows(parts, extract.items),
        subject=subject,
        repeats=subject is None or extract.outcome.visits is not None,
    )


def patients(extract: Extract[AnyPatient]) -> Table:
    parts = [
        *_plain("sequence", "patient_id", "site", "enrolled_at", "status"),
        *_plain("enrolled_on") * extract.outcome.dated,
        *_plain("flag"),
        *_plain("unblinded_at") * extract.double_blind,
        *_plain("kit", "arm"),
        *_outcome_of_patient(extract),
        _strata(extract),
        _covariates(extract),
    ]
    return _table(extract, "patients", "Patients", "patient_id", parts)


def outcomes(extract: Extract[AnyPatient]) -> Table:
    """With what an import fixes for good: the site, day of enrolment, arm and strata."""
    visits = extract.outcome.visits
    parts = [
        *_plain("patient_id"),
        *_plain("site") * bool(extract.sites),
        *_plain("enrolled_on") * extract.outcome.dated,
        *_plain("arm"),
        _strata(extract),
        *([_visit(visits)] if visits else []),
        *_outcome_of_patient(extract),
    ]
    recorded = replace(extract, items=(each for each in extract.items if each.has_outcome))
    return _table(recorded, "outcomes", "Outcomes", "patient_id", parts)


def look(extract: Extract[CutRow], number: int) -> Table:
    finished = Column("finished", "1 if the last visit was recorded", Type.INTEGER)
    derived = [*_plain("summary"), _Part("finished", [finished], lambda it: [[int(bool(it))]])]
    parts = [
        *_plain("sequence", "arm"),
        _outcome(extract.outcome, missed=False),
        *(derived if extract.outcome.visits else []),
        *_plain("status"),
        *_plain("site") * bool(extract.sites),
        _strata(extract),
        _covariates(extract),
    ]
    return _table(extract, f"look-{number}", f"Data of look {number}", "sequence", parts)


def audit(extract: Extract[AuditEntry]) -> Table:
    parts = [
        *_plain("number", "at", "actor", "role", "via", "action", "patient_id", "sequence"),
        _Part("summary", [Column("summary", "What")]),
        _Part("facts", [Column("facts", "Details, as JSON")], lambda facts: [[_as_json(facts)]]),
        *_plain("reason", "reason_hidden", "hash"),
    ]
    return _table(extract, "audit", "Audit trail", None, parts)
