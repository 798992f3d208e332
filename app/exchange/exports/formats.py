"""The formats that a table is exported in."""

from collections.abc import Callable
from typing import IO, Literal, NamedTuple

from app.exchange.csv_out import stream_csv
from app.exchange.exports import dataset_json, odm, xlsx
from app.exchange.exports.table import Table

FormatName = Literal["csv", "xlsx", "odm", "dataset-json"]


class Format(NamedTuple):
    label: str
    extension: str
    media_type: str
    write: Callable[[Table, IO[bytes]], None]  # to an empty file that can seek


def _write_csv(table: Table, file: IO[bytes]) -> None:
    stream_csv(table.names, table.rows, file)


FORMATS: dict[FormatName, Format] = {
    "csv": Format("CSV", "csv", "text/csv", _write_csv),
    "xlsx": Format("Excel", "xlsx", xlsx.MEDIA_TYPE, xlsx.write),
    "odm": Format("ODM", "xml", "application/xml", odm.write),
    "dataset-json": Format("Dataset-JSON", "json", "application/json", dataset_json.write),
}
