"""Accounts. They are disabled and never deleted or renamed, because logs name them."""

import re
from dataclasses import dataclass
from datetime import datetime

from pydantic import ValidationError
from sqlalchemy import Connection, delete, exists, insert, select, update

from app.accounts import log
from app.accounts.credentials import hash_password
from app.errors import Conflict, Forbidden, Invalid, NotFound
from app.models import Input, Line, Listing, Output, Paging, folded
from app.store.accounts import pending_sessions, second_factors
from app.store.database import Database
from app.store.tables import password_links, sessions, users

_NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}")


@dataclass(frozen=True)
class Actor:
    """Someone who has proved who they are."""

    user_id: int
    name: str
    is_admin: bool
    token_id: int | None = None
    only_trial: str | None = None  # if the token reaches no other
    channel: str = "browser"  # without a token

    def reaches(self, trial_id: str | None) -> bool:
        return self.only_trial in {None, trial_id}

    @property
    def via(self) -> str:
        return self.channel if self.token_id is None else f"token {self.token_id}"


# Whoever can run the command line can read the database too. They belong to no trial.
OPERATOR = Actor(user_id=0, name="command line", is_admin=True, channel="command line")


class User(Output):
    id: int
    name: str
    full_name: str | None
    is_admin: bool
    disabled: bool
    has_password: bool
    has_second_factor: bool
    created_at: datetime


class PrintedName(Input):
    """What signatures print. Without one, they print the account's name."""

    full_name: Line = ""


class UserQuery(Paging):
    search: Line = ""


_USERS = select(
    users,
    users.c.password_hash.is_not(None).label("has_password"),
    exists()
    .where(second_factors.c.user_id == users.c.id, second_factors.c.enrolling_session.is_(None))
    .label("has_second_factor"),
)


def require_admin(actor: Actor) -> None:
    if not actor.is_admin:
        raise Forbidden("Only an administrator manages accounts.")


def account_name(typed: str) -> str | None:
    """The stored spelling of a name, or None if no account could have it."""
    name = typed.strip().lower()
    return name if _NAME.fullmatch(name) else None


def find_user(connection: Connection, name: str) -> User:
    row = connection.execute(_USERS.where(users.c.name == account_name(name))).first()
    if row is None:
        raise NotFound.at("user", f"There is no account named “{name}”.")
    return User(**row._mapping)


def acting_as(database: Database, name: str) -> Actor:
    """For the command line, whose user could do as much through the database."""
    with database.lookup() as connection:
        user = find_user(connection, name)
    if user.disabled:
        raise Forbidden(f"The account “{user.name}” is disabled.")
    return Actor(user.id, user.name, user.is_admin, channel="command line")


def insert_user(
    connection: Connection,
    now: datetime,
    author: Actor,
    name: str,
    password_hash: str | None,
    admin: bool,
    full_name: str = "",
) -> User:
    """For a caller in an exclusive transaction."""
    stored = account_name(name)
    if stored is None:
        raise Invalid.at("name", "Use up to 64 letters, digits and . _ @ + - without spaces.")
    if connection.scalar(select(users.c.id).where(users.c.name == stored)):
        raise Conflict.at("name", f"There is already an account named “{stored}”.")
    values = {"password_hash": password_hash, "is_admin": admin, "full_name": full_name or None}
    connection.execute(insert(users).values(name=stored, created_at=now, disabled=False, **values))
    facts = {"admin": admin, "full_name": full_name, "with_password": password_hash is not None}
    log.record(connection, now, author, "account_added", stored, **facts)
    return find_user(connection, stored)


def add_user(
    database: Database,
    actor: Actor,
    name: str,
    password: str | None = None,
    admin: bool = False,
    full_name: str = "",
) -> User:
    require_admin(actor)
    full_name = printed(full_name)
    password_hash = None if password is None else hash_password(password)
    with database.write(exclusive=True) as connection:
        return insert_user(connection, database.now(), actor, name, password_hash, admin, full_name)


def printed(full_name: str) -> str:
    try:
        return PrintedName(full_name=full_name).full_name
    except ValidationError as error:
        raise Invalid.from_validation(error.errors(), None) from None


def own_user(database: Database, actor: Actor) -> User:
    with database.lookup() as connection:
        return find_user(connection, actor.name)


def manage_user(database: Database, actor: Actor, name: str) -> User:
    require_admin(actor)
    with database.lookup() as connection:
        return find_user(connection, name)


def list_users(database: Database, actor: Actor) -> list[User]:
    require_admin(actor)
    with database.lookup() as connection:
        return [User(**row._mapping) for row in connection.execute(_USERS.order_by(users.c.name))]


def search_users(database: Database, actor: Actor, query: UserQuery) -> Listing[User]:
    """Matched here, since SQLite folds the case of ASCII letters alone."""
    wanted = folded(query.search)
    everyone = list_users(database, actor)
    found = [user for user in everyone if wanted in folded(f"{user.name} {user.full_name or ''}")]
    return Listing(items=found[query.offset : query.offset + query.limit], total=len(found))


def set_full_name(database: Database, actor: Actor, name: str, full_name: str) -> None:
    require_admin(actor)
    new = printed(full_name)
    with database.write(exclusive=True) as connection:
        user = find_user(connection, name)
        if new != (old := user.full_name or ""):
            connection.execute(update(users).filter_by(id=user.id).values(full_name=new or None))
            now = database.now()
            log.record(connection, now, actor, "full_name_changed", user.name, old=old, new=new)


def set_admin(database: Database, actor: Actor, name: str, admin: bool) -> None:
    require_admin(actor)
    with database.write(exclusive=True) as connection:
        user = find_user(connection, name)
        if user.is_admin == admin:
            return
        if user.id == actor.user_id:
            raise Conflict("Ask another administrator to change your own rights.")
        connection.execute(update(users).filter_by(id=user.id).values(is_admin=admin))
        action: log.Action = "admin_granted" if admin else "admin_removed"
        log.record(connection, database.now(), actor, action, user.name)


def set_disabled(database: Database, actor: Actor, name: str, disabled: bool) -> None:
    """A disabled account's password, sessions, links and tokens all stop working at once."""
    require_admin(actor)
    with database.write(exclusive=True) as connection:
        user = find_user(connection, name)
        if user.id == actor.user_id:
            raise Conflict("You cannot disable your own account.")
        if user.disabled == disabled:
            return
        connection.execute(update(users).filter_by(id=user.id).values(disabled=disabled))
        end_sessions_and_links(connection, user.id)
        action: log.Action = "account_disabled" if disabled else "account_enabled"
        log.record(connection, database.now(), actor, action, user.name)


def end_sessions_and_links(connection: Connection, user_id: int) -> None:
    for table in (sessions, pending_sessions, password_links):
        connection.execute(delete(table).where(table.c.user_id == user_id))
