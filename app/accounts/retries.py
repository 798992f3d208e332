"""Replies kept for requests that carry an Idempotency-Key (the IETF's draft of that name).

A reply may hold an arm or an identifier. So it is encrypted under the caller's token, of which the
database has only a hash.
"""

import json
import secrets
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import delete, insert, select, update

from app.accounts.sealing import key_for, seal, unseal
from app.accounts.tokens import Bearer
from app.errors import Conflict, Invalid
from app.store.database import Database
from app.store.tables import retries

HEADER = "Idempotency-Key"
LONGEST_KEY = 255
KEPT = timedelta(hours=24)
# An attempt that has not been heard of for so long has died with its process.
LEASE = timedelta(seconds=15)


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


class Attempt:
    def __init__(self, database: Database, bearer: Bearer, key: str, request: bytes) -> None:
        """`request` is a digest of all that was asked."""
        if not 0 < len(key) <= LONGEST_KEY:
            raise Invalid.at(HEADER, f"Give 1 to {LONGEST_KEY} characters.")

        def derived(purpose: bytes) -> bytes:
            return key_for(purpose + key.encode(), bearer.secret)

        self._database, self._bearer, self._secret = database, bearer, derived(b"reply:")
        self._request_hash = derived(b"request:" + request).hex()
        self._own = {"key_hash": derived(b"key:").hex(), "attempt": secrets.token_hex(8)}

    def begin(self) -> Reply | None:
        """The first reply, if there was one. Otherwise the caller goes ahead, and then ends it."""
        with self._database.write(exclusive=True) as connection:
            self._bearer.check(connection)
            now = self._database.now()
            connection.execute(delete(retries).where(retries.c.expires_at < now))
            query = select(retries).filter_by(key_hash=self._own["key_hash"])
            if (first := connection.execute(query).first()) is None:
                values = {"request_hash": self._request_hash, "expires_at": now + LEASE}
                connection.execute(insert(retries).values(**self._own, **values))
                return None
        if first.request_hash != self._request_hash:
            raise Invalid.at(HEADER, "This key was used for another request.")
        if first.reply is None:
            raise Conflict.at(HEADER, "The first request with this key is still running.")
        head, _, body = (unseal(self._secret, first.reply) or b"").partition(b"\n")
        status, headers = json.loads(head)
        return Reply(status, headers, body)

    def renew(self) -> None:
        self._set(LEASE)

    def keep(self, reply: Reply) -> None:
        plain = json.dumps(reply[:2]).encode() + b"\n" + reply.body
        self._set(KEPT, reply=seal(self._secret, plain))

    def forget(self) -> None:
        """A refusal stores nothing, and so leaves the key free."""
        with self._database.write() as connection:
            connection.execute(delete(retries).filter_by(**self._own))

    def _set(self, term: timedelta, **values: object) -> None:
        unanswered = update(retries).filter_by(**self._own, reply=None)
        with self._database.write() as connection:
            connection.execute(unanswered.values(expires_at=self._database.now() + term, **values))
