"""Inserts that wait for the update that ends a transaction, to reach the database with it.

PostgreSQL takes them all as one statement. Each trip saved is a tenth of an assignment's time.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from sqlalchemy import Connection, Insert, Table, Update, bindparam, insert, update

Rows = list[Mapping[str, Any]]
_Shape = tuple[Table, tuple[str, ...]]
_Item = TypeVar("_Item")
_BATCH = 2000


class Writes:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rows: dict[Table, Rows] = defaultdict(list)
        self._updates: dict[Table, Rows] = defaultdict(list)

    def insert(self, table: Table, row: Mapping[str, Any]) -> None:
        """Tables are written in the order in which they first come."""
        self._rows[table].append(row)

    def update(self, table: Table, key: Sequence[object], values: Mapping[str, Any]) -> None:
        """By primary key. Those that wait for one flush must set the same columns."""
        self._updates[table].append({**values, **_keyed(key)})

    def update_now(self, table: Table, key: Sequence[object], values: Mapping[str, Any]) -> None:
        self._connection.execute(_update(table), {**values, **_keyed(key)})

    def flush(self) -> None:
        for updating, waiting in (False, self._rows), (True, self._updates):
            for table, rows in waiting.items():
                self.send(table, updating, rows)
            waiting.clear()

    def batched(self, items: Iterable[_Item]) -> Iterator[_Item]:
        """The items, with a flush after every so many, so that few rows wait at once."""
        for number, item in enumerate(items, 1):
            yield item
            if number % _BATCH == 0:
                self.flush()
        self.flush()

    def send(self, table: Table, updating: bool, rows: Rows) -> None:
        self._connection.execute(statement_for(table, updating), rows)

    def finish(self, table: Table, row_id: object, values: Mapping[str, Any]) -> None:
        """Update one row, and insert all that waits."""
        several = self._updates or any(len(rows) > 1 for rows in self._rows.values())
        if several or self._connection.dialect.name != "postgresql":
            self.flush()
        rows = {table: values} | {other: row for other, (row,) in self._rows.items()}
        parameters = {f"{t.name}_{name}": row[name] for t, row in rows.items() for name in row}
        statement = _combined(*((t, tuple(row)) for t, row in rows.items()))
        self._connection.execute(statement, parameters | {"row_id": row_id})
        self._rows.clear()


def statement_for(table: Table, updating: bool) -> Insert | Update:
    return _update(table) if updating else _insert(table)


def _keyed(key: Sequence[object]) -> dict[str, object]:
    return {f"key_{i}": part for i, part in enumerate(key)}


@cache
def _update(table: Table) -> Update:
    return update(table).where(
        *(c == bindparam(f"key_{i}") for i, c in enumerate(table.primary_key))
    )


@cache
def _insert(table: Table) -> Insert:
    return insert(table)


@cache
def _combined(updated: _Shape, *inserted: _Shape) -> Update:
    def bound(table: Table, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: bindparam(f"{table.name}_{name}") for name in names}

    table = updated[0]
    statement = update(table).where(table.c.id == bindparam("row_id")).values(bound(*updated))
    return statement.add_cte(*(insert(shape[0]).values(bound(*shape)).cte() for shape in inserted))
