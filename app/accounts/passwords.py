"""Choosing a password: by a one-time link, so that nobody else ever knows it, or by changing it."""

from datetime import timedelta

from sqlalchemy import Connection, delete, insert, select, update

from app.accounts import log
from app.accounts.credentials import hash_password, new_secret, secret_hash
from app.accounts.sessions import check_own_password
from app.accounts.users import (
    Actor,
    end_sessions_and_links,
    find_user,
    insert_user,
    printed,
    require_admin,
)
from app.errors import Conflict, NotFound
from app.store.database import Database
from app.store.tables import password_links, users

LINK_LIFETIME = timedelta(hours=48)
_SET_UP = Actor(user_id=0, name="first set-up", is_admin=True, channel="link")


def setup_link(database: Database) -> str | None:
    """A link's path for creating the first administrator, or None if there is one."""
    with database.write(exclusive=True) as connection:
        return None if _has_admin(connection) else _new_link(database, connection, None)


def password_link(database: Database, actor: Actor, name: str) -> str:
    """A link's path for choosing this account's password. It replaces any earlier link."""
    require_admin(actor)
    with database.write(exclusive=True) as connection:
        user = find_user(connection, name)
        if user.disabled:
            raise Conflict(f"The account “{user.name}” is disabled.")
        log.record(connection, database.now(), actor, "link_made", user.name)
        return _new_link(database, connection, user.id)


def link_account(database: Database, secret: str) -> str | None:
    """The account that a link is for; None for the set-up link."""
    with database.read() as connection:
        return _link_account(database, connection, secret)


def use_link(database: Database, secret: str, name: str, password: str, full_name: str = "") -> str:
    """Set the password and return the account's name. Only the set-up link reads the names.

    It signs nobody in, and leaves two-step sign-in as it was.
    """
    link_account(database, secret)  # before the costly hash
    password_hash, now = hash_password(password), database.now()
    with database.write(exclusive=True) as connection:
        account = _link_account(database, connection, secret)
        if account is None:
            user = insert_user(connection, now, _SET_UP, name, None, True, printed(full_name))
            connection.execute(delete(password_links).where(password_links.c.user_id.is_(None)))
        else:
            user = find_user(connection, account)
        _store(connection, user.id, password_hash)
        holder = Actor(user.id, user.name, user.is_admin, channel="link")
        log.record(connection, now, holder, "password_set", user.name)
        return user.name


def change_password(database: Database, actor: Actor, old: str, new: str, address: str) -> None:
    check_own_password(database, actor, old, address, field="current_password")
    password_hash = hash_password(new)
    with database.write(exclusive=True) as connection:
        _store(connection, actor.user_id, password_hash)
        log.record(connection, database.now(), actor, "password_changed", actor.name)


def _store(connection: Connection, user_id: int, password_hash: str) -> None:
    statement = update(users).where(users.c.id == user_id).values(password_hash=password_hash)
    connection.execute(statement)
    end_sessions_and_links(connection, user_id)


def _has_admin(connection: Connection) -> bool:
    return connection.scalar(select(users.c.id).where(users.c.is_admin).limit(1)) is not None


def _new_link(database: Database, connection: Connection, user_id: int | None) -> str:
    secret = new_secret()
    connection.execute(delete(password_links).where(password_links.c.user_id == user_id))
    connection.execute(
        insert(password_links).values(
            secret_hash=secret_hash(secret),
            user_id=user_id,
            expires_at=database.now() + LINK_LIFETIME,
        )
    )
    return f"/setup/{secret}"


def _link_account(database: Database, connection: Connection, secret: str) -> str | None:
    link = connection.execute(
        select(users.c.name)
        .select_from(password_links.outerjoin(users))
        .where(password_links.c.secret_hash == secret_hash(secret))
        .where(password_links.c.expires_at > database.now())
    ).first()
    if link is None or (link.name is None and _has_admin(connection)):
        raise NotFound("This link has been used or has expired. Ask an administrator for another.")
    name: str | None = link.name
    return name
