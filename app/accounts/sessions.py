"""Signing in, with throttling, and the sessions that follow."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, delete, func, insert, select, update

from app.accounts import log
from app.accounts.credentials import new_secret, password_matches, secret_hash
from app.accounts.users import Actor, account_name, find_user
from app.errors import Fault, Invalid, Throttled
from app.settings import Settings
from app.store.accounts import pending_sessions
from app.store.database import Database
from app.store.tables import login_attempts, sessions, users

THROTTLE_WINDOW = timedelta(minutes=15)
# The tightest limit is on the pair, so that a stranger elsewhere cannot cheaply lock out a ward.
_FAILURES_BY_NAME_AND_ADDRESS = 5
_FAILURES_BY_NAME = 20
_FAILURES_BY_ADDRESS = 100
_TOUCH_EVERY = timedelta(seconds=30)
_TIME_FOR_A_CODE = timedelta(minutes=5)


def check_password(database: Database, name: str, password: str, address: str) -> int:
    """The account's id. An attempt counts before it is checked, so racing guesses count too."""
    name_hash = secret_hash(name.strip().lower())
    by_name, by_address = (
        login_attempts.c.name_hash == name_hash,
        login_attempts.c.address == address,
    )
    limits = {
        by_name & by_address: _FAILURES_BY_NAME_AND_ADDRESS,
        by_name: _FAILURES_BY_NAME,
        by_address: _FAILURES_BY_ADDRESS,
    }
    now = database.now()
    with database.write(exclusive=True) as connection:
        connection.execute(
            delete(login_attempts).where(login_attempts.c.at < now - THROTTLE_WINDOW)
        )
        failures = connection.execute(select(*(func.count().filter(by) for by in limits))).one()
        if any(count >= limit for count, limit in zip(failures, limits.values(), strict=True)):
            minutes = THROTTLE_WINDOW.seconds // 60
            raise Throttled(f"Too many failed attempts. Try again in {minutes} minutes.")
        connection.execute(
            insert(login_attempts).values(name_hash=name_hash, address=address, at=now)
        )
        user = connection.execute(
            select(users).where(users.c.name == account_name(name), ~users.c.disabled)
        ).first()
    if not password_matches(password, user.password_hash if user else None) or user is None:
        message = "The name or the password is wrong."
        raise Invalid(message, [Fault("password", message)])
    with database.write() as connection:
        connection.execute(delete(login_attempts).where(by_name, by_address))
    return int(user.id)


def check_own_password(
    database: Database, actor: Actor, password: str, address: str, field: str = "password"
) -> None:
    """For someone who is signed in. Wrong passwords count as failed sign-ins do."""
    try:
        check_password(database, actor.name, password, address)
    except Invalid:
        raise Invalid.at(field, "The password is wrong.") from None


def sign_in(database: Database, settings: Settings, name: str, password: str, address: str) -> str:
    """The new session's secret or, under two-step sign-in, one that only `awaits_code`."""
    user_id = check_password(database, name, password, address)
    now = database.now()
    with database.write(exclusive=True) as connection:
        if not find_user(connection, name).has_second_factor:
            return open_session(connection, settings, now, user_id)
        secret = new_secret()
        connection.execute(delete(pending_sessions).where(pending_sessions.c.expires_at < now))
        connection.execute(
            insert(pending_sessions).values(
                secret_hash=secret_hash(secret), user_id=user_id, expires_at=now + _TIME_FOR_A_CODE
            )
        )
        return secret


def open_session(connection: Connection, settings: Settings, now: datetime, user_id: int) -> str:
    """For a caller in an exclusive transaction."""
    name = connection.execute(select(users.c.name).filter_by(id=user_id)).scalar_one()
    log.record(connection, now, Actor(user_id, name, is_admin=False), "signed_in", name)
    secret = new_secret()
    expired = sessions.c.created_at < now - timedelta(hours=settings.session_hours)
    connection.execute(delete(sessions).where(expired))
    connection.execute(
        insert(sessions).values(
            secret_hash=secret_hash(secret), user_id=user_id, created_at=now, last_seen_at=now
        )
    )
    return secret


def pending_user(connection: Connection, now: datetime, secret: str) -> int | None:
    user_id: int | None = connection.scalar(
        select(pending_sessions.c.user_id)
        .filter_by(secret_hash=secret_hash(secret))
        .where(pending_sessions.c.expires_at > now)
    )
    return user_id


def awaits_code(database: Database, secret: str) -> bool:
    with database.lookup() as connection:
        return pending_user(connection, database.now(), secret) is not None


def session_actor(
    database: Database, settings: Settings, secret: str, *, active: bool = True
) -> Actor | None:
    """Who holds this session. A page refreshing itself is not `active`, and so lets it expire."""
    now = database.now()
    this = sessions.c.secret_hash == secret_hash(secret)
    with database.lookup() as connection:
        row = connection.execute(
            select(users, sessions.c.last_seen_at)
            .join(sessions)
            .where(
                this,
                ~users.c.disabled,
                sessions.c.created_at > now - timedelta(hours=settings.session_hours),
                sessions.c.last_seen_at > now - timedelta(minutes=settings.session_idle_minutes),
            )
        ).first()
    if row is None:
        return None
    if active and now - row.last_seen_at > _TOUCH_EVERY:
        with database.write() as connection:
            connection.execute(update(sessions).where(this).values(last_seen_at=now))
    return Actor(row.id, row.name, row.is_admin)


def sign_out(database: Database, secret: str) -> None:
    with database.write() as connection:
        for table in (sessions, pending_sessions):
            connection.execute(delete(table).filter_by(secret_hash=secret_hash(secret)))
