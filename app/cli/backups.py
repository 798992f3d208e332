"""Commands that back up and restore a database."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.files import new_file
from app.cli.records import verify
from app.settings import Settings
from app.store.database import Database

if TYPE_CHECKING:
    from app.store.backups import Manifest

commands = typer.Typer()


def _contents(manifest: "Manifest") -> str:
    counts = {"trials": "trials", "patients": "patients", "log entries": "log_entries"}
    listed = ", ".join(f"{name}: {manifest.rows_in(table):,}" for name, table in counts.items())
    return f"as of {manifest.taken_at:%Y-%m-%d %H:%M:%S} UTC ({listed})"


@commands.command()
def backup(file: Annotated[Path, typer.Argument(dir_okay=False, help="A new file.")]) -> None:
    """Write the whole database to one file, even while it is served. It holds seeds and arms."""
    from app.store.backups import write_backup

    # Not migrated: a backup made for an upgrade must be one that the old release can load.
    with closing(Database(Settings().database_url)) as database, new_file(file) as out:
        manifest = write_backup(database, out)
    print(f"Wrote {file}, {_contents(manifest)}.")
    if not manifest.rows_in("users"):
        typer.echo("This database has no accounts. Is SEQTRIAL_DATABASE_URL right?", err=True)


@commands.command()
def restore(file: typer.FileBinaryRead) -> None:
    """Load a backup into an empty database, and verify it. Exits with 1 if anything is off."""
    from app.store.backups import load_backup

    with closing(Database(Settings().database_url)) as database:
        manifest = load_backup(database, file)
    print(f"Restored the database {_contents(manifest)}.")
    print(
        "Whatever was done after that time is missing. Before anyone enrols, reconcile the "
        "patients enrolled since: enrolled again, they may be given another arm.",
        flush=True,
    )
    verify()
