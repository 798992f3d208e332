"""A file seen through a design: which column holds each field, and the text in it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from app.design import Design
from app.design.strata import PATIENT_FIELDS
from app.errors import Fault, Invalid
from app.exchange.choices import Choices
from app.exchange.codings import plain
from app.exchange.delimited import Row
from app.exchange.headers import Header
from app.exchange.layouts import LAYOUTS, Layout
from app.exchange.readers import read_table
from app.exchange.records import (
    REDCAP_HEADINGS,
    Joiner,
    is_checkbox,
    records_of,
    with_checkboxes,
)
from app.limits import MAX_FILE_ROWS
from app.models import folded, header_key

# Reading on would only cost memory: something is wrong with the whole file.
MOST_FAULTS = 1000
# Headings that are proposed for a field, but never taken for it unconfirmed.
LIKELY = {
    "patient_id": "id patient subject subjectid usubjid subjid participant participantid studyid",
    "arm": "treatment treatmentarm treatmentgroup group rx trt allocation randomisation",
    "site": "centre center siteid hospital clinic",
    "enrolled_on": "dateenrolled enrolled enrolmentdate enrollmentdate randdate randomised",
    "outcome": "result response",
    "value": "result response score",
    "time": "days weeks months years followup visit",
    "event": "status",
}


@dataclass
class Cells:
    """The columns that are used, by field. A record's rows are joined."""

    numbers: list[int]
    details: dict[str, list[str]]
    measured: dict[str, list[str]]
    faults: list[Fault]
    events: dict[str, list[str]] = field(default_factory=dict)


def patient_fields(design: Design) -> dict[str, bool]:
    """The fields beside the outcome's, and whether each must have a column."""
    external = design.allocation.external
    fields = {"patient_id": True, "arm": external and len(design.arms) > 1}
    if design.sites:
        fields["site"] = external and len(design.sites) > 1
    if external:  # our own enrolments have their day
        fields["enrolled_on"] = False
    fields |= {factor.name: external for factor in design.strata}
    return fields | {covariate.name: False for covariate in design.covariates}


def levels_of(design: Design) -> dict[str, list[str]]:
    """The fields that hold one of a few names."""
    asked = {factor.name: factor.levels for factor in design.strata}
    asked |= {each.name: each.levels for each in design.covariates if each.levels}
    return {"arm": design.arms, "site": design.sites} | asked


class PatientTable:
    def __init__(self, data: bytes, design: Design, choices: Choices) -> None:
        """Raises if the file cannot be read at all. Other faults are gathered."""
        self.design, self.fields = design, patient_fields(design)
        choices = self._canonical(choices)
        needed = sum(self.fields.values()) + len(design.outcome.columns)
        table = read_table(data, self._score(choices), choices.sheet, needed)
        self.records = records_of(table)
        self.table = with_checkboxes(table) if self.records and table.format != "odm" else table
        self.faults: list[Fault] = []
        self._in_file = len(table.header[1])
        self.choose(choices)

    def _canonical(self, choices: Choices) -> Choices:
        """With the design's own spelling of each field."""
        outcome = self.design.outcome.columns
        names = {header_key(name): name for name in (*PATIENT_FIELDS, *self.fields, *outcome)}
        if "value" in outcome:
            names["outcome"] = "value"
        renamed = {
            part: {names.get(header_key(k), k): v for k, v in getattr(choices, part).items()}
            for part in ("columns", "values", "events")
        }
        return choices.model_copy(update=renamed)

    def _score(self, choices: Choices) -> Callable[[list[str]], int]:
        fields = [*self.fields, *self.design.outcome.columns]
        spellings = [
            {header_key(choices.columns.get(name) or name), header_key(name)}
            | {*LIKELY.get(name, "").split()}
            | ({"outcome"} if name == "value" else set())
            for name in fields
        ]
        spellings += [{heading} for heading in REDCAP_HEADINGS]

        def score(cells: list[str]) -> int:
            keys = {header_key(cell) for cell in {*cells}}
            return sum(not keys.isdisjoint(each) for each in spellings)

        return score

    def choose(self, choices: Choices) -> None:
        """Find the columns again. This is possible until `cells` are read."""
        self.choices = self._canonical(choices)
        try:
            self._find(self.choices.codes)
        except Invalid as error:
            if error.faults[0].field != "codes":
                raise
            self._find({})
            self.faults += error.faults
        if self.table.rivals:
            sheets = ", ".join(self.table.rivals)
            self.faults = [Fault("sheet", f"Several sheets could be meant ({sheets}). Name one.")]

    def _find(self, codes: dict[str, str]) -> None:
        outcome, records, choices = self.design.outcome, self.records, self.choices
        usual = {"patient_id": records.record, "site": records.site} if records else {}
        if records and outcome.visits:
            usual["time"] = records.event
        places = {name: i for name, i in usual.items() if i is not None}
        self.header = header = Header(
            self.table.header, choices.columns, self.table.aliases, places
        )
        self.positions: dict[str, int] = {}
        for name, required in self.fields.items():
            self.positions |= header.find(name, optional=not required)
        self.layout: Layout = LAYOUTS[outcome.kind](outcome, header, codes)
        known = [*dict.fromkeys([*PATIENT_FIELDS, *header.fields])]
        for part, allowed in (
            ("columns", known),
            ("values", [*self.recodable]),
            ("events", [*self.varying]),
        ):
            unknown = [name for name in getattr(choices, part) if name not in allowed]
            if unknown and (part == "columns" or not header.faults):
                why = f"“{unknown[0]}” is not one of {', '.join(allowed)}."
                raise Invalid.at(part, why if allowed else "It does not apply to this file.")
        self.faults = [*header.faults]
        if self.unticked_is_open and {"0", "unchecked"}.isdisjoint(map(plain, codes)):
            why = "An unticked box is also what REDCap exports for a form that nobody filled in."
            advice = "Say what it means in codes, as in 1:1,0:0 or checked:1,unchecked:missing."
            self.faults.append(Fault("codes", f"{why} {advice}"))

    @property
    def unticked_is_open(self) -> bool:
        """Whether the outcome is a checkbox."""
        columns = (self.layout.positions.get(name) for name in self.layout.coded)
        names = (self.header.names[i] for i in columns if i is not None)
        return self.records is not None and any(map(is_checkbox, names))

    @property
    def recodable(self) -> list[str]:
        """The fields that `values` may speak of."""
        own = (name for name in self.fields if name not in {"patient_id", "enrolled_on"})
        return [*own, *["time"] * self.layout.is_long]

    @property
    def varying(self) -> list[str]:
        if not (self.records and self.records.spread):
            return []
        baseline = [name for name in self.fields if name not in PATIENT_FIELDS]
        return baseline + ([] if self.design.outcome.visits else [*self.design.outcome.columns])

    @property
    def ignored(self) -> list[str]:
        own = self.records.own if self.records else ()
        return [name for i, name in self.header.left.items() if i not in own and i < self._in_file]

    @cached_property
    def cells(self) -> Cells:
        faults: list[Fault] = []
        events: dict[str, list[str]] = {}
        positions = [*self.positions.values(), *self.layout.positions.values()]
        if self.records and self.records.spread:
            record, event = self.records.record, self.records.event
            record = self.positions["patient_id"] if record is None else record
            rows = [*self._rows([record, event or 0, *positions], MAX_FILE_ROWS, faults)]
            for number, cells in rows:
                cells[1] = "" if event is None else cells[1]
                if not cells[0] and len(faults) < MOST_FAULTS:
                    faults.append(Fault("file", "The record has no identifier.", number))
            joiner = self._joiner()
            rows = joiner.join([row for row in rows if row[1][0]])
            faults, events = faults + joiner.faults[:MOST_FAULTS], joiner.events
            kept: Iterable[Row] = rows
        else:
            kept = self._rows(positions, self.layout.most_rows, faults)
        # One flat list, since a list for each row keeps the garbage collector busy.
        numbers, flat = list[int](), list[str]()
        for number, cells in kept:
            numbers.append(number)
            flat += cells
        if len(numbers) > self.layout.most_rows:
            raise Invalid.at("file", self.layout.too_long)
        columns = (flat[i :: len(positions)] for i in range(len(positions)))
        details = {
            name: self._labelled(name, i, next(columns)) for name, i in self.positions.items()
        }
        measured = {
            name: self._labelled(name, i, next(columns))
            for name, i in self.layout.positions.items()
        }
        details["patient_id"] = _whole(details["patient_id"])
        return Cells(numbers, details, measured, faults, events)

    @property
    def events(self) -> dict[str, str]:
        """A time and its event come from the same place, unless each has its own."""
        chosen, outcome = self.choices.events, self.design.outcome.columns
        shared = [chosen[name] for name in outcome if name in chosen]
        return dict.fromkeys(outcome, shared[0]) | chosen if shared else chosen

    def _joiner(self) -> Joiner:
        measured, long = [*self.layout.positions], self.layout.is_long
        return Joiner([*self.positions], measured, long, self.varying, self.events)

    def _rows(self, positions: list[int], most: int, faults: list[Fault]) -> Iterator[Row]:
        names = self.header.names
        width = max(i for i, name in enumerate(names) if name or not i) + 1
        for count, (number, cells) in enumerate(self.table.rows):
            if count >= most:
                raise Invalid.at("file", self.layout.too_long)
            # A stray or missing delimiter shifts values into the wrong columns.
            if len(cells) != width and (len(cells) < width or any(cells[len(names) :])):
                sizes = f"{len(cells)} values, where the header has {width}"
                if len(names) > self._in_file:
                    sizes = "more or fewer values than the header"
                faults.append(Fault("file", f"Has {sizes}.", number))
                if len(faults) >= MOST_FAULTS:
                    return
            else:
                yield number, [cells[i] for i in positions]

    def _labelled(self, name: str, position: int, texts: list[str]) -> list[str]:
        """With the file's own words for its codes, unless a code is itself what is wanted."""
        labels, levels = self.table.labels.get(position), levels_of(self.design).get(name)
        is_event = name in self.layout.coded and name not in self.layout.numbers
        if not labels or not (levels or is_event):
            return texts
        stated = {*map(plain, self.choices.values.get(name, {}) if levels else self.choices.codes)}
        known = {*map(folded, levels or ())}
        words = {
            code: label
            for code, label in labels.items()
            if label
            and plain(code) not in stated
            and (folded(label) in known or folded(code) not in known)
        }
        return [words.get(text, text) for text in texts]


def _whole(identifiers: list[str]) -> list[str]:
    """A program that took them for numbers writes every one as 12.0."""
    if all(re.fullmatch(r"[1-9][0-9]*[.,]0", text) for text in identifiers):
        return [text[:-2] for text in identifiers]
    return identifiers
