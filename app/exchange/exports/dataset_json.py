"""A table as CDISC Dataset-JSON 1.1, with a line for each row."""

import json
from typing import IO

from app import __version__
from app.exchange.exports.table import Column, Table, Type, iso

_TYPES = {
    Type.TEXT: "string",
    Type.INTEGER: "integer",
    Type.NUMBER: "double",
    Type.BOOLEAN: "boolean",
    Type.DATE: "date",
    Type.DATETIME: "datetime",
}
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=iso).encode


def write(table: Table, file: IO[bytes]) -> None:
    """A column has one type, so a word in place of a number is null."""
    worded = {i: column.word for i, column in enumerate(table.columns) if column.word}
    file.write(_head(table, 0))
    records = 0
    for records, row in enumerate(table.rows, 1):
        cells = list(row)
        for i, word in worded.items():
            if cells[i] == word:
                cells[i] = None
        file.write(f"{',' * (records > 1)}\n{_encode(cells)}".encode())
    file.write(b"\n]}\n")
    # A reader that streams wants the count before the rows. The head has room for it.
    file.seek(0)
    file.write(_head(table, records))


def _head(table: Table, records: int) -> bytes:
    name = table.name.upper().replace("-", "")
    before = {
        "datasetJSONCreationDateTime": iso(table.created),
        "datasetJSONVersion": "1.1.0",
        "sourceSystem": {"name": "seqtrial", "version": __version__},
        "studyOID": table.trial_id,
        "itemGroupOID": f"IG.{name}",
    }
    after = {
        "name": name,
        "label": table.label,
        "columns": [_column(name, column) for column in table.columns],
    }
    count = f'"records": {records},'.ljust(24)
    return f'{_encode(before)[:-1]},\n{count}\n{_encode(after)[1:-1]},\n"rows": ['.encode()


def _column(dataset: str, column: Column) -> dict[str, str]:
    codes = "; ".join(f"{code}: {words}" for code, words in column.codes.items())
    return {
        "itemOID": f"IT.{dataset}.{column.name}",
        "name": column.name,
        "label": f"{column.label} ({codes})" if codes else column.label,
        "dataType": _TYPES[column.type],
    }
