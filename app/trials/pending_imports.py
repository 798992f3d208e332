"""Uploads that await confirmation. Each is its uploader's alone, and is kept for a short while."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, delete, insert, select, update

from app.accounts.users import Actor
from app.errors import NotFound
from app.models import is_slug
from app.store.database import Database
from app.store.imports import forget_expired, import_mappings, pending_imports
from app.trials.access import Permission
from app.trials.trial import Trial, changing, reading

KEPT_FOR = timedelta(hours=2)
_MOST = 3  # of one member in one trial: a further one replaces the oldest

_pending = pending_imports.c


class UploadGone(NotFound):
    """The same whether it has expired, was imported, is another's or never existed."""


class Waiting(NamedTuple):
    id: str
    name: str
    expires_at: datetime


class Pending(NamedTuple):
    id: str
    name: str
    choices: str
    data: bytes


def _own(trial: Trial, upload_id: str | None = None) -> ColumnElement[bool]:
    own = and_(
        _pending.trial_id == trial.id,
        _pending.user_id == trial.actor.user_id,
        _pending.expires_at > trial.now,
    )
    return own if upload_id is None else own & (_pending.id == upload_id * is_slug(upload_id))


@contextmanager
def _reading(database: Database, actor: Actor, trial_id: str) -> Iterator[Trial]:
    forget_expired(database)
    with reading(database, actor, trial_id, Permission.IMPORT) as trial:
        yield trial


def _waiting(trial: Trial) -> list[Waiting]:
    query = select(_pending.id, _pending.name, _pending.expires_at).where(_own(trial))
    return [*map(Waiting._make, trial.connection.execute(query.order_by(_pending.expires_at)))]


def list_pending(database: Database, actor: Actor, trial_id: str) -> list[Waiting]:
    with _reading(database, actor, trial_id) as trial:
        return _waiting(trial)


def add_pending(
    database: Database, actor: Actor, trial_id: str, name: str, choices: str, data: bytes
) -> str:
    upload_id = secrets.token_hex(8)
    with changing(database, actor, trial_id, Permission.IMPORT) as trial:
        oldest = [each.id for each in _waiting(trial)[: 1 - _MOST]]
        trial.connection.execute(delete(pending_imports).where(_pending.id.in_(oldest)))
        owner = {"id": upload_id, "trial_id": trial.id, "user_id": actor.user_id}
        name = "".join(filter(str.isprintable, name))[:200] or "File"
        kept = {"name": name, "choices": choices, "data": data, "expires_at": trial.now + KEPT_FOR}
        trial.connection.execute(insert(pending_imports), owner | kept)
    return upload_id


def get_pending(database: Database, actor: Actor, trial_id: str, upload_id: str) -> Pending:
    with _reading(database, actor, trial_id) as trial:
        query = select(*(_pending[name] for name in Pending._fields)).where(_own(trial, upload_id))
        if row := trial.connection.execute(query).first():
            return Pending._make(row)
    raise UploadGone("This upload has been imported or discarded, or has expired.")


def set_choices(
    database: Database, actor: Actor, trial_id: str, upload_id: str, choices: str
) -> None:
    with changing(database, actor, trial_id, Permission.IMPORT) as trial:
        change = update(pending_imports).where(_own(trial, upload_id))
        trial.connection.execute(change.values(choices=choices))


def drop_pending(
    database: Database, actor: Actor, trial_id: str, upload_id: str, remember: str | None = None
) -> None:
    with changing(database, actor, trial_id, Permission.IMPORT) as trial:
        trial.connection.execute(delete(pending_imports).where(_own(trial, upload_id)))
        if remember is not None:
            trial.connection.execute(delete(import_mappings).filter_by(trial_id=trial.id))
            row = {"trial_id": trial.id, "choices": remember}
            trial.connection.execute(insert(import_mappings), row)


def remembered_choices(database: Database, actor: Actor, trial_id: str) -> str | None:
    with _reading(database, actor, trial_id) as trial:
        query = select(import_mappings.c.choices).filter_by(trial_id=trial.id)
        choices: str | None = trial.connection.scalar(query)
        return choices
