"""A whole installation in one file, which either kind of database can load.

The file is a zip: `backup.json`, and for each table one JSON list a row. Tables are read from the
database, not from this release's code, so an older schema is saved and loaded as it stood.
"""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import islice
from typing import IO, Any, Literal
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel
from sqlalchemy import (
    JSON,
    Column,
    Connection,
    Date,
    DateTime,
    LargeBinary,
    MetaData,
    Table,
    Text,
    cast,
    delete,
    event,
    exc,
    func,
    insert,
    inspect,
    select,
)

from app import __version__
from app.errors import Conflict, Invalid
from app.store.database import Database
from app.store.migrate import require_known, schema_of, upgrade
from app.store.tables import Moment

_MANIFEST = "backup.json"
_BATCH = 1000
_DAMAGE = (BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, RuntimeError)

Convert = Callable[[Any], Any]
# From the database to the file, and back. Other values are JSON as they stand.
_CODECS: dict[type, tuple[Convert, Convert]] = {
    Moment: (datetime.isoformat, datetime.fromisoformat),
    Date: (date.isoformat, date.fromisoformat),
    LargeBinary: (lambda data: b64encode(data).decode(), b64decode),
    # Saved as text, which tells JSON's null from SQL's.
    JSON: (str, lambda text: JSON.NULL if text == "null" else json.loads(text)),
}


class SavedTable(BaseModel):
    columns: list[str]
    rows: int


class Manifest(BaseModel):
    format: Literal["seqtrial backup 1"]
    software_version: str
    revision: str | None  # of the schema; none if the database was empty
    taken_at: datetime
    tables: dict[str, SavedTable]

    def rows_in(self, table: str) -> int:
        return self.tables[table].rows if table in self.tables else 0


def write_backup(database: Database, out: IO[bytes]) -> Manifest:
    """One snapshot, which holds up no writer. The database is neither migrated nor changed."""
    with database.read() as connection, ZipFile(out, "w", ZIP_DEFLATED, compresslevel=1) as file:
        manifest = Manifest(
            format="seqtrial backup 1",
            software_version=__version__,
            taken_at=database.now(),  # before the first query fixes the snapshot
            revision=schema_of(connection),
            tables={},
        )
        for table in _tables(connection):
            with file.open(_member(table), "w", force_zip64=True) as member:
                manifest.tables[table.name] = _save(connection, table, member)
        file.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
    return manifest


def load_backup(database: Database, source: IO[bytes]) -> Manifest:
    """Fill an empty database and migrate it, in one transaction. The caller verifies its trials.

    Pass `Database(url)`, since `open_database` would create the tables. The manifest returned
    lists what was loaded: another program's tables, in a shared database, are not.
    """
    try:
        with ZipFile(source) as file:
            manifest = Manifest.model_validate_json(file.read(_MANIFEST))
            require_known(manifest.revision, "This backup")
            with database.write(exclusive=True) as connection:
                loaded = _load_all(connection, file, manifest)
    except _DAMAGE as error:
        raise Invalid(
            "This file is damaged, or is no backup of seqtrial. Nothing was restored."
        ) from error
    return manifest.model_copy(update={"tables": loaded})


def _load_all(connection: Connection, file: ZipFile, manifest: Manifest) -> dict[str, SavedTable]:
    if inspect(connection).get_table_names():
        raise Conflict(
            "This database has tables already. Set SEQTRIAL_DATABASE_URL to a new file or a new "
            "database, and restore before any other command is run on it."
        )
    if manifest.revision:
        upgrade(connection, manifest.revision)
    tables = _tables(connection)
    for table in reversed(tables):
        # Rows that a migration put in are in the backup too.
        if connection.execute(select(table).limit(1)).first():
            connection.execute(delete(table))
    for table in tables:
        with file.open(_member(table)) as member:
            _load(connection, table, manifest.tables[table.name], member)
    upgrade(connection)
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("ANALYZE")  # or its first queries are planned for empty tables
    return {table.name: manifest.tables[table.name] for table in tables}


def _member(table: Table) -> str:
    return f"tables/{table.name}.jsonl"


def _tables(connection: Connection) -> list[Table]:
    """As the database has them, each after those that it refers to."""
    found = MetaData()

    @event.listens_for(found, "column_reflect")
    def alike_on_both(_inspector: object, _table: object, column: dict[str, Any]) -> None:
        if isinstance(column["type"], DateTime):
            column["type"] = Moment()
        elif isinstance(column["type"], JSON):
            column["type"] = JSON(none_as_null=True)

    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name != "alembic_version"]


def _converted(
    rows: Iterable[Sequence[Any]], columns: Sequence[Column[Any]], *, loading: bool
) -> Iterator[list[Any]]:
    converters = [
        (place, codec[loading])
        for place, column in enumerate(columns)
        for kind, codec in _CODECS.items()
        if isinstance(column.type, kind)
    ]
    for row in map(list, rows):
        for place, convert in converters:
            if row[place] is not None:
                row[place] = convert(row[place])
        yield row


def _save(connection: Connection, table: Table, out: IO[bytes]) -> SavedTable:
    columns, count = list(table.columns), 0
    query = select(*(cast(c, Text) if isinstance(c.type, JSON) else c for c in columns))
    query = query.order_by(*table.primary_key).execution_options(yield_per=_BATCH)
    encode = json.JSONEncoder(separators=(",", ":")).encode
    with connection.execute(query) as result:
        for batch in result.partitions():
            rows = _converted(batch, columns, loading=False)
            out.write("".join(f"{encode(row)}\n" for row in rows).encode())
            count += len(batch)
    return SavedTable(columns=table.columns.keys(), rows=count)


def _load(connection: Connection, table: Table, saved: SavedTable, lines: IO[bytes]) -> None:
    columns, count = [table.columns[name] for name in saved.columns], 0
    rows = _converted(map(json.loads, lines), columns, loading=True)
    while batch := [dict(zip(saved.columns, row, strict=True)) for row in islice(rows, _BATCH)]:
        try:
            connection.execute(insert(table), batch)
        except (exc.IntegrityError, exc.DataError) as error:
            # The driver's own words may quote a patient's data.
            raise Invalid(
                f"The database refuses a row of “{table.name}” in this backup "
                f"({type(error.orig).__name__}). Nothing was restored."
            ) from error
        count += len(batch)
    if count != saved.rows:
        raise ValueError(f"{table.name} has {count} rows of {saved.rows}")
    counter = table.autoincrement_column
    if connection.dialect.name == "postgresql" and counter is not None and count:
        sequence = func.pg_get_serial_sequence(table.name, counter.name)
        connection.execute(select(func.setval(sequence, func.max(counter))))
