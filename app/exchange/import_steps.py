"""An import in steps: upload, confirm the mapping, preview, and commit."""

from dataclasses import dataclass

from pydantic import Field

from app.accounts.users import Actor
from app.errors import Fault, Invalid
from app.exchange.choices import Choices, ReadingOptions
from app.exchange.mappings import FileMapping, mapping_of
from app.exchange.patient_files import read_file, without_days
from app.exchange.patient_tables import PatientTable
from app.exchange.proposals import chosen_columns, proposed_table
from app.exchange.records import NONE
from app.models import Output
from app.store.database import Database
from app.trials import pending_imports as pending
from app.trials.import_rows import ImportReport
from app.trials.imports import design_for_import, import_patients, preview_to_confirm


class ImportPreview(Output):
    mapping: FileMapping
    report: ImportReport | None = Field(description="Of the good rows, once the columns are found.")
    errors: list[Fault] = Field(description="What stands in the way of an import.")


def _proposed(
    database: Database, actor: Actor, trial_id: str, data: bytes, stated: Choices
) -> PatientTable:
    design = design_for_import(database, actor, trial_id)
    last = pending.remembered_choices(database, actor, trial_id) or "{}"
    return proposed_table(data, design, stated, Choices.model_validate_json(last))


def preview_file(
    database: Database, actor: Actor, trial_id: str, data: bytes, options: ReadingOptions
) -> ImportPreview:
    source = _proposed(database, actor, trial_id, data, options.choices)
    preview = _preview(database, actor, trial_id, data, source)
    if undated := without_days(source.design, options.choices, preview.errors):
        source = _proposed(database, actor, trial_id, data, undated)
        return _preview(database, actor, trial_id, data, source)
    return preview


def _preview(
    database: Database, actor: Actor, trial_id: str, data: bytes, source: PatientTable
) -> ImportPreview:
    mapping = mapping_of(source)
    try:
        file = read_file(data, source)
    except Invalid as error:
        return ImportPreview(mapping=mapping, report=None, errors=error.faults)
    report, faults, _ = preview_to_confirm(database, actor, trial_id, file)
    return ImportPreview(mapping=mapping, report=report, errors=faults)


def start_import(database: Database, actor: Actor, trial_id: str, name: str, data: bytes) -> str:
    """A file that cannot be read to its end is refused, and not kept."""
    source = _proposed(database, actor, trial_id, data, Choices())
    for _ in source.table.rows:
        pass
    choices = source.choices.model_dump_json()
    return pending.add_pending(database, actor, trial_id, name, choices, data)


@dataclass(frozen=True)
class Confirming:
    mapping: FileMapping
    choices: Choices
    faults: list[Fault]  # of the whole file, which the mapping must mend


class Upload:
    """A file that awaits confirmation, opened for one request."""

    def __init__(self, database: Database, actor: Actor, trial_id: str, upload_id: str) -> None:
        self._who = database, actor, trial_id
        self.id, self.name, choices, self._data = pending.get_pending(*self._who, upload_id)
        self.choices = Choices.model_validate_json(choices)

    def _table(self) -> PatientTable:
        return PatientTable(self._data, design_for_import(*self._who), self.choices)

    def confirming(self) -> Confirming:
        return self._confirming(self._table())

    def _confirming(self, source: PatientTable) -> Confirming:
        faults = source.faults or [fault for fault in source.cells.faults if fault.row is None]
        return Confirming(mapping_of(source), source.choices, faults)

    def choose(self, choices: Choices) -> Confirming:
        self.choices = choices
        return self._kept(self._table())

    def choose_sheet(self, sheet: str) -> Confirming:
        """Nothing that was said of another sheet holds for this one."""
        return self._kept(_proposed(*self._who, self._data, Choices(sheet=sheet)))

    def _kept(self, source: PatientTable) -> Confirming:
        confirming, self.choices = self._confirming(source), source.choices
        pending.set_choices(*self._who, self.id, self.choices.model_dump_json())
        return confirming

    def preview(self) -> tuple[ImportReport, list[Fault], str]:
        return preview_to_confirm(*self._who, read_file(self._data, self._table()))

    def commit(self, reason: str, previewed: str) -> ImportReport:
        source = self._table()
        file = read_file(self._data, source)
        report = import_patients(*self._who, file, reason, dry_run=False, previewed=previewed)
        # That nothing was due yet will not hold for long.
        events = {name: event for name, event in source.choices.events.items() if event != NONE}
        kept = {"columns": chosen_columns(source), "events": events}
        remembered = source.choices.model_copy(update=kept)
        pending.drop_pending(*self._who, self.id, remembered.model_dump_json())
        return report
