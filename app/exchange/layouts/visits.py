"""Measurements at visits: long, with a row for each, or wide, with a column for each visit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from app.design import LongitudinalOutcome
from app.design.outcomes.values import Measurement, Value
from app.design.outcomes.visits import MISSED
from app.errors import Fault, Invalid
from app.exchange.codings import number_codes, plain, read_number
from app.exchange.headers import Header
from app.exchange.layouts.base import Layout
from app.exchange.layouts.visit_headings import VisitHeadings
from app.limits import MAX_PATIENTS
from app.models import folded, header_key
from app.trials.import_rows import ImportRow, Place

MOST_MEASUREMENTS = 500_000  # in one file


def visits_layout(outcome: LongitudinalOutcome, header: Header, codes: dict[str, str]) -> Layout:
    headings = VisitHeadings(outcome)
    others = (key for key in header.mapping if key not in header.fields)
    mapped = {key: found for key in others if (found := headings.read(key))}
    if not mapped:
        named = {*header.mapping, *map(header_key, header.left.values())}
        value, time = named & {"value", "outcome"}, named & {"time", *_time_aliases(outcome)}
        if (value and (time or "time" in header.usual)) or not any(
            map(headings.read, header.left.values())
        ):
            layout = LongLayout(outcome, header, codes)
            if not (value or time):
                wide = f"Or give a column for each visit ({outcome.visits.listed})."
                header.refuse("file", f"{wide} {headings.advice}")
            return layout
    return WideLayout(outcome, header, codes, headings.find(header, mapped))


def _time_aliases(outcome: LongitudinalOutcome) -> tuple[str, str]:
    return outcome.time_unit[:-1], outcome.time_unit


class _VisitsLayout(Layout):
    too_long = (
        f"A file holds at most {MAX_PATIENTS:,} patients and {MOST_MEASUREMENTS:,} visits. "
        "Import it in parts."
    )

    def __init__(self, outcome: LongitudinalOutcome, codes: dict[str, str]) -> None:
        self._outcome, self._visits = outcome, outcome.visits
        self._missing, missed = number_codes(codes, "missing", MISSED)
        self._missed = missed | {MISSED}

    @property
    def coded(self) -> Sequence[str]:
        return [field for field in self.numbers if field != "time"]

    def _measurement(self, time: float, text: str, field: str) -> Measurement | None:
        """An empty cell says nothing."""
        if plain(text) in self._missed:
            return Measurement(self._visits.times[self._visits.at(time)] + 0.0, None)
        number = read_number(text, field, self._missing)
        if number is None:
            return None
        return Measurement(time, self._outcome.within_range(number, field))


class WideLayout(_VisitsLayout):
    def __init__(
        self,
        outcome: LongitudinalOutcome,
        header: Header,
        codes: dict[str, str],
        columns: dict[int, int],
    ) -> None:
        super().__init__(outcome, codes)
        self._headings = {visit: header.names[columns[visit]] for visit in sorted(columns)}
        self.positions = {heading: columns[visit] for visit, heading in self._headings.items()}
        self.visit_columns, self.numbers = self._headings, [*self.positions]
        self.most_rows = min(MAX_PATIENTS, MOST_MEASUREMENTS // max(len(columns), 1))

    def read(self, cells: Mapping[str, str]) -> Value | None:
        series, faults = [], []
        for visit, heading in self._headings.items():
            try:
                series.append(
                    self._measurement(self._visits.times[visit] + 0.0, cells[heading], heading)
                )
            except Invalid as error:
                faults += error.faults
        if faults:
            raise Invalid.of(faults)
        return [*filter(None, series)] or None

    def by_patient(self, rows: list[ImportRow]) -> tuple[list[ImportRow], list[Fault]]:
        return [
            row._replace(places={i: Place(row.row, name) for i, name in self._headings.items()})
            for row in rows
        ], []


class LongLayout(_VisitsLayout):
    numbers = ("time", "value")
    is_long = True
    most_rows = MOST_MEASUREMENTS

    def __init__(self, outcome: LongitudinalOutcome, header: Header, codes: dict[str, str]) -> None:
        super().__init__(outcome, codes)
        self.positions = header.find("time", *_time_aliases(outcome))
        self.positions |= header.find("value", "outcome")
        self._time = lru_cache(4096)(self._read_time)

    def _read_time(self, text: str) -> float | None:
        time = read_number(text, "time", frozenset())
        return None if time is None else self._visits.checked_time(time, "time")

    def read(self, cells: Mapping[str, str]) -> Value | None:
        time = self._time(cells["time"])
        measurement = self._measurement(time or 0.0, cells["value"], "value")
        if measurement and time is None:
            raise Invalid.at("time", f"Give the {self._visits.unit} from enrolment to this value.")
        return [measurement] if measurement else None

    def by_patient(self, rows: list[ImportRow]) -> tuple[list[ImportRow], list[Fault]]:
        groups: dict[str, list[ImportRow]] = {}
        for row in rows:
            groups.setdefault(folded(row.patient_id), []).append(row)
        faults: list[Fault] = []
        return [self._joined(group, faults) for group in groups.values()], faults

    def _joined(self, rows: list[ImportRow], faults: list[Fault]) -> ImportRow:
        first, visits = rows[0], self._visits
        given: dict[str, tuple[object, int]] = {}  # each detail, and the row that first gave it
        series, places = dict[int, Measurement](), dict[int, Place]()
        for row in rows:
            for field, detail in _details(row):
                earlier, number = given.setdefault(field, (detail, row.row))
                if earlier != detail:
                    differs = f"Differs from row {number}, which is also for “{first.patient_id}”."
                    faults.append(Fault(field, differs, row.row))
            for visit, each in visits.by_visit(row.outcome).items():
                if visit in series:
                    where = f" (row {places[visit].row}) of “{first.patient_id}”"
                    twice = visits.duplicate(each.time, series[visit].time, where)
                    faults.append(Fault("time", twice, row.row))
                else:
                    series[visit], places[visit] = each, Place(row.row, "value")
        return first._replace(
            arm=next((row.arm for row in rows if row.arm is not None), None),
            site=next((row.site for row in rows if row.site), None),
            strata={name: level for row in rows for name, level in row.strata.items()},
            enrolled_on=next((row.enrolled_on for row in rows if row.enrolled_on), None),
            covariates={name: value for row in rows for name, value in row.covariates.items()},
            outcome=visits.series(series.values()),
            places=places,
            rows=len(rows),
        )


def _details(row: ImportRow) -> Iterator[tuple[str, object]]:
    """Those that a patient's rows must agree on. An empty cell disagrees with nothing."""
    own = ("arm", row.arm), ("site", row.site), ("enrolled_on", row.enrolled_on)
    details = (*own, *row.strata.items(), *row.covariates.items())
    return ((field, detail) for field, detail in details if detail is not None)
