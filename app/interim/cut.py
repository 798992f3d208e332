"""A look's data, frozen."""

from dataclasses import dataclass
from datetime import date

from app.design import Design
from app.design.outcomes.values import Measurement, Stored, Value
from app.errors import Invalid

# The status of a patient who was enrolled after the date that a look is cut at.
LATER = "later"


@dataclass(frozen=True)
class Cut:
    """Columns in order of enrolment. No identifiers, since those may have to be redacted."""

    arm: list[int]
    outcome: list[float | None]
    status: list[str]
    profile: list[int]
    # Those that the kind of outcome names as `frozen`.
    event: list[int | None] | None = None  # for visits, whether the patient has finished
    entered: list[str | None] | None = None  # the day of enrolment, where it is known
    measurements: list[list[tuple[float, float]]] | None = None  # (time, value); none missed
    # A column for each, if the design has any.
    covariates: dict[str, list[float | str | None]] | None = None
    # A dated cut has `entered`, and the days on which each patient and outcome were first entered.
    told: list[str] | None = None
    recorded: list[str | None] | None = None

    def covariates_of(self, index: int) -> dict[str, float | str | None]:
        return {name: column[index] for name, column in (self.covariates or {}).items()}

    def value_of(self, design: Design, index: int) -> Value | None:
        if self.measurements is not None:
            return [Measurement(*pair) for pair in self.measurements[index]] or None
        event = self.event[index] if self.event else None
        return design.outcome.value(Stored(self.outcome[index], event))

    def followed_until(self, design: Design, day: date) -> list[float]:
        """Return each patient's time from enrolment to that day, in the outcome's unit."""
        entered = self.entered or []
        if unknown := entered.count(None):
            raise Invalid.at("cut_date", f"The day of enrolment is not known for {unknown:,}.")
        days = ((day - date.fromisoformat(own or "")).days for own in entered)
        return [count / design.outcome.unit_days for count in days]
