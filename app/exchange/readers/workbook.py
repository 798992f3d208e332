"""Reading an xlsx workbook (ECMA-376), one row at a time."""

import posixpath
import re
from collections import deque
from collections.abc import Iterator
from functools import lru_cache

from app.errors import Invalid
from app.exchange.delimited import Row
from app.exchange.readers.cell_formats import Shown, general, shown_as
from app.exchange.readers.markup import Attributes, past_limit
from app.exchange.readers.package import LocalNames, Package, damaged
from app.exchange.readers.table import Score, Table, likeliest_header
from app.limits import MAX_FILE_CELLS, MAX_FILE_COLUMNS, MAX_FILE_ROWS
from app.models import folded

# In the manner of #REF!, so that it is refused only in a column that is used.
UNCALCULATED = "#FORMULA WITH NO SAVED VALUE!"

_MOST_SHEETS = 100
_MOST_TEXT = 100 << 20  # bytes of memory, for the texts that cells share
_LONGEST_CELL = 1_000  # nothing that is imported comes near it
_ESCAPE = re.compile(r"_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_")


def read_workbook(data: bytes, score: Score, wanted: str, enough: int | None) -> Table:
    book = _Workbook(Package(data))
    names = [name for name in book.sheets if folded(name) == folded(wanted)] if wanted else None
    if names == []:
        raise Invalid.at("sheet", f"There is no such sheet among {', '.join(book.sheets)}.")
    tried = {name: likeliest_header(book.rows(name), score) for name in names or book.visible}
    found = {name: header for name, header in tried.items() if header}
    if not found:
        raise Invalid.at("sheet" if wanted else "file", "The sheet is empty.")
    sheet = max(found, key=lambda name: found[name].merit)
    (best, _), header = found[sheet]
    rivals = [name for name in found if found[name].merit[0] >= max(min(best, enough or best), 1)]
    rows = _below(header, book.rows(sheet))
    return Table("xlsx", header, rows, sheet, [*book.sheets], rivals if len(rivals) > 1 else ())


def _below(header: Row, rows: Iterator[Row]) -> Iterator[Row]:
    """As wide as the header. Cells cannot slip sideways here, so notes beside it do no harm."""
    top, width = header[0], len(header[1])
    for count, (number, cells) in enumerate(rows):
        if count * width > MAX_FILE_CELLS:
            raise past_limit(f"{MAX_FILE_CELLS:,} cells")
        if number > top and any(cells := cells[:width]):
            yield number, cells + [""] * (width - len(cells))


def _tidy(text: str) -> str:
    text = text.strip()[:_LONGEST_CELL]
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text).strip() if "_x" in text else text


@lru_cache(MAX_FILE_COLUMNS)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise damaged("a cell has no proper address")
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters))) - 1


class _Workbook:
    def __init__(self, package: Package) -> None:
        self._package = package
        self.cells_left = MAX_FILE_CELLS
        main = _part(_links(package, ""), "officeDocument")
        if not main.endswith(".xml") or main.startswith("word/"):
            raise Invalid.at("file", "This archive is no xlsx workbook. Save it as CSV or xlsx.")
        links = _links(package, main)
        self.sheets: dict[str, str] = {}  # the part that holds each
        self.visible: list[str] = []
        flags = set[str]()
        wanted = {"workbookPr": ("date1904",), "calcPr": ("fullCalcOnLoad",)}
        for tag, _, *values in package.elements(main, sheet=("name", "id", "state"), **wanted):
            if tag != "sheet":
                flags |= {tag} if values[0] in {"1", "true"} else set()
            elif (link := links.get(values[1])) and link[0] == "worksheet":
                self.sheets[values[0]] = link[1]
                self.visible += [values[0]] * (values[2] in {"", "visible"})
        if max(len(self.sheets), len(self.visible)) > _MOST_SHEETS:
            raise past_limit(f"{_MOST_SHEETS} sheets")
        # Programs that cannot calculate ask for it on opening, and store 0 meanwhile.
        self.uncalculated = {"", "0"} if "calcPr" in flags else {""}
        self.styles = self._styles(_part(links, "styles"), "workbookPr" in flags)
        self.texts = self._shared_texts(_part(links, "sharedStrings"))

    def _styles(self, part: str, from_1904: bool) -> dict[str, Shown]:
        """By a cell's style number, where it is not shown as a plain number."""
        wanted = {"numFmt": ("numFmtId", "formatCode"), "xf": ("numFmtId",)}
        found = self._package.elements(part, **wanted) if part in self._package else []
        codes = {each[2]: each[3] for each in found if each[:2] == ["numFmt", "numFmts"]}
        used = [each[2] for each in found if each[:2] == ["xf", "cellXfs"]]
        shown = {key: shown_as(key, codes, from_1904) for key in set(used)}
        return {str(i): shown[key] for i, key in enumerate(used) if shown[key] is not general}

    def _shared_texts(self, part: str) -> list[str]:
        texts: list[str] = []
        local, text, size = LocalNames(), _Text(), 0

        def start(name: str, _: Attributes) -> None:
            text.phonetic |= local[name] == "rPh"

        def end(name: str, content: str) -> None:
            nonlocal size
            if local[name] != "si":
                text.add(local[name], content)
                return
            texts.append(text.take())
            if (size := size + texts[-1].__sizeof__() + 8) > _MOST_TEXT:
                raise past_limit(f"{_MOST_TEXT >> 20} MB of text in a workbook")

        if part in self._package:
            deque(self._package.stream(part, start, end), maxlen=0)
        return texts

    def rows(self, name: str) -> Iterator[Row]:
        sheet = _Sheet(self)
        for _ in self._package.stream(self.sheets[name], sheet.start, sheet.end):
            for number, cells in sheet.take():
                row = [""] * (max(cells) + 1)
                self.cells_left -= len(row)
                if self.cells_left < 0:
                    raise past_limit(f"{MAX_FILE_CELLS:,} cells")
                for column, text in cells.items():
                    row[column] = text
                yield number, row


class _Text:
    """Text in runs of different fonts, without its guide to pronunciation."""

    def __init__(self) -> None:
        self.phonetic, self._text = False, ""

    def add(self, tag: str, content: str) -> None:
        if tag == "rPh":
            self.phonetic = False
        elif tag == "t" and not self.phonetic and len(self._text) <= _LONGEST_CELL:
            self._text += content

    def take(self) -> str:
        text, self._text = self._text, ""
        return _tidy(text)


class _Sheet:
    def __init__(self, book: _Workbook) -> None:
        self._book, self._local, self._inline = book, LocalNames(), _Text()
        self._done: list[tuple[int, dict[int, str]]] = []
        self._number, self._column = 0, -1
        self._cells: dict[int, str] = {}
        self._cell: Attributes = {}
        self._value, self._formula = "", False

    def take(self) -> list[tuple[int, dict[int, str]]]:
        done, self._done = self._done, []
        return done

    def start(self, name: str, attributes: Attributes) -> None:
        tag = self._local[name]
        if tag == "c":
            self._cell, self._value, self._formula = attributes, "", False
            address = attributes.get("r")
            self._column = _column(address.rstrip("0123456789")) if address else self._column + 1
            if self._column >= MAX_FILE_COLUMNS:
                raise past_limit(f"{MAX_FILE_COLUMNS:,} columns")
        elif tag == "row":
            given = attributes.get("r", "")[:10]
            number = int(given) if given.isdecimal() else self._number + 1
            if not self._number < number <= MAX_FILE_ROWS:
                raise damaged("its rows are out of order, or too many")
            self._number, self._column = number, -1
        elif tag == "rPh":
            self._inline.phonetic = True

    def end(self, name: str, content: str) -> None:
        tag = self._local[name]
        if tag == "v":
            self._value = content.strip()
        elif tag == "c":
            if text := self._text():
                self._cells[self._column] = text
        elif tag == "row":
            if self._cells:
                self._done.append((self._number, self._cells))
                self._cells = {}
        elif tag == "f":
            self._formula = True
        else:
            self._inline.add(tag, content)

    def _text(self) -> str:
        kind, value = self._cell.get("t", "n"), self._value
        if kind == "inlineStr":
            return self._inline.take()
        if self._formula and kind == "n" and value in self._book.uncalculated:
            return UNCALCULATED
        if not value:
            return ""
        try:
            if kind == "n":
                return self._book.styles.get(self._cell.get("s", "0"), general)(float(value))
            if kind == "s":
                return self._book.texts[int(value.replace("-", "?"))]
        except (ValueError, IndexError):
            raise damaged(f"row {self._number} has a cell that cannot be read") from None
        if kind == "b":
            return "TRUE" if value in {"1", "true"} else "FALSE"
        return _tidy(value)


def _links(package: Package, part: str) -> dict[str, tuple[str, str]]:
    """What a part refers to: by identifier, the kind and the name of another part."""
    folder, name = posixpath.split(part)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    wanted = "Id", "Type", "Target"
    found = package.elements(listing, Relationship=wanted) if listing in package else []
    return {
        key: (kind.rpartition("/")[2], posixpath.normpath(posixpath.join(folder, to)).lstrip("/"))
        for _, _, key, kind, to in found
    }


def _part(links: dict[str, tuple[str, str]], kind: str) -> str:
    return next((name for each, name in links.values() if each == kind), "")
