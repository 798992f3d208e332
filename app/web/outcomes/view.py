"""What the pages show of one kind of outcome, and the parts that the kinds share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from app.design import Design
from app.interim.results import Look
from app.web.drawing import Chart
from app.web.formats import probability, significant
from app.web.tables import Column, Table, text

_LONGEST_LABEL = 24


class View(NamedTuple):
    statistic: Callable[[Design], str]  # what z is, in words
    arms: Callable[[Look], Table]
    charts: Callable[[Look], list[Chart]]
    tables: Callable[[Look], list[Table]]  # those that are its own
    # For simulations: what a scenario states, what is estimated, and the values to start from.
    truth: str
    estimated: str
    grid: str
    before_looks: Callable[[Design], list[Chart]] = lambda design: []
    # Sentences on its estimates and posteriors, at a look if there is one, and its priors in words.
    conventions: Callable[[Design, Look | None], str] = lambda design, look: ""
    priors: Callable[[Design], str] = lambda design: ""
    interval: str = "interval"  # whose coverage a simulation reports
    spread: str | None = None  # the title of a scenario's noise, if it has any
    by_rates: bool = False  # whether a design check asks for the control's rates


# A column, with how to get its value from a row's subject.
Shown = tuple[Column, Callable[[Any], object]]
chance = partial(probability, digits=4)


def field(title: str, name: str, show: Callable[[Any], str] | None = None) -> Shown:
    return Column(title, show) if show else Column(title), lambda row: getattr(row, name, None)


def ends(title: str, name: str) -> list[Shown]:
    return [
        (Column(f"{title}: lower", significant), lambda row: getattr(row, name)[0]),
        (Column("Upper", significant), lambda row: getattr(row, name)[1]),
    ]


def table_of(name: str, caption: str, shown: Sequence[Shown], subjects: Sequence[object]) -> Table:
    rows = [[value(subject) for _, value in shown] for subject in subjects]
    return Table(name, caption, [column for column, _ in shown], rows)


NAMED: list[Shown] = [(text("Arm"), lambda arm: arm.name), field("Patients", "patients")]
WAITING = [field("Pending", "pending"), field("Missing", "missing")]


def better(design: Design) -> str:
    return f"({'higher' if design.outcome.higher_is_better else 'lower'} is better)"


def precise(value: float | None) -> str:
    return significant(None) if value is None else f"{value:z,.5g}".replace("-", "−")


def limit(end: float | None) -> str:
    return "No limit" if end is None else significant(end)


def quoted(words: str, otherwise: str) -> str:
    return f"“{words}”" if len(words) <= _LONGEST_LABEL else otherwise
