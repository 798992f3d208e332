"""Opening what a release stored."""

import gzip
import io
import json
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from fastapi.testclient import TestClient

from app.store.backups import load_backup, write_backup
from app.store.database import Database
from app.store.migrate import migrate

HERE = Path(__file__).parent
RELEASES = sorted(file.parent.name for file in HERE.glob("*/openapi.json"))


class Kept(NamedTuple):
    database: Database
    statistician: TestClient
    edc: TestClient
    replies: dict  # by path, as that release gave them


def read(folder, name):
    data = (HERE / folder / name).read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


def only_fields_of(old, new):
    """A later release may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: only_fields_of(old[name], new[name]) for name in old.keys() & new.keys()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [only_fields_of(*pair) for pair in zip(old, new, strict=True)]
    return new


@contextmanager
def opened(folder, app, database_url, tmp_path):
    """Migrate a kept database. On PostgreSQL it arrives as a backup."""
    (tmp_path / "test.db").write_bytes(read(folder, "seqtrial.db.gz"))
    stored = json.loads(read(folder, "replies.json.gz"))
    with closing(Database(database_url)) as database:
        if not database_url.startswith("sqlite"):
            with closing(Database(f"sqlite:///{tmp_path}/test.db")) as source:
                write_backup(source, backup := io.BytesIO())
            load_backup(database, backup)
        migrate(database)
        app.state.database = database
        statistician, edc = (
            TestClient(app, "http://testserver/api/v1", headers={"Authorization": token})
            for token in stored["tokens"].values()
        )
        yield Kept(database, statistician, edc, stored["replies"])
