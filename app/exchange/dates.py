"""Dates as files write them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from datetime import date

from app.errors import Invalid
from app.exchange.choices import DateOrder
from app.exchange.codings import is_missing
from app.models import folded

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_TIME = r"(?:[t, ]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d(?::?\d\d)?)?)?"
_GAP = r"[-/., ]*"
_EITHER = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}){_TIME}", re.ASCII)
_PLAIN = [
    re.compile(pattern + _TIME, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?{_GAP}(?P<month>[a-z]{{3,9}}){_GAP}(?P<year>\d{{4}})",
        rf"(?P<month>[a-z]{{3,9}}){_GAP}(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{{4}})",
    )
]


def _either(text: str) -> tuple[int, int, int] | None:
    found = _EITHER.fullmatch(folded(text))
    return (int(found[1]), int(found[2]), int(found[3])) if found else None


def evident_order(texts: Iterable[str]) -> DateOrder | None:
    """A column shows its order if some date fits only that one, and none only the other."""
    parts = [*filter(None, map(_either, texts))]
    day_first, month_first = (any(each[i] > 12 for each in parts) for i in (0, 1))
    return None if day_first == month_first else "day_first" if day_first else "month_first"


def needs_order(text: str) -> bool:
    parts = _either(text)
    return parts is not None and parts[0] != parts[1]


def read_date(text: str, order: DateOrder | None, field: str = "enrolled_on") -> date | None:
    """A time of day is dropped."""
    if is_missing(text):
        return None
    if parts := _either(text):
        if order is None and needs_order(text):
            raise Invalid.at(
                field,
                f"The file does not show whether dates such as “{text}” have the day or the month "
                "first. Say which in dates, as day_first or month_first.",
            )
        day, month, year = parts
        day, month = (month, day) if order == "month_first" else (day, month)
    elif found := next(filter(None, (form.fullmatch(folded(text)) for form in _PLAIN)), None):
        day, year, name = int(found["day"]), int(found["year"]), found["month"]
        month = int(name) if name.isdigit() else _MONTH.get(name, 0)
    else:
        advice = "Write it with the year in full, such as 2024-03-31."
        raise Invalid.at(field, f"“{text[:64]}” is not a date. {advice}")
    try:
        if year >= 1900:
            return date(year, month, day)
    except ValueError:
        pass
    read = f", read {order.replace('_', ' ')}," if parts and order else ""
    raise Invalid.at(field, f"“{text[:64]}”{read} is no day since 1900.")
