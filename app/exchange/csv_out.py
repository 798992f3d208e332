"""Writing tables that are safe to open in a spreadsheet."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import IO

# With the full-width signs, which some locales take too. Text that has an apostrophe before its
# sign gets another, so that taking one off always gives the text back.
FORMULA = re.compile(r"'*\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def _cell(value: object) -> object:
    # Numbers are not text, so they keep their sign.
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) else value
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else value


def stream_csv(header: Sequence[str], rows: Iterable[Sequence[object]], file: IO[bytes]) -> None:
    """UTF-8 with a byte-order mark, which Excel needs to recognise it."""
    # Quoting all text keeps it in one cell where the spreadsheet splits at semicolons.
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file), quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    out = io.BytesIO()
    stream_csv(header, rows, out)
    return out.getvalue()
