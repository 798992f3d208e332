"""API tokens. A token acts as its account, and is shown once."""

from dataclasses import dataclass, field
from datetime import datetime

from pydantic import Field
from sqlalchemy import Connection, bindparam, insert, select, update

from app.accounts import log
from app.accounts.credentials import new_secret, secret_hash
from app.accounts.users import OPERATOR, Actor, find_user
from app.errors import Forbidden, NotFound, Unauthenticated
from app.models import Input, Line, Output
from app.store.database import Database
from app.store.tables import members, tokens, users

# Who holds a live token: the fields of an `Actor`.
HOLDER = (
    select(
        users.c.id.label("user_id"),
        users.c.name,
        (users.c.is_admin & tokens.c.only_trial.is_(None)).label("is_admin"),
        tokens.c.id.label("token_id"),
        tokens.c.only_trial,
    )
    .join(tokens)
    .where(tokens.c.secret_hash == bindparam("hash"), tokens.c.revoked_at.is_(None))
    .where(~users.c.disabled)
)


@dataclass(frozen=True)
class Bearer:
    """A token that has yet to be checked."""

    secret: str = field(repr=False)

    @property
    def key(self) -> dict[str, str]:
        return {"hash": secret_hash(self.secret)}

    def check(self, connection: Connection) -> Actor:
        row = connection.execute(HOLDER, self.key).first()
        if row is None:
            raise Unauthenticated("The token is unknown or revoked, or its account is disabled.")
        return Actor(*row)


class NewToken(Input):
    label: Line = ""
    trial: Line = Field("", description="The only trial that it reaches. All, if left out.")


class Token(Output):
    id: int
    label: str
    only_trial: str | None
    created_at: datetime
    revoked_at: datetime | None


def create_token(database: Database, name: str, token: NewToken, actor: Actor = OPERATOR) -> str:
    """For one's own account. Only the command line makes one for another's."""
    if actor is not OPERATOR and actor.name != name:
        raise Forbidden("Only its owner makes a token for an account.")
    secret, now = f"seqtrial_{new_secret()}", database.now()
    with database.write(exclusive=True) as connection:
        user = find_user(connection, name)
        membership = select(members).filter_by(user_id=user.id, trial_id=token.trial)
        if token.trial and not connection.execute(membership).first():
            raise NotFound.at("trial", f"{user.name} is a member of no trial “{token.trial}”.")
        only_trial = token.trial or None
        values = {"user_id": user.id, "only_trial": only_trial, "label": token.label}
        statement = insert(tokens).values(secret_hash=secret_hash(secret), created_at=now, **values)
        number = connection.scalar(statement.returning(tokens.c.id))
        # Not its label: that is free text, which this log could never erase.
        facts = {"token": number, "only_trial": only_trial}
        log.record(connection, now, actor, "token_made", user.name, **facts)
    return secret


def list_tokens(database: Database, name: str) -> list[Token]:
    with database.read() as connection:
        query = select(tokens).where(tokens.c.user_id == find_user(connection, name).id)
        return [Token(**row._mapping) for row in connection.execute(query.order_by(tokens.c.id))]


def revoke_token(database: Database, actor: Actor, token_id: int) -> None:
    query = select(users.c.name, tokens.c.revoked_at).join(tokens).where(tokens.c.id == token_id)
    if actor is not OPERATOR:
        query = query.where(tokens.c.user_id == actor.user_id)
    now = database.now()
    with database.write(exclusive=True) as connection:
        if (token := connection.execute(query).first()) is None:
            raise NotFound(f"There is no token {token_id}.")
        if token.revoked_at is None:
            connection.execute(update(tokens).filter_by(id=token_id).values(revoked_at=now))
            log.record(connection, now, actor, "token_revoked", token.name, token=token_id)


def token_actor(database: Database, bearer: Bearer) -> Actor:
    with database.lookup() as connection:
        return bearer.check(connection)
