"""Importing a file of patients: reading its cells as the values of a design's fields."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import repeat
from typing import Any

from pydantic import Field

from app.accounts.users import Actor
from app.design import Design, LongitudinalOutcome
from app.design.outcomes.values import Value
from app.errors import Fault, Invalid
from app.exchange.cell_readers import date_order, detail_reader, names_visits, visit_reader
from app.exchange.choices import Choices, ReadingOptions
from app.exchange.codings import DecimalMarks, is_missing
from app.exchange.dates import needs_order
from app.exchange.patient_tables import MOST_FAULTS, Cells, PatientTable
from app.models import Prose
from app.store.database import Database
from app.trials.import_rows import ImportFile, ImportReport, ImportRow
from app.trials.imports import design_for_import, import_patients


class ImportOptions(ReadingOptions):
    reason: Prose = Field("", description="Needed if the file changes a recorded value.")
    dry_run: bool = Field(False, strict=False, description="Check the file and store nothing.")


def import_file(
    database: Database, actor: Actor, trial_id: str, data: bytes, options: ImportOptions
) -> ImportReport:
    design, choices = design_for_import(database, actor, trial_id), options.choices

    def take(choices: Choices, *notes: str) -> ImportReport:
        file = read_patients(data, design, choices)
        file = replace(file, notes=[*file.notes, *notes])
        return import_patients(database, actor, trial_id, file, options.reason, options.dry_run)

    try:
        return take(choices)
    except Invalid as error:
        if (undated := without_days(design, choices, error.faults)) is None:
            raise
    return take(undated, "The days of enrolment could not be used, and were left out.")


def without_days(design: Design, stated: Choices, faults: Sequence[Fault]) -> Choices | None:
    """Return the choices that leave out `enrolled_on`, if it is at fault and nothing needs it.

    Release 0.1.0 ignored that column unless times ran from it, so such files must still be taken.
    """
    needed = design.outcome.dated or "enrolled_on" in stated.columns
    if needed or not any(fault.field == "enrolled_on" for fault in faults):
        return None
    return stated.model_copy(update={"columns": stated.columns | {"enrolled_on": ""}})


def read_patients(data: bytes, design: Design, choices: Choices) -> ImportFile:
    return read_file(data, PatientTable(data, design, choices))


def read_file(data: bytes, source: PatientTable) -> ImportFile:
    """Raises for a fault of the whole file. Those of its rows are listed in what it returns."""
    if source.faults:
        raise Invalid.of(source.faults)
    cells, layout = source.cells, source.layout
    if whole := [fault for fault in cells.faults if fault.row is None]:
        raise Invalid.of(whole)
    if not cells.numbers and not cells.faults:
        raise Invalid.at("file", "There are no rows below the header.")
    assigned = _assigned(source)
    reader = _RowReader(source, assigned)
    good, disagreements = layout.by_patient([*reader.rows()])
    faults = cells.faults + reader.faults + reader.decimal_faults() + disagreements
    return ImportFile(
        hashlib.sha256(data).hexdigest(),
        good,
        sorted(faults, key=lambda fault: fault.row or 0)[:MOST_FAULTS],
        ignored_columns=source.ignored,
        absent_covariates=[c.name for c in source.design.covariates if c.name not in cells.details],
        visit_columns=layout.visit_columns,
        named_visits=names_visits(source),
        skip_unassigned=source.choices.skip_unassigned,
        overrun=source.choices.overrun,
        skipped=len(cells.numbers) - len(assigned.numbers),
        notes=[*_notes(source)],
    )


def _notes(source: PatientTable) -> Iterator[str]:
    table, records = source.table, source.records
    if len(table.sheets) > 1:
        yield f"Of the workbook's {len(table.sheets)} sheets, “{table.sheet}” was read."
    if records:
        heading = source.header.names[source.positions["patient_id"]]
        yield f"Read as {records.source}, with the patient's identifier from “{heading}”."
    for name, events in source.cells.events.items():
        if name not in source.events and any(events):
            yield f"“{name}” was taken from {events[0]}, the only event that has it."
    order = date_order(source)
    if order and any(map(needs_order, {*source.cells.details.get("enrolled_on", ())})):
        yield f"Dates were read with the {order.replace('_', ' ')}."
    yield from table.notes


def _assigned(source: PatientTable) -> Cells:
    """If so asked, without the rows that have neither an arm nor an outcome."""
    cells = source.cells
    if not (source.choices.skip_unassigned and source.fields["arm"]):
        return cells
    telling = [cells.details["arm"], *(cells.measured[name] for name in source.layout.coded)]
    kept = [
        i for i, texts in enumerate(zip(*telling, strict=True)) if not all(map(is_missing, texts))
    ]
    details, measured = (
        {name: [texts[i] for i in kept] for name, texts in columns.items()}
        for columns in (cells.details, cells.measured)
    )
    return Cells([cells.numbers[i] for i in kept], details, measured, [])


class _RowReader:
    """Works down each column, and reads each different text in it once."""

    def __init__(self, source: PatientTable, cells: Cells) -> None:
        self._source, self._cells = source, cells
        self.faults: list[Fault] = []
        self._wrong: set[int] = set()  # rows, counted from 0

    def _refuse(self, index: int, fault: Fault) -> None:
        self._wrong.add(index)
        message = fault.message
        if self._source.table.format == "odm":  # which may all be on one line
            message = f"For “{self._cells.details['patient_id'][index][:64]}”: {message}"
        self.faults.append(replace(fault, message=message, row=self._cells.numbers[index]))

    def _column(self, field: str, texts: list[str], read: Callable[[str], Any]) -> list[Any]:
        values: dict[str, Any] = {}
        faults: dict[str, Fault] = {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = read(text)
            except Invalid as error:
                faults[text] = Fault(field, error.faults[0].message)
                if len(faults) == MOST_FAULTS:
                    break
        most = len(self.faults) + MOST_FAULTS
        for index, text in enumerate(texts if faults else ()):
            if text in faults and len(self.faults) < most:
                self._refuse(index, faults[text])
            elif text not in values:
                self._wrong.add(index)
        return [*map(values.get, texts)]

    def _measured(self) -> dict[str, list[str]]:
        source, measured = self._source, self._cells.measured
        outcome = source.design.outcome
        if not (isinstance(outcome, LongitudinalOutcome) and names_visits(source)):
            return measured
        pairs = [*zip(measured["time"], measured["value"], strict=True)]
        names = ["" if is_missing(value) else name for name, value in pairs]
        times = self._column("time", names, visit_reader(source, outcome))
        values = ["" if time is None else pair[1] for time, pair in zip(times, pairs, strict=True)]
        return {"time": [time or "" for time in times], "value": values}

    def rows(self) -> Iterator[ImportRow]:
        source, design = self._source, self._source.design
        details = {
            field: self._column(field, texts, detail_reader(source, field))
            for field, texts in self._cells.details.items()
        }
        external = design.allocation.external
        arms = {arm: k for k, arm in enumerate(design.arms)}
        only_arm = 0 if external else None
        only_site = next(iter(design.sites), None) if external else None
        measured, nothing = self._measured(), repeat(None)
        columns = zip(
            self._cells.numbers,
            details["patient_id"],
            *(details.get(field, nothing) for field in ("arm", "site", "enrolled_on")),
            _given(details, [factor.name for factor in design.strata]),
            _given(details, [covariate.name for covariate in design.covariates]),
            zip(*measured.values(), strict=True) if measured else repeat(()),
            strict=False,
        )
        most = len(self.faults) + MOST_FAULTS

        @lru_cache(0 if design.outcome.visits else 4096)  # a series is a list, not to be shared
        def read(texts: tuple[str, ...]) -> Value | None:
            return source.layout.read(dict(zip(measured, texts, strict=True)))

        for i, (number, patient, arm, site, day, strata, covariates, texts) in enumerate(columns):
            try:
                value = read(texts)
            except Invalid as error:
                for fault in error.faults:
                    self._refuse(i, fault)
                if len(self.faults) >= most:
                    return
            if i not in self._wrong:
                arm, site = arms.get(arm, only_arm), site or only_site
                yield ImportRow(number, patient, arm, site, day, value, strata, covariates)

    def decimal_faults(self) -> list[Fault]:
        cells, source = self._cells, self._source
        numeric = [each.name for each in source.design.covariates if each.levels is None]
        columns = {name: cells.details[name] for name in numeric if name in cells.details}
        columns |= {name: cells.measured[name] for name in source.layout.numbers}
        if names_visits(source):
            del columns["time"]
        marks = DecimalMarks([*columns])
        if any("," in text for texts in columns.values() for text in texts):
            for i, number in enumerate(cells.numbers):
                if i not in self._wrong:
                    marks.note(number, {name: texts[i] for name, texts in columns.items()})
        return marks.faults()


def _given(details: dict[str, list[Any]], names: Sequence[str]) -> Iterator[dict[str, Any]]:
    """For each row, those of the fields that it gives."""
    names = [name for name in names if name in details]
    if not names:
        return repeat({})
    rows = zip(*(details[name] for name in names), strict=True)
    return ({n: v for n, v in zip(names, row, strict=True) if v is not None} for row in rows)
