"""Scratch databases. SEQTRIAL_DATABASE_URL is never read, since it may hold real trials."""

import os
import secrets
from contextlib import contextmanager

import psycopg
from sqlalchemy import event, make_url

from app.store.database import Database
from app.store.migrate import migrate

SERVER = os.environ.get("SEQTRIAL_TEST_POSTGRESQL", "postgresql://127.0.0.1/postgres")


def run_sql(url, *statements):
    with psycopg.connect(url, autocommit=True, connect_timeout=5) as connection:
        for statement in statements:
            connection.execute(statement)


def postgresql_is_missing():
    """Why the server cannot be used, or None."""
    try:
        with scratch_postgresql():
            return None
    except psycopg.Error as error:
        return str(error).splitlines()[0]


@contextmanager
def scratch_postgresql():
    name = f"seqtrial_test_{secrets.token_hex(6)}"
    run_sql(SERVER, f"CREATE DATABASE {name}")
    try:
        yield make_url(SERVER).set(database=name).render_as_string(hide_password=False)
    finally:
        run_sql(SERVER, f"DROP DATABASE {name} WITH (FORCE)")


_SCHEMAS = {}


def migrated(url):
    """An empty database, brought up to date by repeating what the migrations did the first time."""
    database = Database(url)
    if statements := _SCHEMAS.get(database.engine.name):
        with database.write() as connection:
            for statement, parameters in statements:
                connection.exec_driver_sql(statement, parameters)
        return database
    statements = []

    def note(connection, cursor, statement, parameters, context, many):
        if not statement.lstrip().startswith(("SELECT", "PRAGMA", "BEGIN")):
            statements.append((statement.partition(" RETURNING ")[0], parameters))

    event.listen(database.engine, "before_cursor_execute", note)
    migrate(database)
    event.remove(database.engine, "before_cursor_execute", note)
    _SCHEMAS[database.engine.name] = statements
    return database
