"""Reading delimited text as people and spreadsheets save it."""

import codecs
import csv
import re
from collections.abc import Iterator

from app.errors import Fault, Invalid
from app.limits import MAX_FILE_COLUMNS, MAX_FILE_ROWS

Row = tuple[int, list[str]]  # the number that a spreadsheet would show, and the cells

DELIMITERS = ",;\t|"
_LONGEST_ROW = 1_000_000  # characters
_GLANCE = 10_000  # rows
_LINE = re.compile(rf"[^\r\n]{{1,{_LONGEST_ROW + 1}}}(?:\r\n?|\n)?|\r\n?|\n")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(data: bytes, *, legacy: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark. `legacy` allows Windows-1252 too."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if not encoding and max(even, odd) > min(len(data), 400) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    # Any valid UTF-8 beyond ASCII shows that bad bytes are damage, and not a code page.
    if not encoding and legacy and data.decode(errors="ignore").isascii():
        encoding = "cp1252"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"The encoding of line {line} is not recognised. Save the file in UTF-8."
        raise Invalid.at("file", message) from error


def split(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    """The rows that hold anything. Unless `strict`, only those near the top and before a fault."""
    number = size = 0

    def lines() -> Iterator[str]:
        nonlocal size
        for line in map(re.Match.group, _LINE.finditer(text)):
            if (size := size + len(line)) > _LONGEST_ROW:
                raise csv.Error(f"a row is past the limit of {_LONGEST_ROW:,} characters")
            yield line

    # Strictly, an unclosed quotation mark is an error; else it would swallow the rows after it.
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for number, cells in enumerate(reader, 1):
            size = 0
            if number > _GLANCE and not strict:
                return
            if number > MAX_FILE_ROWS or len(cells) > MAX_FILE_COLUMNS:
                most = f"{MAX_FILE_ROWS:,} rows or {MAX_FILE_COLUMNS:,} columns"
                raise Invalid.of([Fault("file", f"This is past the limit of {most}.", number)])
            cells = [*map(str.strip, cells)]
            if any(cells):
                yield number, cells
    except csv.Error as error:
        if strict:
            message = f"Cannot be read as CSV ({error}). Check its quotation marks."
            raise Invalid.of([Fault("file", message, number + 1)]) from error
