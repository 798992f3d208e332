"""Reading the log of accounts: all of it for an administrator, and one's own entries for anyone."""

import json
from datetime import datetime
from typing import Any

from sqlalchemy import Row, func, select

from app.accounts.log import Action, log_head, verify_account_log
from app.accounts.users import Actor, require_admin
from app.models import Listing, Output, Paging
from app.store.accounts import account_log
from app.store.database import Database

_WORDS: dict[Action, str] = {
    "account_added": "Account added",
    "account_disabled": "Account disabled",
    "account_enabled": "Account enabled",
    "admin_granted": "Made an administrator",
    "admin_removed": "No longer an administrator",
    "full_name_changed": "Printed name changed from “{old}” to “{new}”",
    "link_made": "Password link made",
    "password_set": "Password set through a link",
    "password_changed": "Password changed",
    "second_factor_on": "Two-step sign-in turned on",
    "second_factor_off": "Two-step sign-in turned off",
    "second_factor_reset": "Two-step sign-in reset",
    "signed_in": "Signed in",
    "token_made": "Token {token} made",
    "token_revoked": "Token {token} revoked",
    "server_allowed": "REDCap server {address} allowed",
    "server_removed": "REDCap server {address} removed",
}
# Added where the entry has that fact.
_DETAILS = {
    "admin": " as an administrator",
    "full_name": ", printed as “{full_name}”",
    "only_trial": " for the trial {only_trial} alone",
}


class Change(Output):
    number: int
    at: datetime
    actor: str
    via: str
    action: str
    account: str | None
    summary: str


class LogState(Output):
    length: int
    head: str
    problems: list[str]


def list_changes(
    database: Database,
    actor: Actor,
    paging: Paging,
    account: str | None = None,
    sign_ins: bool = False,
) -> Listing[Change]:
    """Newest first: the changes to one account, or to all. Sign-ins would bury them."""
    if account != actor.name:
        require_admin(actor)
    wanted = [] if account is None else [account_log.c.account == account]
    wanted.append((account_log.c.action == "signed_in") == sign_ins)
    newest = select(account_log).where(*wanted).order_by(account_log.c.number.desc())
    with database.read() as connection:
        total = connection.scalar(select(func.count()).select_from(account_log).where(*wanted))
        rows = connection.execute(newest.limit(paging.limit).offset(paging.offset))
        items = [Change(**row._mapping, summary=_summary(row)) for row in rows]
    return Listing(items=items, total=total or 0)


def check_log(database: Database, actor: Actor) -> LogState:
    require_admin(actor)
    with database.read() as connection:
        length, head = log_head(connection)
        return LogState(length=length, head=head, problems=verify_account_log(connection))


def _summary(row: Row[Any]) -> str:
    try:
        facts = json.loads(row.facts)
        details = (words for name, words in _DETAILS.items() if facts.get(name))
        return "".join([_WORDS[row.action], *details]).format_map(facts)
    except (ValueError, KeyError, AttributeError):  # a damaged entry must still be shown
        return f"{row.action} {row.facts}"
