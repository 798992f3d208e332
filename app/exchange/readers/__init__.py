"""Reading a file as a table of text. Its format is told from its bytes, never from its name."""

from app.errors import Invalid
from app.exchange.delimited import DELIMITERS, decode, split
from app.exchange.readers.odm import is_xml, read_odm
from app.exchange.readers.table import Format, Score, Table, likeliest_header
from app.exchange.readers.workbook import read_workbook
from app.limits import MAX_UPLOAD_BYTES

__all__ = ["Format", "Table", "read_table"]

_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"HEADER RECORD*******": "a SAS transport file",
}
_TOP = 1_000_000  # characters, within which the header lies


def read_table(data: bytes, score: Score, sheet: str = "", enough: int | None = None) -> Table:
    """The header is found by `score`. A sheet that scores `enough` rivals the best one."""
    if len(data) > MAX_UPLOAD_BYTES:
        raise Invalid.at("file", f"This is past the limit of {MAX_UPLOAD_BYTES >> 20} MB.")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, score, sheet, enough)
    for start, what in _OTHERS.items():
        if data.startswith(start):
            raise Invalid.at("file", f"This is {what}. Save the table as CSV or xlsx.")
    if sheet:
        raise Invalid.at("sheet", "This file is no workbook, and has no sheets.")
    return read_odm(data) if is_xml(data) else _read_text(decode(data, legacy=True), score)


def _read_text(text: str, score: Score) -> Table:
    tried = {d: likeliest_header(split(text[:_TOP], d, strict=False), score) for d in DELIMITERS}
    found = {delimiter: header for delimiter, header in tried.items() if header}
    if not found:
        next(split(text, ",", strict=True), None)  # names the fault, if that is the cause
        raise Invalid.at("file", "The file is empty.")
    delimiter = max(found, key=lambda each: found[each].merit)
    header = found[delimiter].row
    rows = (row for row in split(text, delimiter, strict=True) if row[0] > header[0])
    return Table("csv", header, rows)
