"""The REDCap servers that trials may connect to.

An address is added or removed, and never edited: an administrator must not be able to send a
trial's token and assignments elsewhere.
"""

import re
from datetime import datetime
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field
from sqlalchemy import Connection, delete, insert, select

from app.accounts import log
from app.accounts.users import Actor
from app.errors import Forbidden, NotFound
from app.models import Input, Line, Output
from app.store.database import Database
from app.store.redcap import servers

_ADDRESS = re.compile(
    r"https?://([a-z0-9-]+(\.[a-z0-9-]+)*|\[[0-9a-f:]+\])(:\d+)?(/[\w.~-]*)*", re.I | re.A
)


def _api_address(text: str) -> str:
    if not _ADDRESS.fullmatch(text) or (parts := urlsplit(text)).port == 0:
        raise ValueError("Give the address of the API, such as https://redcap.example.org/api/")
    if parts.scheme != "https" and parts.hostname not in {"localhost", "127.0.0.1", "::1"}:
        raise ValueError("Use https, since tokens and assignments travel this way")
    # Without the slash a web server redirects, and redirects are not followed.
    return parts.geturl() + ("" if text.endswith(("/", ".php")) else "/")


Address = Annotated[Line, AfterValidator(_api_address)]


class NewServer(Input):
    address: Address = Field(description="Of its API, such as https://redcap.example.org/api/.")


class Server(Output):
    address: str
    added_by: str
    added_at: datetime


def allowed(connection: Connection) -> list[str]:
    return list(connection.scalars(select(servers.c.address).order_by(servers.c.address)))


def _require_admin(actor: Actor) -> None:
    if not actor.is_admin:
        raise Forbidden("Only an administrator says which REDCap servers may be used.")


def list_servers(database: Database, actor: Actor) -> list[Server]:
    _require_admin(actor)
    with database.lookup() as connection:
        rows = connection.execute(select(servers).order_by(servers.c.address))
        return [Server(**row._mapping) for row in rows]


def allow_server(database: Database, actor: Actor, server: NewServer) -> Server:
    _require_admin(actor)
    with database.write(exclusive=True) as connection:
        if server.address not in allowed(connection):
            values = {"added_by": actor.name, "added_at": database.now()}
            connection.execute(insert(servers).values(address=server.address, **values))
            now = database.now()
            log.record(connection, now, actor, "server_allowed", None, address=server.address)
        row = connection.execute(select(servers).filter_by(address=server.address)).one()
        return Server(**row._mapping)


def remove_server(database: Database, actor: Actor, server: NewServer) -> None:
    """Trials that use it stop at their next round, and their status pages say why."""
    _require_admin(actor)
    with database.write(exclusive=True) as connection:
        if not connection.execute(delete(servers).filter_by(address=server.address)).rowcount:
            raise NotFound("That server is not on the list.")
        now = database.now()
        log.record(connection, now, actor, "server_removed", None, address=server.address)
