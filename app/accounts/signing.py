"""Proving again who one is, for a signature or an emergency unblinding."""

from sqlalchemy import select

from app.accounts.sessions import check_own_password
from app.accounts.users import Actor
from app.store.database import Database
from app.store.tables import users


def confirm_identity(database: Database, actor: Actor, password: str, address: str) -> str:
    """The name to print for them. Wrong passwords count as failed sign-ins do."""
    check_own_password(database, actor, password, address)
    with database.lookup() as connection:
        name = connection.scalar(select(users.c.full_name).filter_by(id=actor.user_id))
    return str(name or actor.name)
