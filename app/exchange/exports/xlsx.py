"""A table as a workbook (ECMA-376, SpreadsheetML).

openpyxl would round numbers to 16 digits, so that a value imported again could count as changed.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import chain, islice
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from app.errors import Conflict
from app.exchange.csv_out import FORMULA
from app.exchange.exports.markup import DECLARATION, FORBIDDEN, escaped
from app.exchange.exports.table import Table, Type, iso

# Excel's own limits.
SHEET_ROWS, CELL_LENGTH = 1_048_576, 32_767
_SHEET_BYTES = 1 << 30  # well short of needing ZIP64, which not every spreadsheet reads

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"
MEDIA_TYPE = f"{_TYPES}.sheet"

# Positions in `cellXfs`. A quoted cell stays text even after someone edits it.
_TEXT, _QUOTED, _HEADING, _DATE, _DATETIME = range(1, 6)
_STYLES = f"""<styleSheet xmlns="{_MAIN}">
<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/>
<numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss&quot; UTC&quot;"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border/></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="6"><xf numFmtId="0" fontId="0" xfId="0"/>
<xf numFmtId="49" fontId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="49" fontId="0" xfId="0" applyNumberFormat="1" quotePrefix="1"/>
<xf numFmtId="49" fontId="1" xfId="0" applyNumberFormat="1" applyFont="1"/>
<xf numFmtId="164" fontId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""

_EPOCH, _DAY = datetime(1899, 12, 30, tzinfo=UTC), timedelta(days=1)
_FIRST_DAY = date(1900, 3, 1)  # before it, spreadsheets disagree by a day
# ST_Xstring writes these as _xHHHH_, and so too an underscore that would be read as such a code.
_CODED = re.compile(rf"[\r{FORBIDDEN}]|_(?=x[0-9A-Fa-f]{{4}}_)")


def write(table: Table, file: IO[bytes]) -> None:
    """Rows that do not fit a sheet go on to the next."""
    rows = iter(table.rows)
    names: list[str] = []
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as book:
        waiting = [*islice(rows, 1)]
        while waiting or not names:
            names.append(f"{table.label} {len(names) + 1}" if names else table.label)
            with book.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as sheet:
                _write_sheet(table, chain(waiting, rows), sheet)
            waiting = [*islice(rows, 1)]
        for path, text in _parts(names):
            book.writestr(path, DECLARATION + text)


def _write_sheet(table: Table, rows: Iterator[Sequence[Any]], sheet: IO[bytes]) -> None:
    widths = (max(len(c.name) + 3, 25 if c.type is Type.DATETIME else 13) for c in table.columns)
    columns = "".join(
        f'<col min="{i}" max="{i}" width="{width}" customWidth="1"/>'
        for i, width in enumerate(widths, 1)
    )
    letters = [*map(_letters, range(len(table.columns)))]
    headings = (_text(f"{at}1", n, _HEADING) for at, n in zip(letters, table.names, strict=True))
    size = sheet.write(
        f'{DECLARATION}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{columns}</cols>"
        f'<sheetData><row r="1">{"".join(headings)}</row>'.encode()
    )
    for number, row in enumerate(rows, 2):
        pairs = zip(letters, row, strict=True)
        cells = [_cell(f"{at}{number}", value) for at, value in pairs if value is not None]
        size += sheet.write(f'<row r="{number}">{"".join(cells)}</row>'.encode())
        if number == SHEET_ROWS or size > _SHEET_BYTES:
            break
    sheet.write(b"</sheetData></worksheet>")


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _cell(place: str, value: Any) -> str:
    if isinstance(value, str):
        return _text(place, value, _QUOTED if FORMULA.match(value) else _TEXT)
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    if isinstance(value, datetime):
        days = (value.replace(microsecond=0) - _EPOCH) / _DAY
        return f'<c r="{place}" s="{_DATETIME}"><v>{days}</v></c>'
    if isinstance(value, date):
        if value < _FIRST_DAY:
            return _text(place, iso(value), _TEXT)
        return f'<c r="{place}" s="{_DATE}"><v>{(value - _EPOCH.date()).days}</v></c>'
    return f'<c r="{place}"><v>{value}</v></c>'


def _text(place: str, text: str, style: int) -> str:
    # Excel counts in units of UTF-16.
    if 2 * len(text) > CELL_LENGTH and len(text.encode("utf-16-le", "replace")) > 2 * CELL_LENGTH:
        raise Conflict(
            f"Cell {place} would be past a workbook's limit of {CELL_LENGTH:,} characters. "
            "Choose another format."
        )
    content = escaped(_CODED.sub(_code, text))
    kept = "" if text == text.strip() else ' xml:space="preserve"'
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t{kept}>{content}</t></is></c>'


def _code(match: re.Match[str]) -> str:
    return f"_x{ord(match[0]):04X}_"


def _parts(names: list[str]) -> Iterator[tuple[str, str]]:
    """What tells a spreadsheet where the sheets are."""
    sheets = "".join(
        f'<sheet name="{escaped(name)}" sheetId="{i}" r:id="rId{i}"/>'
        for i, name in enumerate(names, 1)
    )
    workbook = f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}"><sheets>{sheets}</sheets>'
    kinds = {f"worksheets/sheet{i + 1}.xml": "worksheet" for i in range(len(names))}
    kinds["styles.xml"] = "styles"
    overrides = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPES}.{kind}+xml"/>'
        for path, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    types = (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>'
    )
    yield "[Content_Types].xml", types
    yield "_rels/.rels", _relations({"xl/workbook.xml": "officeDocument"})
    yield "xl/workbook.xml", f"{workbook}</workbook>"
    yield "xl/_rels/workbook.xml.rels", _relations(kinds)
    yield "xl/styles.xml", _STYLES


def _relations(kinds: dict[str, str]) -> str:
    relations = "".join(
        f'<Relationship Id="rId{i}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for i, (path, kind) in enumerate(kinds.items(), 1)
    )
    namespace = f"{_SCHEMAS}/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{relations}</Relationships>'
