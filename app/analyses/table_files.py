"""Reading a table whose columns are not known beforehand."""

import re

from app.analyses.dataset import Column, Dataset
from app.analyses.limits import LONGEST_TEXT, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TABLE_BYTES
from app.errors import Fault, Invalid
from app.exchange.codings import SUMMARIES, DecimalMarks, is_missing
from app.exchange.readers import read_table
from app.models import folded, header_key

_MOST_FAULTS = 100
_WORD = re.compile(r"[^;\t|]*")
_LETTER = re.compile(r"(?<![\d.,])[^\W\d_]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")


def _headings(cells: list[str]) -> int:
    """A cell that holds another delimiter shows that the wrong one is being tried."""
    return sum(1 for cell in cells if _WORD.fullmatch(cell) and _LETTER.search(cell))


def read_dataset(data: bytes) -> tuple[Dataset, int]:
    """And the row of its headings."""
    if len(data) > MAX_TABLE_BYTES:
        raise Invalid.at("file", f"This is past the limit of {MAX_TABLE_BYTES >> 20} MB.")
    source = read_table(data, _headings)
    if source.format == "odm":
        raise Invalid.at("file", "An ODM file has no single table. Give a CSV file or a workbook.")
    if source.rivals:
        sheets = ", ".join(source.rivals)
        raise Invalid.at("file", f"Several sheets hold such a table ({sheets}). Keep only one.")
    (top, header), rows = source.header, source.rows
    names = _names(top, header)
    most = min(MAX_ROWS, MAX_CELLS // len(names))
    numbers, table, faults = [], [], []
    for number, cells in rows:
        # A stray or missing delimiter shifts values into the wrong columns.
        if any(cells[len(names) :]) or len(cells) < len(names):
            message = f"Has {len(cells)} values, where the headings in row {top} have {len(names)}."
            faults.append(Fault("file", message, number))
            if len(faults) == _MOST_FAULTS:
                break
        numbers.append(number)
        table.append(cells[: len(names)])
        if len(table) > most:
            raise Invalid.at("file", f"With {len(names)} columns, the limit is {most:,} rows.")
    if faults:
        raise Invalid.of(faults)
    if not table:
        raise Invalid.at("file", "There are no rows below the headings.")
    if folded(next(filter(None, table[-1]))).rstrip(":") in SUMMARIES:
        raise Invalid.of([Fault("file", "This sums up the others. Remove it.", numbers[-1])])
    columns = []
    for name, heading, texts in zip(names, header, zip(*table, strict=True), strict=False):
        if heading and heading in texts:
            message = (
                f"“{heading}” is here too, though row {top} was taken for the headings. "
                "Give the table one row of headings, with a name for every column."
            )
            raise Invalid.of([Fault("file", message, numbers[texts.index(heading)])])
        if _CONTROL.search("".join((name, *texts))):
            raise Invalid.at("file", "It holds control characters. Save the table as CSV.")
        kept = ["" if is_missing(t) else t for t in texts]
        if heading or any(kept):
            columns.append(Column(name, kept))
    _check_decimal_marks(numbers, columns)
    return Dataset("row", numbers, columns), top


def _check_decimal_marks(rows: list[int], columns: list[Column]) -> None:
    numeric = {column.name: column.cells for column in columns if column.is_numeric}
    marks = DecimalMarks([*numeric])
    for row, *cells in zip(rows, *numeric.values(), strict=True):
        marks.note(row, dict(zip(numeric, cells, strict=True)))
    if faults := marks.faults():
        raise Invalid.of(faults)


def _names(row: int, header: list[str]) -> list[str]:
    if not _headings(header):
        raise Invalid.at("file", "No row of headings was found. Name each column in the first row.")
    width = max(i for i, name in enumerate(header) if name) + 1
    if width > MAX_COLUMNS:
        raise Invalid.at("file", f"{width:,} columns are past the limit of {MAX_COLUMNS}.")
    names = [
        " ".join(name.split())[:LONGEST_TEXT].strip() or f"column {i}"
        for i, name in enumerate(header[:width], 1)
    ]
    keys = [header_key(name) for name in names]
    for name, key in zip(names, keys, strict=True):
        if keys.count(key) > 1:
            raise Invalid.of([Fault("file", f"Several columns are named “{name}”.", row)])
    return names
