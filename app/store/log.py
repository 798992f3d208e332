"""A trial's append-only, hash-chained log. docs/audit.md specifies the hashes."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, select

from app.store.tables import log_entries, log_reasons
from app.store.writes import Writes

GENESIS = "0" * 64

# Stored text is hashed as it stands, so the form matters only for being compact and repeatable.
canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False).encode


def new_salt() -> str:
    return os.urandom(16).hex()


def digest(text: str, salt: str = "") -> str:
    """A salt stops anyone who sees the digest from finding an arm or a name by trying them all."""
    return hashlib.sha256((salt + text).encode()).hexdigest()


class Author(NamedTuple):
    actor: str
    role: str
    via: str


class Entry(NamedTuple):
    trial_id: str
    number: int
    at: datetime
    actor: str
    role: str
    via: str
    action: str
    patient: int | None
    facts: str
    salt: str
    hash: str = ""
    reason: str | None = None
    reason_salt: str | None = None

    def hash_after(self, previous: str) -> str:
        who = _who_did_what(self.at, self.actor, self.role, self.via, self.action)
        place = _quoted(self.trial_id), self.number
        return _link(previous, *place, who, self.patient, digest(self.facts, self.salt))


_quoted = lru_cache(256)(canonical)


@lru_cache(16)
def _who_did_what(at: datetime, *rest: str) -> str:
    return canonical([at.isoformat(timespec="microseconds"), *rest])[1:-1]


def _link(previous: str, trial: str, number: int, who: str, patient: int | None, facts: str) -> str:
    """The digest of one JSON list. An import repeats most of it, so that comes ready-made."""
    whom = "null" if patient is None else patient
    return digest(f'["{previous}",{trial},{number},{who},{whom},"{facts}"]')


class Appender:
    """Adds entries after a known head. The caller holds the trial's lock and saves the new head."""

    def __init__(self, trial_id: str, length: int, head: str, writes: Writes) -> None:
        self.trial_id, self.length, self.head, self._writes = trial_id, length, head, writes

    def append(
        self,
        at: datetime,
        author: Author,
        action: str,
        facts: Mapping[str, object],
        patient: int | None = None,
        reason: str | None = None,
    ) -> int:
        self.length += 1
        if reason:
            reason_salt = new_salt()
            facts = {**facts, "reason": digest(reason, reason_salt)}
        text, salt, who = canonical(facts), new_salt(), _who_did_what(at, *author, action)
        place = _quoted(self.trial_id), self.length
        self.head = _link(self.head, *place, who, patient, digest(text, salt))
        values = self.trial_id, self.length, at, *author, action, patient, text, salt, self.head
        self._writes.insert(log_entries, dict(zip(COLUMNS, values, strict=True)))
        if reason:
            key = {"trial_id": self.trial_id, "number": self.length}
            self._writes.insert(log_reasons, key | {"salt": reason_salt, "text": reason})
        return self.length


COLUMNS = log_entries.columns.keys()


def entries(trial_id: str, *conditions: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    """The query for a trial's entries with their reasons, oldest first."""
    return (
        select(log_entries, log_reasons.c.text, log_reasons.c.salt)
        .outerjoin(log_reasons)
        .where(log_entries.c.trial_id == trial_id, *conditions)
        .order_by(log_entries.c.number)
    )


def read(connection: Connection, query: Select[*tuple[Any, ...]]) -> Iterator[Entry]:
    return map(Entry._make, connection.execute(query))
