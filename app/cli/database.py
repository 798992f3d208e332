"""The database that the settings name, for a command."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from app.settings import Settings
from app.store.database import Database


@contextmanager
def opened() -> Iterator[Database]:
    from app.store.migrate import open_database

    with closing(open_database(Settings().database_url)) as database:
        yield database
