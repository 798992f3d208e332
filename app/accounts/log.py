"""The append-only, hash-chained log of accounts. docs/accounts.md specifies the hash."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal, Protocol

from sqlalchemy import Connection, delete, insert, select

from app.store.accounts import account_log, account_log_head
from app.store.log import GENESIS, canonical, digest

Action = Literal[
    "account_added",
    "account_disabled",
    "account_enabled",
    "admin_granted",
    "admin_removed",
    "full_name_changed",
    "link_made",
    "password_set",
    "password_changed",
    "second_factor_on",
    "second_factor_off",
    "second_factor_reset",
    "signed_in",
    "token_made",
    "token_revoked",
    "server_allowed",
    "server_removed",
]


class Author(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def via(self) -> str: ...


def record(
    connection: Connection,
    at: datetime,
    author: Author,
    action: Action,
    account: str | None,
    **facts: object,
) -> None:
    """For a caller in an exclusive transaction, which is the one that makes the change."""
    length, head = log_head(connection)
    entry = {"number": length + 1, "at": at, "actor": author.name, "via": author.via}
    entry |= {"action": action, "account": account, "facts": canonical(facts)}
    head = _hash(head, entry)
    connection.execute(insert(account_log).values(hash=head, **entry))
    connection.execute(delete(account_log_head))
    connection.execute(insert(account_log_head).values(number=length + 1, hash=head))


def log_head(connection: Connection) -> tuple[int, str]:
    """The number and the hash of the last entry."""
    row = connection.execute(select(account_log_head)).first()
    return (row.number, row.hash) if row else (0, GENESIS)


def verify_account_log(connection: Connection) -> list[str]:
    """What is off, in a snapshot such as `Database.read` gives."""
    problems, number, previous = [], 0, GENESIS
    for row in connection.execute(select(account_log).order_by(account_log.c.number)):
        if row.number != number + 1:
            problems.append(f"The log of accounts jumps from entry {number} to {row.number}.")
        elif row.hash != _hash(previous, row._asdict()):
            problems.append(f"Entry {row.number} of the log of accounts does not match its hash.")
        number, previous = row.number, row.hash
    length, head = log_head(connection)
    if length != number:
        problems.append(f"The log of accounts ends at entry {number}, and should at {length}.")
    elif head != previous:
        problems.append("The log of accounts does not end in the hash that was recorded.")
    return problems


def _hash(previous: str, entry: Mapping[str, Any]) -> str:
    at = entry["at"].isoformat(timespec="microseconds")
    rest = (entry[name] for name in ("actor", "via", "action", "account", "facts"))
    return digest(canonical([previous, entry["number"], at, *rest]))
