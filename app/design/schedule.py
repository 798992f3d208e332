"""When a trial is looked at, and the boundaries for z at those looks."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from app.errors import Invalid
from app.limits import MAX_LOOKS, MAX_PATIENTS
from app.models import Checked, Input
from app.stats.boundaries.families import Efficacy, Futility
from app.stats.boundaries.plan import Plan, Timing, is_binding
from app.stats.boundaries.shapes import Shape
from app.stats.boundaries.spending import OBrienFlemingSpending

# Finer than one patient in the largest trial.
SMALLEST_STEP = 1e-6
SpendingTime = Annotated[float, Field(ge=SMALLEST_STEP, le=1)]
Counts = Annotated[
    list[Annotated[int, Field(ge=1, le=MAX_PATIENTS)]], Field(min_length=1, max_length=MAX_LOOKS)
]


class Schedule(Checked):
    """What a design's monitoring and the calculators share."""

    looks: list[Annotated[float, Field(ge=SMALLEST_STEP, le=10)]] = Field(
        [1.0], min_length=1, max_length=MAX_LOOKS, description="Increasing information fractions."
    )
    looks_at: Counts | None = Field(
        None,
        description="In place of `looks`: the outcomes, or events, at each look. The last is the "
        "planned count.",
    )
    spending_times: list[SpendingTime] | None = Field(
        None,
        max_length=MAX_LOOKS,
        description="One for each look, if errors are spent on another clock than information.",
    )
    alpha: float = Field(0.025, ge=1e-8, lt=0.5, description="Type I error, both sides together.")
    sides: int = Field(1, ge=1, le=2)
    power: float = Field(
        0.9, ge=0.5, le=0.9999, description="At the design's effect. Futility spends the rest."
    )
    efficacy: Efficacy = OBrienFlemingSpending()
    futility: Futility | None = None

    @property
    def fractions(self) -> list[float]:
        """The information fraction of each planned look, however the looks were given."""
        return (
            [count / self.looks_at[-1] for count in self.looks_at] if self.looks_at else self.looks
        )

    @property
    def looks_field(self) -> str:
        """The name of the field that gives the looks."""
        return "looks_at" if self.looks_at else "looks"

    @property
    def is_complete(self) -> bool:
        """Whether the last look is the final one."""
        return self.fractions[-1] >= 1 or bool(self.spending_times and self.spending_times[-1] == 1)

    @property
    def binds(self) -> bool:
        """Whether it has a binding futility boundary."""
        return is_binding(self.efficacy, self.futility)

    @property
    def may_have_no_solution(self) -> bool:
        return isinstance(self.efficacy, Shape) or self.futility is not None

    def faults(self) -> Iterator[tuple[str, str]]:
        if self.looks_at and self.looks != [1]:
            yield "looks_at", "Give the looks as counts or as fractions, and not both."
        elif not _increasing(self.fractions):
            yield self.looks_field, "Each look needs more information than the one before it."
        elif any(fraction >= 1 for fraction in self.fractions[:-1]):
            yield "looks", "A look at 1 or more is final, so none can follow it."
        if self.spending_times is not None:
            if len(self.spending_times) != len(self.fractions):
                yield "spending_times", f"Give one for each of the {len(self.fractions)} looks."
            elif not _increasing(self.spending_times):
                yield "spending_times", "Each must be later than the one before it."
            elif isinstance(self.efficacy, Shape):
                yield "spending_times", "These need a spending function for efficacy."
        if self.power < self.alpha + 0.01:
            yield "power", "Must exceed alpha by at least 0.01."
        families = (
            ("efficacy", self.efficacy, self.alpha),
            ("futility", self.futility, 1 - self.power),
        )
        for name, family, total in families:
            faults = family.faults(total, len(self.fractions), self.is_complete) if family else ()
            yield from ((f"{name}.{field}", message) for field, message in faults)
        if isinstance(self.efficacy, Shape) and self.efficacy.two_lines:
            if self.futility:
                yield "futility", f"{self.efficacy.label} has a futility boundary of its own."
            if self.sides == 2:
                yield "sides", f"{self.efficacy.label} is one-sided here."
        elif self.futility and self.futility.binding and self.sides == 2:
            yield "futility.binding", "A binding futility boundary needs a one-sided test."

    def plan(
        self, fractions: Sequence[float] = (), comparisons: int = 1, evenly: bool = False
    ) -> Plan:
        """With the looks at `fractions`, if rounding has moved them. May raise `Invalid`.

        A schedule that is still under way is planned to end with one more look, at 1. If the looks
        weigh `evenly` in z, their fractions only say what is spent.
        """
        own = self.model_dump_json(include={"alpha", "sides", "power", "efficacy", "futility"})
        fractions = fractions or self.fractions
        weights = [(k + 1) / len(fractions) for k in range(len(fractions))] if evenly else fractions
        timings = list(map(Timing, weights, self.spending_times or fractions))
        last = timings.pop() if self.is_complete else Timing(1, 1)
        return _solved(own, (*timings, Timing(last.fraction, 1, final=True)), comparisons)

    def plan_faults(
        self, fractions: Sequence[float] = (), comparisons: int = 1, evenly: bool = False
    ) -> Iterator[tuple[str, str]]:
        try:
            if self.may_have_no_solution:
                self.plan(fractions, comparisons, evenly)
        except Invalid as error:
            yield from ((fault.field, fault.message) for fault in error.faults)


class _Rules(Input):
    alpha: float
    sides: int
    power: float
    efficacy: Efficacy
    futility: Futility | None


@lru_cache(maxsize=64)
def _solved(rules: str, planned: tuple[Timing, ...], comparisons: int) -> Plan:
    given = dict(_Rules.model_validate_json(rules))
    return Plan(**given, comparisons=comparisons, planned=planned).solve()


def _increasing(values: Sequence[float]) -> bool:
    return all(after - before >= SMALLEST_STEP * 0.999 for before, after in pairwise(values))
