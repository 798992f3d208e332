"""What every layout must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from app.design.outcomes import OutcomeType
from app.design.outcomes.values import Value
from app.errors import Fault, Invalid
from app.limits import MAX_PATIENTS
from app.trials.import_rows import ImportRow


class Layout(ABC):
    """The outcome's columns in one file."""

    # Each field's column, and the fields that hold numbers.
    positions: dict[str, int]
    numbers: Sequence[str] = ()
    is_long = False  # whether a patient has a row for each measurement
    most_rows = MAX_PATIENTS
    too_long = f"A trial holds at most {MAX_PATIENTS:,} patients."
    # If the file has a column for each visit: its heading, by the visit's number.
    visit_columns: Mapping[int, str] | None = None

    @property
    def coded(self) -> Sequence[str]:
        """The fields that the user's codes apply to."""
        return [*self.positions][-1:]

    @abstractmethod
    def read(self, cells: Mapping[str, str]) -> Value | None:
        """From a row's cells, by field. A fault names its field."""

    def by_patient(self, rows: list[ImportRow]) -> tuple[list[ImportRow], list[Fault]]:
        """With the rows of a patient made into one, where they may have several."""
        return rows, []


def checked(outcome: OutcomeType, value: Value, field: str) -> Value:
    try:
        return outcome.checked(value)
    except Invalid as error:
        raise Invalid.at(field, error.faults[0].message) from None
