"""What the pages ask of a way of monitoring."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from app.calculators.single_arm_characteristics import Characteristics
from app.design import Design
from app.interim.results import Look, PlannedLook
from app.web.drawing import Chart, Series
from app.web.look_tables import comparison_tables
from app.web.outcomes.view import Shown
from app.web.tables import Column, Table


class Exact(NamedTuple):
    """What is known of a design without simulating it."""

    characteristics: Characteristics | None = None
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


class MethodView(ABC):
    plan_caption = "Planned looks"
    # Whether it has too many looks for a table to list them all.
    looks_are_many = False

    def boundary_columns(self, design: Design) -> dict[str, Column]:
        """Return the columns for a planned look's boundaries, by its field."""
        return {}

    def spending_columns(self) -> dict[str, Column]:
        """Return the further columns of a look that has been taken, by its field."""
        return {}

    @abstractmethod
    def evidence_title(self, design: Design, arm: str) -> Column:
        """Return the column for what an arm is judged by."""

    @abstractmethod
    def chart(self, design: Design, every: Sequence[PlannedLook], paths: Sequence[Series]) -> Chart:
        """Draw paths of the evidence by count, against what it is held to at `every` look."""

    def judged_by(self, look: Look) -> list[Shown]:
        """Return the columns that follow z in the table of a look's comparisons."""
        return []

    def tables(self, look: Look) -> list[Table]:
        """Return a look's tables in the order of its page, which leaves out those without rows."""
        return comparison_tables(look, self.judged_by(look))

    def charts(self, look: Look) -> list[Chart]:
        """Return its charts of one look, which follow those of the outcome."""
        return []

    def exact(self, design: Design) -> Exact:
        return Exact()


def first_judged(design: Design) -> int:
    """Return the first arm that gets a verdict. A control gets none."""
    return 1 if design.monitoring.has_control else 0


def as_fractions(
    design: Design, every: Sequence[PlannedLook], paths: Sequence[Series]
) -> tuple[tuple[float, ...], list[Series]]:
    """Return the looks and the paths on the scale of today's size. Earlier looks had another."""
    size = design.max_count
    counts = (look.information if isinstance(look, Look) else look.outcomes for look in every)
    scaled = [replace(path, x=tuple(count / size for count in path.x)) for path in paths]
    return tuple(count / size for count in counts), scaled
