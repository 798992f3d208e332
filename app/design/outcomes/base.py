"""What every kind of outcome must say about itself."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal

from pydantic import Field

from app.design.outcomes.values import Edit, Stored, Value, written
from app.design.outcomes.visits import Visits
from app.errors import Invalid
from app.models import Checked, Line, Name, folded
from app.stats.simulation.scenario import Truth

TimeUnit = Literal["days", "weeks", "months", "years"]
DAYS_IN: dict[TimeUnit, float] = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


class OutcomeType(Checked):
    """Field titles and descriptions become its part of the design form."""

    kind: str
    name: Line = Field(
        "Outcome",
        min_length=1,
        title="What clinicians are asked",
        description="Such as “Survival at 28 days”.",
    )
    higher_is_better: bool = True
    due_days: int = Field(0, ge=0, le=36_500, title="Days from enrolment until it is due")

    label: ClassVar[str]
    # The words for `higher_is_better`, true and then false.
    directions: ClassVar[tuple[str, str]]
    # What information is counted in.
    counted: ClassVar[str] = "outcomes"
    # The effect of an arm against the control.
    measure: ClassVar[str]
    # The columns that hold a value in a file.
    columns: ClassVar[tuple[str, ...]]
    # The field of a scenario that says what is true.
    truth: ClassVar[Truth]
    # Whether its times run from the day of enrolment, so that this day is asked for.
    dated: ClassVar[bool] = False
    # The column of `Stored` whose time says who is due first.
    clock: ClassVar[str | None] = None
    # The columns that a look freezes beside the outcome. With `entered`, it can be cut by date.
    frozen: ClassVar[tuple[str, ...]] = ()
    # Whether a patient who leaves unfinished counts as an outcome, on what they have.
    counts_unfinished: ClassVar[bool] = False
    # Whether the dashboard pools the patients whose value is 1.
    pools_events: ClassVar[bool] = False
    # Whether a patient's value is a number whose mean an open report may give.
    pools_values: ClassVar[bool] = False
    # The fields of a design that this kind alone may have.
    design_fields: ClassVar[tuple[str, ...]] = ()
    # How an effect is made from the arm's and the control's values: "minus" or "over".
    against: ClassVar[str] = "minus"
    # Words for patients of whom more is to come, and for those who left and do not count.
    awaited_words: ClassVar[str] = "pending"
    missing_words: ClassVar[str] = "withdrawn or lost, no outcome"

    @property
    def sign(self) -> int:
        return 1 if self.higher_is_better else -1

    @property
    @abstractmethod
    def statistic_kind(self) -> int: ...

    @property
    def value_words(self) -> str:
        """What a patient's value is called, where a model explains it."""
        return self.name

    @property
    def fixed_sd(self) -> float:
        """The standard deviation that its test takes as known, or 0 if there is none."""
        return 0.0

    @property
    def effect_sign(self) -> int:
        """1 if a higher effect favours the arm."""
        return self.sign

    def effect(self, benefit: float) -> float:
        """On the outcome's own scale, from one on which 0 is none and positive favours the arm."""
        return self.sign * benefit

    def benefit(self, effect: float) -> float:
        """The reverse. NaN if there is no such effect."""
        return self.sign * effect

    @property
    def unit_days(self) -> float:
        """The days in a unit of its times, if it has any."""
        return 0.0

    @property
    def visits(self) -> Visits | None:
        return None

    @abstractmethod
    def checked(self, value: Value) -> Value:
        """In its stored form. Raises `Invalid` if it is not of this kind."""

    def stored(self, value: Value | None) -> Stored:
        if not isinstance(value, int | float | None):
            raise TypeError("this is no number")
        return Stored(value)

    def value(self, stored: Stored) -> Value | None:
        """The reverse."""
        return stored.outcome

    def cells(self, value: Value | None) -> Sequence[Sequence[object]]:
        """A patient's rows in a file, under `columns`. There is at least one."""
        return [self.stored(value)[: len(self.columns)]]

    def days_until_due(self, stored: Stored) -> float:
        """From enrolment until the next thing is to be entered."""
        return self.due_days

    def is_stale(self, stored: Stored, overdue: bool) -> bool:
        """Return whether a look would be misled by what is entered so far for a pending patient."""
        return False

    def merged(self, old: Value | None, given: Value, *, timed: bool = True) -> Value | None:
        """The value after an entry. Unless it is `timed`, it names visits and not their times."""
        return given

    def changes(self, old: Value | None, new: Value | None) -> bool:
        """Whether the new value contradicts the old, and so needs a reason."""
        return old is not None and old != new

    def edits(self, old: Value | None, new: Value | None) -> list[Edit]:
        return [] if old == new else [Edit(None, self.changes(old, new))]

    def already(self, old: Value | None, new: Value | None) -> str:
        """What the new value contradicts."""
        return "An outcome is already recorded."

    def recorded(self, old: Value | None, edit: Edit) -> str:
        """What a file's cell differs from."""
        return "the recorded outcome"

    def difference(self, old: Value | None, new: Value | None) -> tuple[Value | None, Value | None]:
        """What the log keeps of each."""
        return old, new

    def patched(self, value: Value | None, old: Value | None, new: Value | None) -> Value | None:
        """The value after a `difference`."""
        return new

    def act(self, old: Value | None, new: Value | None) -> str:
        """A `difference`, as the audit trail tells it."""
        if self.changes(old, new):
            return f"Corrected “{self.words(old)}” to “{self.words(new)}”"
        return f"Recorded “{self.words(new)}”"

    def success(self, value: Value) -> float:
        """What an adaptive rule is told."""
        raise TypeError("no rule learns from this kind of outcome")

    @abstractmethod
    def describe(self, value: Value) -> str: ...

    def words(self, value: Value | None) -> str:
        return "No outcome" if value is None else self.describe(value)


class WithEvent(OutcomeType):
    event_label: Name = Field("Event occurred", title="Words for the event")
    no_event_label: Name = Field("No event", title="Words for no event")

    def faults(self) -> Iterator[tuple[str, str]]:
        if folded(self.event_label) == folded(self.no_event_label):
            yield "no_event_label", "Must differ from the words for the event."

    @property
    def value_words(self) -> str:
        return self.event_label

    @property
    @abstractmethod
    def synonyms(self) -> list[tuple[str, str]]:
        """Other words that files use for the event and for none."""


class Measured(OutcomeType):
    unit: Line = Field("", max_length=32, title="Unit", description="Such as mmHg.")
    minimum: float | None = Field(None, title="Lowest possible value", description="Optional.")
    maximum: float | None = Field(
        None, title="Highest possible value", description="A value outside these is refused."
    )

    pools_values: ClassVar[bool] = True

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.minimum is not None and self.maximum is not None and self.minimum >= self.maximum:
            yield "maximum", "Must be above the lowest possible value."

    @property
    def value_words(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def within_range(self, number: float, field: str = "value") -> float:
        if self.minimum is not None and number < self.minimum:
            raise Invalid.at(field, f"Must be at least {self.with_unit(self.minimum)}.")
        if self.maximum is not None and number > self.maximum:
            raise Invalid.at(field, f"Must be at most {self.with_unit(self.maximum)}.")
        return number + 0.0  # SQLite does not keep the sign of a zero

    def with_unit(self, number: float) -> str:
        return f"{written(number)} {self.unit}".strip()
