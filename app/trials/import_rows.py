"""What a file says, as the use cases take it, and what they say of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from pydantic import Field

from app.design import Design
from app.design.outcomes.values import Edit, Value
from app.errors import Fault
from app.models import Output
from app.trials.covariates import Covariates

State = Literal["new", "changed", "unchanged"]


class Place(NamedTuple):
    row: int
    column: str


class ImportRow(NamedTuple):
    """What a file says of one patient. If that takes several `rows`, `row` is the first."""

    row: int
    patient_id: str
    arm: int | None  # like the site and the strata, it is optional if seqtrial assigned it
    site: str | None
    enrolled_on: date | None
    outcome: Value | None
    strata: dict[str, str]
    covariates: Covariates  # those that the row gives
    places: Mapping[int, Place] | None = None  # of the visits' values
    rows: int = 1

    def place(self, edit: Edit, design: Design) -> Place:
        if self.places and edit.visit is not None:
            return self.places[edit.visit]
        return Place(self.row, design.outcome.columns[0])


@dataclass(frozen=True)
class ImportFile:
    """A file as read: its good rows, and what is wrong with the others."""

    sha256: str
    rows: Sequence[ImportRow]
    faults: Sequence[Fault]
    ignored_columns: list[str]
    absent_covariates: list[str]
    # If it has a column for each visit, their headings. It then gives no times of its own.
    visit_columns: Mapping[int, str] | None = None
    named_visits: bool = False  # its rows name visits, and so give no times of their own either
    # Whether to pass over those who were never assigned, and how many already have been.
    skip_unassigned: bool = False
    skipped: int = 0
    overrun: bool = False  # whether it may bring more patients than were planned
    notes: Sequence[str] = ()


class Example(Output):
    row: int
    patient_id: str
    state: State = Field(description="`changed` is a known patient with a new or corrected value.")
    summary: str


class ImportReport(Output):
    dry_run: bool
    rows: int
    new_patients: int
    new_outcomes: int = Field(description="Where there are visits, each counts as one.")
    corrected_outcomes: int
    new_covariates: int = Field(0, description="Values, of new patients or filled in.")
    corrected_covariates: int = Field(0, description="Recorded values that change.")
    unchanged: int = Field(description="Rows that say nothing new.")
    skipped: int = Field(0, description="Rows left out by `skip_unassigned`.")
    notes: list[str] = Field([], description="How the file was read, where that is not plain.")
    examples: list[Example] = Field(description="The first 50 patients in each state.")
    ignored_columns: list[str]
    absent_covariates: list[str] = Field(description="Those for which the file has no column.")
    single_measurement: list[str] = Field(
        description="The file's patients who then have one visit measured: too few for a slope."
    )
    visit_columns: dict[str, str | None] | None = Field(
        description="In a wide file, the heading that was read for each visit, if any was."
    )
