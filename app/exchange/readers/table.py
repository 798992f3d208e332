"""What every reader gives: a header, and rows of text below it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple

from app.exchange.delimited import Row

Format = Literal["csv", "xlsx", "odm"]
Score = Callable[[list[str]], int]  # how much a row looks like the header

_HEADER_WITHIN = 50
LONGEST_HEADING = 500


@dataclass(frozen=True)
class Table:
    format: Format
    header: Row
    rows: Iterator[Row]
    sheet: str | None = None
    sheets: Sequence[str] = ()
    rivals: Sequence[str] = ()  # if several sheets could be meant, all of those
    # By column: other names that the file gives it, and what the file says that its codes mean.
    aliases: Mapping[int, Sequence[str]] = field(default_factory=dict)
    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    notes: Sequence[str] = ()


class Candidate(NamedTuple):
    merit: tuple[int, int]
    row: Row


def likeliest_header(rows: Iterable[Row], score: Score) -> Candidate | None:
    """The first row near the top with the highest score, or else the fullest: not a title."""
    best = None
    for number, cells in islice(rows, _HEADER_WITHIN):
        headings = [cell[:LONGEST_HEADING] for cell in cells]
        filled = [*filter(None, headings)]
        found = score(filled)
        merit = found, 0 if found else len(filled)
        if best is None or merit > best.merit:
            best = Candidate(merit, (number, headings))
    return best
