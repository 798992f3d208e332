"""What an import would change, and what stands in its way."""

import hashlib
from collections import Counter
from typing import Any, NamedTuple

from sqlalchemy import select

from app.design.outcomes.values import Edit, Value
from app.errors import Fault
from app.models import folded
from app.store.tables import patients
from app.trials.covariate_changes import CovariateChange
from app.trials.enrollment import entry_day_fault
from app.trials.import_rows import Example, ImportFile, ImportReport, ImportRow, Place, State
from app.trials.overruns import most_patients, way_past
from app.trials.patients import stored_in
from app.trials.trial import AnyRow, Trial

_EXAMPLES = 50
_AT_ONCE = 2000


class Change(NamedTuple):
    patient: dict[str, Any]  # as far as logging an outcome needs it
    old: Value | None
    new: Value | None
    corrects: bool


class Plan:
    def __init__(self, trial: Trial, file: ImportFile, reason: str | None) -> None:
        self._trial, self._file, self._kind = trial, file, trial.design.outcome
        self.new: list[ImportRow] = []
        self.changed: list[Change] = []
        self.covariates: list[CovariateChange] = []
        self.faults = list(file.faults)
        self._unexplained = [] if reason else self.faults
        self._counts, self._states = Counter[str](), Counter[State]()
        self._examples: list[Example] = []
        self._single: list[str] = []
        self._skipped = file.skipped
        self._most = most_patients(trial.design, file.overrun)
        seen: dict[str, int] = {}
        for start in range(0, len(file.rows), _AT_ONCE):
            rows = file.rows[start : start + _AT_ONCE]
            keys = [folded(row.patient_id) for row in rows]
            stored = self._stored(keys)
            for row, key in zip(rows, keys, strict=True):
                if fault := self._take(row, stored.get(key), seen.setdefault(key, row.row)):
                    self.faults.append(Fault(*fault, row.row))
        self.faults.sort(key=lambda fault: fault.row or 0)

    def _stored(self, keys: list[str]) -> dict[str, AnyRow]:
        query = select(patients).filter_by(trial_id=self._trial.id)
        query = query.where(patients.c.folded_id.in_(keys))
        rows = self._trial.connection.execute(query) if self._trial.enrolled else ()
        return {row.folded_id: row for row in rows}

    def _take(self, row: ImportRow, known: AnyRow | None, first: int) -> tuple[str, str] | None:
        design = self._trial.design
        if first != row.row:
            return "patient_id", f"“{row.patient_id}” is also on row {first}."
        if design.allocation.external and (
            problem := entry_day_fault(self._trial, row.enrolled_on)
        ):
            return "enrolled_on", problem
        if known is None:
            return self._add(row)
        if row.arm not in {None, known.arm}:
            return "arm", "Differs from the recorded arm, which cannot change."
        if row.site not in {None, known.site}:
            return "site", f"The patient is recorded at {known.site}."
        if row.strata and not row.strata.items() <= design.strata_of(known.profile).items():
            return "strata", "Differ from the recorded strata, which cannot change."
        if design.allocation.external and row.enrolled_on not in {None, known.enrolled_on}:
            return "enrolled_on", f"It is recorded as {known.enrolled_on or 'unknown'}, for good."
        self._change(row, known)
        return None

    def _add(self, row: ImportRow) -> tuple[str, str] | None:
        design = self._trial.design
        if not design.allocation.external:
            if self._file.skip_unassigned and row.arm is None and row.outcome is None:
                self._skipped += row.rows
                return None
            return "patient_id", f"“{row.patient_id}” is not enrolled. A file cannot randomise."
        self.new.append(row)
        self._count(row, row.outcome, self._kind.edits(None, row.outcome), row.rows)
        self._counts["new_covariates"] += len(row.covariates)
        if self._wants("new"):
            self._show(row, "new", f"{design.arms[row.arm or 0]}: {self._kind.words(row.outcome)}")
        if len(self.new) == max(self._most - self._trial.enrolled, 0) + 1:
            passed = f"From here on the maximum of {self._most:,} patients is passed."
            return "patient_id", f"{passed} {way_past(design, self._file.overrun)}"
        return None

    def _change(self, row: ImportRow, known: AnyRow) -> None:
        design, kind = self._trial.design, self._kind
        timed = not (self._file.visit_columns or self._file.named_visits)
        old = kind.value(stored_in(known))
        new = old if row.outcome is None else kind.merged(old, row.outcome, timed=timed)
        edits = kind.edits(old, new)
        telling = {row.place(edit, design).row for edit in edits}
        corrected = {row.place(e, design): kind.recorded(old, e) for e in edits if e.corrects}
        if edits:
            patient = {"sequence": known.sequence, "outcome_entry": known.outcome_entry}
            self.changed.append(Change(patient, old, new, bool(corrected)))
        names: list[str] = []
        if row.covariates and (change := CovariateChange.of(known, row.covariates)).new:
            self.covariates.append(change)
            telling.add(row.row)
            corrected |= {Place(row.row, name): "the recorded value" for name in change.corrected}
            self._counts["new_covariates"] += len(change.new) - len(change.corrected)
            self._counts["corrected_covariates"] += len(change.corrected)
            names = [f"{'Corrected' if n in change.before else 'Recorded'} {n}" for n in change.new]
        self._count(row, new, edits, len(telling))
        self._unexplained += [
            Fault(column, f"Differs from {what}. Give a reason to correct it.", number)
            for (number, column), what in corrected.items()
        ]
        state: State = "changed" if telling else "unchanged"
        if self._wants(state):
            acts = [kind.act(*kind.difference(old, new))] if edits else []
            self._show(row, state, ". ".join(acts + names) or kind.words(old))

    def _count(self, row: ImportRow, value: Value | None, edits: list[Edit], telling: int) -> None:
        for edit in edits:
            self._counts["corrected_outcomes" if edit.corrects else "new_outcomes"] += 1
        self._counts["unchanged"] += row.rows - telling
        if isinstance(value, list) and sum(each.value is not None for each in value) == 1:
            self._single.append(row.patient_id)

    def _wants(self, state: State) -> bool:
        return self._states[state] < _EXAMPLES

    def _show(self, row: ImportRow, state: State, summary: str) -> None:
        self._states[state] += 1
        self._examples.append(Example(**row._asdict(), state=state, summary=summary))

    @property
    def is_empty(self) -> bool:
        return not (self.new or self.changed or self.covariates)

    @property
    def counts(self) -> dict[str, int]:
        names = ["new_outcomes", "corrected_outcomes", "unchanged"]
        names += ["new_covariates", "corrected_covariates"] * bool(self._trial.design.covariates)
        sizes = {"rows": sum(row.rows for row in self._file.rows), "new_patients": len(self.new)}
        return sizes | {name: self._counts[name] for name in names}

    @property
    def digest(self) -> str:
        """Tells whether it still does what a preview showed."""
        changes = [(c.patient["sequence"], c.old, c.new) for c in self.changed]
        return hashlib.sha256(repr((self.new, changes, self.covariates)).encode()).hexdigest()

    def report(self, dry_run: bool) -> ImportReport:
        file, visits, columns = self._file, self._kind.visits, None
        if visits and file.visit_columns is not None:
            columns = {visits.name(i): file.visit_columns.get(i) for i in range(len(visits.times))}
        return ImportReport(
            dry_run=dry_run,
            skipped=self._skipped,
            notes=[*file.notes],
            examples=self._examples,
            ignored_columns=file.ignored_columns,
            absent_covariates=file.absent_covariates,
            single_measurement=self._single,
            visit_columns=columns,
            **self.counts,
        )
