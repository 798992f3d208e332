"""Exports of an EDC, in which a patient's data are spread over the rows of events and repeats."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from app.errors import Fault
from app.exchange.codings import is_missing, plain
from app.exchange.delimited import Row
from app.exchange.readers import Table
from app.models import folded, header_key

ANY, LAST, NONE = "any", "last", "none"  # in place of an event's name

# REDCap's own columns, in raw and in labelled exports. They follow the record's identifier.
_EVENT = "redcapeventname", "eventname"
_INSTRUMENT = "redcaprepeatinstrument", "repeatinstrument"
_INSTANCE = "redcaprepeatinstance", "repeatinstance"
_GROUP = "redcapdataaccessgroup", "dataaccessgroup"
REDCAP_HEADINGS = {*_EVENT, *_INSTRUMENT, *_INSTANCE, *_GROUP, "recordid", "complete?"}

_CHECKBOX = re.compile(r"(\w+?)___(\w+)|(.+?)\s*\(choice=(.*)\)", re.DOTALL)
# An “arm” of REDCap is a schedule of events, and no treatment.
_SCHEDULE = re.compile(r"_arm_\d+[a-z]?$| \(arm \d+: .*\)$")


@dataclass(frozen=True)
class Records:
    """Where an export keeps what."""

    source: str
    record: int | None  # unknown if the columns have been moved since the export
    event: int | None = None
    repeat: int | None = None
    site: int | None = None
    own: frozenset[int] = frozenset()  # the columns that only say which row it is

    @property
    def spread(self) -> bool:
        return self.event is not None or self.repeat is not None


def records_of(table: Table) -> Records | None:
    if table.format == "odm":
        return Records("CDISC ODM", 0, 1, 2, 3, frozenset({0, 1, 2, 3}))
    names = table.header[1]
    keys = [*map(header_key, names)]

    def column(headings: tuple[str, str]) -> int | None:
        return next((keys.index(key) for key in headings if key in keys), None)

    event, instrument, repeat, site = map(column, (_EVENT, _INSTRUMENT, _INSTANCE, _GROUP))
    own = frozenset(i for i in (event, instrument, repeat) if i is not None)
    last = next(filter(None, reversed(names)), "").lower()
    marked = "recordid" in keys or last.endswith(("_complete", "complete?"))
    # A table of one's own may have an “Event name” too, but hardly in second place.
    if not (marked or repeat is not None or site is not None or _EVENT[0] in keys or event == 1):
        return None
    first = next((i for i, key in enumerate(keys) if key), 0)
    in_place = min(own, default=first + 1) == first + 1 and first != site
    record = keys.index("recordid") if "recordid" in keys else first if in_place else None
    return Records("REDCap", record, event, repeat, site, own)


def is_checkbox(heading: str) -> bool:
    return _CHECKBOX.fullmatch(heading) is not None


def with_checkboxes(table: Table) -> Table:
    """Adds a column for each field of checkboxes, which holds the choices that are ticked."""
    top, names = table.header
    boxes: dict[str, dict[int, str]] = {}
    for i, name in enumerate(names):
        if found := _CHECKBOX.fullmatch(name):
            boxes.setdefault(found[1] or found[3], {})[i] = found[2] or found[4]
    keys = {*map(header_key, names)}
    boxes = {name: each for name, each in boxes.items() if header_key(name) not in keys}
    if not boxes:
        return table
    width, filled = len(names), max(i for i, name in enumerate(names) if name) + 1
    unticked = {"", "0", "unchecked"}

    def rows() -> Iterator[Row]:
        for number, cells in table.rows:
            if len(cells) < filled or any(cells[width:]):
                yield number, cells[:1]  # ragged, and so refused
                continue
            ticked = (
                " + ".join(code for i, code in each.items() if cells[i].lower() not in unticked)
                for each in boxes.values()
            )
            yield number, [*cells[:width], *[""] * (width - len(cells)), *ticked]

    return replace(table, header=(top, [*names, *boxes]), rows=rows())


@lru_cache(4096)
def event_name(text: str) -> str:
    return _SCHEDULE.sub("", folded(text))


@dataclass
class Joiner:
    """Makes one row of a record's rows; or, if `long`, one for each that has a measurement.

    A row is the record, the event, the `details` and then the `measured` cells.
    """

    details: Sequence[str]
    measured: Sequence[str]
    long: bool
    varying: Sequence[str]  # the fields that could well be collected at several events
    chosen: Mapping[str, str]  # by field, an event or one of the words for it
    faults: list[Fault] = field(default_factory=list)
    events: dict[str, list[str]] = field(default_factory=dict)  # those at which a field has values

    def join(self, rows: list[Row]) -> list[Row]:
        """Without the record and the event."""
        fields = [*self.details, *self.measured]
        for i, name in enumerate(fields, 2):
            if name in self.varying:
                found = (event_name(cells[1]) for _, cells in rows if not is_missing(cells[i]))
                self.events[name] = [*dict.fromkeys(found)]
                self._check(name)
        if self.faults:
            return []
        records: dict[str, list[Row]] = {}
        for row in rows:
            records.setdefault(row[1][0], []).append(row)
        return [row for record in records.values() for row in self._joined(record)]

    def _check(self, name: str) -> None:
        events, choice = self.events[name], self.chosen.get(name)
        listed = ", ".join(each[:40] for each in events[:20])
        if choice is None and len(events) > 1:
            advice = f"Say which in events, as in {name}:{events[-1][:40]}, or {ANY} or {LAST}."
            self.faults.append(Fault(name, f"Has values at several events ({listed}). {advice}"))
        elif choice and events and event_name(choice) not in {*events, ANY, LAST, NONE}:
            absent = f"Has no value at “{choice[:64]}”, but at {listed}."
            self.faults.append(Fault(name, f"{absent} If none is due yet, give {name}:{NONE}."))

    def _joined(self, rows: list[Row]) -> Iterator[Row]:
        start = 2 + len(self.details)
        details = [self._value(rows, i, name)[1] for i, name in enumerate(self.details, 2)]
        if self.long:
            measured = [(n, details + cells[start:]) for n, cells in rows if cells[-1]]
            yield from measured or [(rows[0][0], details + [""] * len(self.measured))]
            return
        if self.measured and self.chosen.get(self.measured[0]) == LAST:
            # A time and its event belong together.
            rows = [row for row in rows if not all(map(is_missing, row[1][start:]))][-1:] or rows
        values = [self._value(rows, i, name) for i, name in enumerate(self.measured, start)]
        number = next((number for number, text in values if text), rows[0][0])
        yield number, details + [text for _, text in values]

    def _value(self, rows: list[Row], i: int, name: str) -> tuple[int, str]:
        choice = event_name(self.chosen.get(name, ANY))
        if choice not in {ANY, LAST}:
            rows = [row for row in rows if event_name(row[1][1]) == choice]
        given = [(number, cells[i]) for number, cells in rows if cells[i]]
        if len(given) < 2:
            return given[0] if given else (0, "")
        given = [each for each in given if not is_missing(each[1])] or given
        first = given[-1 if choice == LAST else 0]
        other = next((each for each in given if plain(each[1]) != plain(first[1])), None)
        if other and choice != LAST:
            advice = f" To take the last, give {name}:{LAST} in events." * (name in self.varying)
            differs = f"Differs from row {first[0]}, which is also for “{rows[0][1][0][:64]}”."
            self.faults.append(Fault(name, differs + advice, other[0]))
        return first
