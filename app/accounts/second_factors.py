"""Two-step sign-in: turning it on and off, and taking its codes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy import Connection, Row, delete, insert, select, update

from app.accounts import log, totp
from app.accounts.credentials import secret_hash
from app.accounts.sessions import THROTTLE_WINDOW, check_own_password, open_session, pending_user
from app.accounts.users import Actor, end_sessions_and_links, find_user, require_admin
from app.errors import Conflict, Forbidden, Invalid, Throttled, Unauthenticated
from app.settings import Settings
from app.store.accounts import pending_sessions, second_factors
from app.store.database import Database
from app.store.tables import sessions

_ENROLLING = timedelta(minutes=15)
# Counted by account and not by address: only someone with the password gets to guess.
_FAILURES_BEFORE_A_WAIT = 5
_FAILURES_BEFORE_A_RESET = 100


@dataclass(frozen=True)
class Enrollment:
    key: str = field(repr=False)
    address: str = field(repr=False)  # what the QR code holds


def begin(
    database: Database, settings: Settings, actor: Actor, session: str, password: str, address: str
) -> None:
    """Make a key, which this session alone may see. Nothing changes until it is confirmed."""
    check_own_password(database, actor, password, address)
    with database.write(exclusive=True) as connection:
        if find_user(connection, actor.name).has_second_factor:
            raise Conflict("Two-step sign-in is on already. Turn it off to use another app.")
        _remove(connection, actor.user_id)
        connection.execute(
            insert(second_factors).values(
                user_id=actor.user_id,
                enrolling_session=secret_hash(session),
                last_step=0,
                failures=0,
                changed_at=database.now(),
                **_stored(settings, totp.new_key(), actor.user_id),
            )
        )


def enrollment(
    database: Database, settings: Settings, actor: Actor, session: str
) -> Enrollment | None:
    with database.lookup() as connection:
        row = _enrolling(connection, database.now(), actor, session)
    if row is None:
        return None
    key, host = _key(settings, row), urlsplit(settings.public_url or "").hostname
    issuer = f"seqtrial at {host}" if host and ":" not in host else "seqtrial"
    return Enrollment(key, totp.address_for_app(key, actor.name, issuer))


def confirm(database: Database, settings: Settings, actor: Actor, session: str, code: str) -> None:
    """Turn it on, and end the other sessions, which began without a code."""
    now = database.now()
    with database.write(exclusive=True) as connection:
        if (row := _enrolling(connection, now, actor, session)) is None:
            raise Conflict("This set-up has expired. Start it again.")
        _take(connection, settings, row, code, now)
        others = sessions.c.secret_hash != secret_hash(session)
        connection.execute(delete(sessions).where(sessions.c.user_id == actor.user_id, others))
        log.record(connection, now, actor, "second_factor_on", actor.name)


def finish_sign_in(database: Database, settings: Settings, pending: str, code: str) -> str:
    """The new session's secret, for the secret that the right password earned."""
    now = database.now()
    with _keeping_failures(database) as connection:
        user_id = pending_user(connection, now, pending)
        row = connection.execute(select(second_factors).filter_by(user_id=user_id)).first()
        if row is None:
            raise Unauthenticated("That took too long. Sign in again.")
        _require_patience(row, now)
        own = update(second_factors).filter_by(user_id=row.user_id)
        connection.execute(own.values(failures=row.failures + 1, changed_at=now))
        _take(connection, settings, row, code, now)
        connection.execute(delete(pending_sessions).filter_by(secret_hash=secret_hash(pending)))
        return open_session(connection, settings, now, row.user_id)


def turn_off(database: Database, actor: Actor, password: str, address: str) -> None:
    check_own_password(database, actor, password, address)
    with database.write(exclusive=True) as connection:
        if find_user(connection, actor.name).has_second_factor:
            log.record(connection, database.now(), actor, "second_factor_off", actor.name)
        _remove(connection, actor.user_id)


def reset(database: Database, actor: Actor, name: str) -> None:
    """For a lost phone, and so it ends the account's sessions too."""
    require_admin(actor)
    with database.write(exclusive=True) as connection:
        user = find_user(connection, name)
        if user.id == actor.user_id:
            raise Conflict("Turn off your own two-step sign-in on your account page.")
        if not user.has_second_factor:
            raise Conflict(f"“{user.name}” does not use two-step sign-in.")
        _remove(connection, user.id)
        end_sessions_and_links(connection, user.id)
        log.record(connection, database.now(), actor, "second_factor_reset", user.name)


@contextmanager
def _keeping_failures(database: Database) -> Iterator[Connection]:
    """A transaction that commits even if the code is wrong, so that the attempt counts."""
    with database.write(exclusive=True) as connection:
        try:
            yield connection
        except Invalid as error:
            refusal = error
        else:
            return
    raise refusal


def _require_patience(row: Row[Any], now: datetime) -> None:
    if row.failures >= _FAILURES_BEFORE_A_RESET:
        raise Forbidden("Too many wrong codes. Ask an administrator to reset two-step sign-in.")
    due = row.failures and row.failures % _FAILURES_BEFORE_A_WAIT == 0
    if due and now < row.changed_at + THROTTLE_WINDOW:
        minutes = THROTTLE_WINDOW.seconds // 60
        raise Throttled(f"Too many wrong codes. Try again in {minutes} minutes.")


def _take(
    connection: Connection, settings: Settings, row: Row[Any], code: str, now: datetime
) -> None:
    key = _key(settings, row)
    if (step := totp.step_of(key, code, now)) is None:
        raise Invalid.at("code", "The code is wrong. Check that your phone's clock is right.")
    if step <= row.last_step:
        raise Invalid.at("code", "This code has been used. Wait for the next one.")
    # Stored anew, so that a key from before the server had one of its own gets encrypted.
    values = {"last_step": step, "failures": 0, **_stored(settings, key, row.user_id)}
    own = update(second_factors).filter_by(user_id=row.user_id)
    connection.execute(own.values(enrolling_session=None, changed_at=now, **values))


def _enrolling(
    connection: Connection, now: datetime, actor: Actor, session: str
) -> Row[Any] | None:
    return connection.execute(
        select(second_factors)
        .filter_by(user_id=actor.user_id, enrolling_session=secret_hash(session))
        .where(second_factors.c.changed_at > now - _ENROLLING)
    ).first()


def _remove(connection: Connection, user_id: int) -> None:
    for table in (second_factors, pending_sessions):
        connection.execute(delete(table).filter_by(user_id=user_id))


def _stored(settings: Settings, key: str, user_id: int) -> dict[str, object]:
    if settings.secret_key is None:
        return {"secret": key.encode(), "sealed": False}
    return {"secret": totp.seal(settings.secret_key, key, user_id), "sealed": True}


def _key(settings: Settings, row: Row[Any]) -> str:
    secret: bytes = row.secret
    return totp.unseal(settings.secret_key, secret, row.user_id) if row.sealed else secret.decode()
