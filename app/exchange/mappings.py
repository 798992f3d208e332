"""How a file is read, set out for a person to confirm: its columns, and what its codes mean."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice

from pydantic import Field

from app.design import LongitudinalOutcome
from app.design.outcomes.base import WithEvent
from app.design.outcomes.visits import MISSED
from app.errors import Invalid
from app.exchange.cell_readers import MISSING, date_order, detail_reader, names_visits, visit_reader
from app.exchange.choices import DateOrder
from app.exchange.codings import BinaryCoding, is_missing, plain, read_number, unescaped
from app.exchange.dates import needs_order
from app.exchange.patient_tables import PatientTable, levels_of
from app.exchange.proposals import chosen_columns, visit_keys
from app.exchange.readers import Format
from app.exchange.records import event_name
from app.models import Output, folded

_MOST_CODES = 30  # of one field: with more, it is the wrong column
_LONGEST_CODE = 200
_LABELS = {"patient_id": "Patient", "arm": "Arm", "site": "Site", "enrolled_on": "Enrolled on"}


class MappedCode(Output):
    text: str
    rows: int
    meaning: str | None = Field(description="One of the field's `meanings`, or null if unknown.")


class MappedField(Output):
    field: str = Field(description="Its name in the options.")
    label: str
    required: bool
    column: str | None
    examples: list[str] = []
    events: list[str] = Field([], description="Those at which it has values, in an EDC's export.")
    event: str | None = Field(None, description="The one that was chosen, or any, last or none.")
    codes: list[MappedCode] = Field([], description="Texts that are not the design's own words.")
    meanings: dict[str, str] = Field({}, description="What a code can stand for, with its label.")
    is_number: bool = False


class FileMapping(Output):
    format: Format
    source: str | None = Field(description="The system or standard, if it is an EDC's export.")
    sheet: str | None
    sheets: list[str]
    header_row: int | None
    headings: list[str]
    fields: list[MappedField]
    visits: list[MappedField] = Field(description="If `wide`, in place of `time` and `value`.")
    wide: bool
    repeats: bool = Field(description="Whether a patient's data may be spread over several rows.")
    doubtful_date: str | None = Field(description="One whose reading depends on `dates`.")
    dates: DateOrder | None
    options: dict[str, str] = Field(description="The query that imports the file in this way.")


def mapping_of(source: PatientTable) -> FileMapping:
    table, design, outcome = source.table, source.design, source.design.outcome
    readable = not (source.header.faults or table.rivals)
    describer, columns = _Describer(source, readable), chosen_columns(source)
    labels = _LABELS | {"time": "Time", outcome.columns[-1]: outcome.name}
    fields = [
        describer.field(name, labels.get(name, name), required, columns.get(name))
        for name, required in (source.fields | dict.fromkeys(outcome.columns, True)).items()
    ]
    visits = [
        MappedField(
            field=key, label=outcome.visits.name(i), required=False, column=columns.get(key)
        )
        for i, key in enumerate(visit_keys(design))
        if outcome.visits
    ]
    days = source.cells.details.get("enrolled_on", []) if readable else []
    return FileMapping(
        format=table.format,
        source=source.records.source if source.records else None,
        sheet=table.sheet,
        sheets=[*table.sheets],
        header_row=source.header.number or None,
        headings=[*source.header.references.values()],
        fields=fields,
        visits=visits,
        wide=source.layout.visit_columns is not None,
        repeats=bool(source.records and source.records.spread),
        doubtful_date=next(filter(needs_order, dict.fromkeys(days)), None),
        dates=date_order(source) if readable else source.choices.dates,
        options=source.choices.as_options(),
    )


class _Describer:
    def __init__(self, source: PatientTable, readable: bool) -> None:
        self._source, self._outcome = source, source.design.outcome
        self._cells = source.cells if readable else None

    def _texts(self, name: str) -> Iterable[str]:
        cells, layout = self._cells, self._source.layout
        if cells is None:
            return ()
        if name == self._outcome.columns[-1]:
            return chain.from_iterable(cells.measured[each] for each in layout.coded)
        if name == "time" and names_visits(self._source):
            pairs = zip(cells.measured["time"], cells.measured["value"], strict=True)
            return (event_name(event) for event, value in pairs if not is_missing(value))
        return cells.details.get(name) or cells.measured.get(name, ())

    def field(self, name: str, label: str, required: bool, column: str | None) -> MappedField:
        counts = Counter(text for text in self._texts(name) if text)
        meanings, codes = self._codes(name, counts) if counts else ({}, iter(()))
        return MappedField(
            field=name,
            label=label,
            required=required,
            column=column,
            examples=[text[:40] for text in islice(counts, 3)],
            events=self._cells.events.get(name, [])[:200] if self._cells else [],
            event=event_name(self._source.events.get(name, "")) or None,
            codes=[*islice(codes, _MOST_CODES)],
            meanings=meanings,
            is_number=bool(meanings) and {*meanings} <= {MISSING, MISSED},
        )

    def _codes(
        self, name: str, counts: Counter[str]
    ) -> tuple[dict[str, str], Iterator[MappedCode]]:
        source, outcome, unknown = self._source, self._outcome, {MISSING: "Not known"}
        if name == outcome.columns[-1]:
            if isinstance(outcome, WithEvent):
                meanings = {"1": outcome.event_label, "0": outcome.no_event_label}
                return meanings | unknown, self._event_codes(outcome, counts)
            missed = {MISSED: "Visit missed"} if outcome.visits else {}
            return unknown | missed, _number_codes(counts, source.choices.codes, missed)
        if name == "time" and isinstance(outcome, LongitudinalOutcome) and names_visits(source):
            keys, read, visits = (
                visit_keys(source.design),
                visit_reader(source, outcome),
                outcome.visits,
            )
            times = {key: visits.name(i) for i, key in enumerate(keys)}
            found = _coded(
                counts, lambda text: keys[visits.at(float(t))] if (t := read(text)) else MISSING
            )
            return times | {MISSING: "Leave out"}, found
        if name not in source.recodable or name == "time":
            return {}, iter(())
        if (levels := levels_of(source.design).get(name)) is None:
            return unknown, _number_codes(counts, source.choices.values.get(name, {}), {})
        own, level = {*map(folded, levels)}, detail_reader(source, name)
        stated = {*map(plain, source.choices.values.get(name, {}))}
        others = {
            text: rows
            for text, rows in counts.items()
            if plain(text) in stated or not (folded(unescaped(text)) in own or is_missing(text))
        }
        meanings = {each: each for each in levels} | ({} if source.fields[name] else unknown)
        return meanings, _coded(others, lambda text: str(level(text) or MISSING))

    def _event_codes(self, outcome: WithEvent, counts: Counter[str]) -> Iterator[MappedCode]:
        stated = {plain(text): to for text, to in self._source.choices.codes.items()}
        given = {text: rows for text, rows in counts.items() if not is_missing(text)}
        present, usual = {*map(plain, given)}, BinaryCoding(outcome, {})
        # Beside a 2, a 1 may well mean no. So may the box of a form that is still empty.
        doubtful = {"1"} if "2" in present else set()
        given |= dict.fromkeys(doubtful - present, 0)
        doubtful |= {"0", "unchecked"} if self._source.unticked_is_open else set()

        def meaning(text: str) -> str | None:
            if plain(text) in stated or plain(text) in doubtful:
                return stated.get(plain(text))
            value = usual.read(text)
            return MISSING if value is None else str(value)

        return _coded(given, meaning)


def _number_codes(
    counts: Mapping[str, int], codes: Mapping[str, str], words: Mapping[str, str]
) -> Iterator[MappedCode]:
    stated = {plain(text): to for text, to in codes.items()}

    def is_code(text: str) -> bool:
        with suppress(Invalid):
            read_number(text, "", frozenset())
            return bool(stated) and plain(text) in stated
        return plain(text) not in words

    others = islice((text for text in counts if is_code(text)), _MOST_CODES)
    return _coded({text: counts[text] for text in others}, lambda text: stated.get(plain(text)))


def _coded(counts: Mapping[str, int], read: Callable[[str], str | None]) -> Iterator[MappedCode]:
    """Spellings that are read alike count as one."""
    spellings: dict[str, list[str]] = {}
    for text in counts:
        if len(text) <= _LONGEST_CODE:
            spellings.setdefault(plain(text), []).append(text)
    for key in sorted(spellings):
        texts, meaning = spellings[key], None
        with suppress(Invalid):
            meaning = read(texts[0])
        yield MappedCode(text=texts[0], rows=sum(counts[text] for text in texts), meaning=meaning)
