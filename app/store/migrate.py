"""Brings a database to this release's schema."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from app.errors import Conflict
from app.resources import MIGRATIONS
from app.store import indexes  # noqa: F401  (declares them, for comparison with the migrations)
from app.store.database import Database


def open_database(url: str) -> Database:
    database = Database(url)
    migrate(database)
    return database


def migrate(database: Database) -> None:
    """All pending migrations in one transaction; safe when several processes start together."""
    with database.write(exclusive=True) as connection:
        require_known(schema_of(connection), "This database")
        upgrade(connection)


def schema_of(connection: Connection) -> str | None:
    """The last migration applied; None in an empty database."""
    return MigrationContext.configure(connection).get_current_revision()


def require_known(schema: str | None, holder: str) -> None:
    scripts = ScriptDirectory.from_config(_config()).walk_revisions()
    if schema is not None and schema not in {script.revision for script in scripts}:
        raise Conflict(f"{holder} has schema {schema}, from a later seqtrial or another program.")


def upgrade(connection: Connection, schema: str = "head") -> None:
    """Within the caller's transaction."""
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, schema)


def _config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config
