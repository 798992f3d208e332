"""The chart and the tables of planned boundaries, for the pages that show them."""

from collections.abc import Sequence
from functools import partial

from app.calculators.boundaries import Boundaries, Stopping
from app.calculators.protocol import bindingness, sidedness
from app.design.schedule import Schedule
from app.web import charts
from app.web.drawing import Chart
from app.web.formats import fixed, significant
from app.web.methods.boundaries import boundary_title
from app.web.tables import Column, Table

# A column, with its value at each look.
Filled = tuple[Column, Sequence[object]]


def bound(z: float | None) -> str:
    return "none" if z is None else fixed(z, 4)


def futility_title(binding: bool) -> str:
    return f"Futility at z or below ({bindingness(binding)})"


def by_look(name: str, caption: str, filled: Sequence[Filled]) -> Table:
    """A column that ends early, as futility does, is padded."""
    count = max(len(values) for _, values in filled)
    padded = ([*values, *[None] * (count - len(values))] for _, values in filled)
    rows = list(zip(range(1, count + 1), *padded, strict=True))
    return Table(name, caption, [Column("Look"), *(column for column, _ in filled)], rows)


def planned_chart(schedule: Schedule, result: Boundaries) -> Chart:
    return charts.boundary_chart(
        schedule.fractions,
        result.efficacy_z,
        schedule.sides,
        futility=result.futility_z or (),
        binding=bool(result.futility_binding),
    )


def boundary_tables(schedule: Schedule, result: Boundaries) -> list[Table]:
    fractions = Column("Information fraction", fixed), schedule.fractions
    nominal = [
        None if z is None else p for z, p in zip(result.efficacy_z, result.nominal_p, strict=True)
    ]
    efficacy: list[Filled] = [
        fractions,
        (Column(boundary_title(schedule.sides), bound), result.efficacy_z),
        (Column(f"As a {sidedness(schedule.sides)} p-value", significant), nominal),
        (Column("Alpha spent so far", significant), result.alpha_spent),
    ]
    tables = [by_look("boundaries", "Efficacy boundaries", efficacy)]
    if result.futility_z and result.futility_p:
        binding = bool(result.futility_binding)
        futility: list[Filled] = [
            fractions,
            (Column(futility_title(binding), bound), result.futility_z),
            (Column("As a one-sided p-value", significant), result.futility_p),
        ]
        if result.beta_spent:
            futility.append((Column("Beta spent so far", significant), result.beta_spent))
        tables.append(by_look("futility", f"Futility boundaries, {bindingness(binding)}", futility))
    if result.stopping:
        reasons = ["efficacy", *["futility"] * bool(result.futility_z)]
        tables.append(_stopping_table(result.stopping, reasons + ["harm"] * (schedule.sides - 1)))
    return tables


def _stopping_table(stopping: Stopping, reasons: Sequence[str]) -> Table:
    chance = partial(fixed, digits=4)
    filled = [
        (Column(f"For {reason}, under the {hypothesis}", chance), getattr(chances, reason))
        for hypothesis, chances in stopping
        for reason in reasons
    ]
    return by_look("stopping", "The chance of stopping at each look", filled)
