"""Which visit a column's heading names. A number in it is a time, and never a visit's number."""

import re
from typing import NamedTuple

from app.design import LongitudinalOutcome
from app.errors import Invalid
from app.exchange.headers import Header
from app.models import folded

_SHORT = {"days": "d", "weeks": "wks?|w", "months": "mos?|m", "years": "yrs?|y"}
# A hyphen after a space would be a minus sign.
_GAP = r"(?:[ _]*|[.-])"


class _Heading(NamedTuple):
    time: float
    has_unit: bool


class VisitHeadings:
    """Such as `2`, `t2`, `value_2`, `week 2`, `2 weeks` or `Weight, week 2 (kg)`."""

    def __init__(self, outcome: LongitudinalOutcome) -> None:
        self._visits = outcome.visits
        unit = f"{outcome.time_unit}?|{_SHORT[outcome.time_unit]}"
        what = f"value|outcome|{re.escape(_unbracketed(outcome.name))}"
        self._pattern = re.compile(
            rf"(?:(?:{what}),?{_GAP}(?:at )?)?(?:(?:(?P<before>{unit})|time|t){_GAP})?"
            rf"(?P<time>[0-9]{{1,9}}(?:[.,][0-9]+)?)(?:{_GAP}(?P<after>{unit}))?"
            rf"(?:{_GAP}(?:{what}))?(?: {re.escape(_unbracketed(outcome.unit))})?"
        )

    def read(self, heading: str) -> _Heading | None:
        found = self._pattern.fullmatch(_unbracketed(heading[:300]))
        if found is None:
            return None
        time = float(found["time"].replace(",", "."))
        return _Heading(time, bool(found["before"] or found["after"]))

    def find(self, header: Header, mapped: dict[str, _Heading]) -> dict[int, int]:
        """The column of each visit that has one. `mapped` are the user's keys that name visits."""
        visits, columns = self._visits, dict[int, int]()
        trusted = len(mapped) < len(visits.times)
        for key, (time, _) in mapped.items():
            if time not in visits.times:
                raise Invalid.at("columns", f"“{key}” is not a visit's time ({visits.listed}).")
            if visits.at(time) in columns:
                raise Invalid.at("columns", f"{visits.name(visits.at(time))} is given twice.")
            if found := header.find(key, optional=True):
                columns[visits.at(time)] = found[key]
            # Once `t1` is said to be week 0, `t2` is no longer plainly week 2.
            own = self.read(header.mapping[key])
            trusted &= own is None or own.time == time
        return columns | self._by_heading(header, set(columns)) if trusted else columns

    def _by_heading(self, header: Header, mapped: set[int]) -> dict[int, int]:
        visits, columns = self._visits, dict[int, int]()
        read = {i: found for i, name in header.left.items() if (found := self.read(name))}
        for position, (time, _) in read.items():
            name, visit = header.names[position], visits.at(time)
            if time not in visits.times:
                header.refuse(name, f"No visit is at this time ({visits.listed}). {self.advice}")
            elif visit in columns:
                twice = f"Duplicate visit: “{header.names[columns[visit]]}” is also"
                header.refuse(name, f"{twice} for {visits.name(visit).lower()}. {self.advice}")
            elif visit not in mapped:
                columns[visit] = header.take(position)
        if not mapped and not header.faults and self._may_be_counting([*read.values()]):
            either = f"This could be a time in {visits.unit}, or count the visits."
            header.refuse(header.names[max(read)], f"{either} {self.advice}")
        return columns

    def _may_be_counting(self, headings: list[_Heading]) -> bool:
        times = sorted(each.time for each in headings)
        counts = any(times == [*range(first, first + len(times))] for first in (0, 1))
        plain = not any(each.has_unit for each in headings)
        return plain and counts and tuple(times) != self._visits.times[: len(times)]

    @property
    def advice(self) -> str:
        first, second = self._visits.times[:2]
        return f"Name each visit's column in columns, as in {first:.12g}:NAME,{second:.12g}:NAME."


def _unbracketed(text: str) -> str:
    return folded(re.sub(r"[()\[\]]", " ", text))
