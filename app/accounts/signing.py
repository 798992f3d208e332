"""Proving again who one is, for a signature or an emergency unblinding."""

from sqlalchemy import select

from app.accounts.sessions import check_password
from app.accounts.users import Actor
from app.errors import Invalid
from app.store.database import Database
from app.store.tables import users


def confirm_identity(database: Database, actor: Actor, password: str, address: str) -> str:
    """The name to print for them. Wrong passwords count as failed sign-ins do."""
    try:
        check_password(database, actor.name, password, address)
    except Invalid:
        raise Invalid.at("password", "The password is wrong.") from None
    with database.lookup() as connection:
        name = connection.scalar(select(users.c.full_name).filter_by(id=actor.user_id))
    return str(name or actor.name)
