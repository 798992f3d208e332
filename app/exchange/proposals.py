"""Proposing how to read a file: as the last one was, or by likely headings. A person confirms."""

from collections.abc import Mapping

from app.design import Design
from app.errors import Invalid
from app.exchange.choices import Choices
from app.exchange.patient_tables import LIKELY, PatientTable


def proposed_table(data: bytes, design: Design, stated: Choices, last: Choices) -> PatientTable:
    """What is `stated` stands. The rest comes from the `last` mapping, where that fits."""
    hints = Choices(columns=stated.columns or last.columns, sheet=stated.sheet or last.sheet)
    try:
        source = PatientTable(data, design, hints)
    except Invalid as error:
        if error.faults[0].field != "sheet" or stated.sheet:
            raise
        source = PatientTable(data, design, hints := Choices(columns=hints.columns))
    columns = source.choices.columns if stated.columns else _fitting(source, last.columns)
    source.choose(Choices(columns=columns))
    columns = columns | _likely(source)
    source.choose(Choices(columns=columns))
    # A code is remembered for a column, and means nothing in another.
    now = chosen_columns(source)
    same = {name for name, heading in last.columns.items() if now.get(name) == heading}
    source.choose(
        Choices(
            columns=columns,
            codes=stated.codes or (last.codes if same & {*coded_keys(source)} else {}),
            values=stated.values
            or {name: last.values[name] for name in same & {*last.values} & {*source.recodable}},
            events=stated.events
            or {name: last.events[name] for name in same & {*last.events} & {*source.varying}},
            dates=stated.dates or (last.dates if "enrolled_on" in same else None),
            sheet=hints.sheet,
            skip_unassigned=stated.skip_unassigned or last.skip_unassigned,
            overrun=stated.overrun,  # it is asked for with each file
        )
    )
    return source


def _fitting(source: PatientTable, columns: Mapping[str, str]) -> dict[str, str]:
    """That a field had no column is not carried over: this file may have one."""
    return {name: heading for name, heading in columns.items() if source.header.named(heading)}


def _likely(source: PatientTable) -> dict[str, str]:
    header, outcome = source.header, source.design.outcome
    references, taken, columns = header.references, set(header.taken), dict[str, str]()
    for name in header.fields:
        if name in source.positions or name in source.layout.positions or name in header.mapping:
            continue
        headings = [outcome.name] * (name == outcome.columns[-1]) + LIKELY.get(name, "").split()
        found = (i for heading in headings for i in header.named(heading) if i not in taken)
        if (position := next(found, None)) is not None:
            columns[name] = references[position]
            taken.add(position)
    return columns


def visit_keys(design: Design) -> list[str]:
    """The names by which `columns` knows the visits."""
    visits = design.outcome.visits
    return [f"{time:.12f}".rstrip("0").rstrip(".") for time in visits.times] if visits else []


def coded_keys(source: PatientTable) -> list[str]:
    """The names in `columns` of the fields that `codes` apply to."""
    wide = source.layout.visit_columns is not None
    return visit_keys(source.design) if wide else [source.design.outcome.columns[-1]]


def chosen_columns(source: PatientTable) -> dict[str, str]:
    """The heading of each field that has a column, however it was found."""
    layout, references = source.layout, source.header.references
    positions = layout.positions
    if layout.visit_columns is not None:
        keys = visit_keys(source.design)
        positions = {keys[i]: positions[heading] for i, heading in layout.visit_columns.items()}
    return {name: references.get(i, "") for name, i in (source.positions | positions).items()}
