"""The typed table that every export is, whatever its format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import Enum
from typing import Any


class Type(Enum):
    """Each value is the class of a column's cells. Times are in UTC."""

    TEXT = str
    INTEGER = int
    NUMBER = float
    BOOLEAN = bool
    DATE = date
    DATETIME = datetime


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    type: Type = Type.TEXT
    codes: Mapping[int, str] = field(default_factory=dict)  # what its numbers stand for
    word: str | None = None  # that may stand in place of a number


@dataclass(frozen=True)
class Table:
    """A missing cell is None. The rows can be read once, and a subject's are together."""

    trial_id: str
    title: str
    created: datetime
    name: str  # lower-case letters, digits and hyphens
    label: str
    columns: Sequence[Column]
    rows: Iterable[Sequence[Any]]
    subject: str | None = None  # the column that says whose row it is, if rows are patients'
    repeats: bool = False  # whether a subject may have several rows

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


def iso(value: date) -> str:
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else value.isoformat()
