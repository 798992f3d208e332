"""Connecting a trial to a REDCap project, and taking that project's notices."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError
from sqlalchemy import delete, insert, select, update

from app.accounts.credentials import new_secret, secret_hash
from app.accounts.users import Actor, account_name
from app.errors import Conflict, Fault, Invalid, NotFound
from app.models import Input, Line, Name, Output
from app.settings import Settings
from app.store.database import Database
from app.store.redcap import WAS_WRITTEN, WRITTEN, connections, locked, make_due, records
from app.trials.access import Permission, Role
from app.trials.members import read_members
from app.trials.redcap import sealing, servers
from app.trials.redcap.fields import Fields
from app.trials.trial import AnyRow, Trial, changing, reading
from app.trials.vocabulary import Action

HOOK = "/hooks/redcap/"
_RECORD: TypeAdapter[str] = TypeAdapter(Line)


def _token(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{32,64}", text):
        raise ValueError("Give the 32 letters and digits from the project's API page")
    return text


class Setup(Input):
    server: servers.Address = Field(description="One that an administrator has allowed.")
    project_id: int = Field(ge=1, le=2**31 - 1, description="The `pid` in the project's address.")
    account: Name = Field(description="The member that the connector acts as: an `edc` alone.")
    fields: Fields


class NewConnection(Setup):
    token: Annotated[Line, AfterValidator(_token)] | None = Field(
        None, repr=False, description="REDCap's. Leave it out to keep the one that is stored."
    )


class Trigger(Output):
    trigger_url: str | None = Field(
        description="For the project's Data Entry Trigger. Given once, when it is new."
    )


class Choices(Output):
    """What a connection can be made from, and the one that stands."""

    servers: list[str]
    accounts: list[str]
    missing_key: str | None = Field(description="What to do, if no token can be stored.")
    setup: Setup | None


def setup_of(row: AnyRow) -> Setup:
    return Setup.model_validate_json(row.setup)


def require_connection(trial: Trial) -> AnyRow:
    """For a caller who holds the trial's lock."""
    if (row := locked(trial.connection, trial_id=trial.id)) is None:
        raise Conflict("This trial is not connected to REDCap.")
    return row


def _accounts(trial: Trial) -> list[str]:
    return [member.user for member in read_members(trial) if member.roles == [Role.EDC]]


def get_choices(database: Database, settings: Settings, actor: Actor, trial_id: str) -> Choices:
    with reading(database, actor, trial_id, Permission.CONNECT) as trial:
        row = trial.connection.execute(select(connections).filter_by(trial_id=trial.id)).first()
        return Choices(
            servers=servers.allowed(trial.connection),
            accounts=_accounts(trial),
            missing_key=None if settings.secret_key else sealing.NO_KEY,
            setup=setup_of(row) if row else None,
        )


def _check(trial: Trial, new: Setup, needs_token: bool) -> None:
    faults = [Fault(f"fields.{name}", message) for name, message in new.fields.faults(trial.design)]
    if new.server not in servers.allowed(trial.connection):
        faults.append(Fault("server", "Ask an administrator to allow this server first."))
    if new.account not in _accounts(trial):
        faults.append(Fault("account", "Choose a member of this trial whose only role is edc."))
    if needs_token:
        faults.append(Fault("token", "Give the project's API token."))
    if faults:
        raise Invalid.of(faults)


def connect(
    database: Database,
    settings: Settings,
    actor: Actor,
    trial_id: str,
    given: NewConnection,
    site_address: str,
) -> Trigger:
    """Makes the connection or changes it. The connector then checks it against the project."""
    account = account_name(given.account) or given.account
    new = Setup.model_validate(given.model_dump(exclude={"token"}) | {"account": account})
    with changing(database, actor, trial_id, Permission.CONNECT) as trial:
        row, key = locked(trial.connection, trial_id=trial.id), {"trial_id": trial.id}
        old = setup_of(row) if row else None
        same_project = old and (old.server, old.project_id) == (new.server, new.project_id)
        _check(trial, new, needs_token=not (same_project or given.token))
        if old == new and not given.token:
            return Trigger(trigger_url=None)
        values: dict[str, object] = {"setup": new.model_dump_json(), "failures": 0}
        values |= dict.fromkeys(("free_at", "poll_at", "reconcile_at"), trial.now)
        values |= dict.fromkeys(("lease", "problem", "detail"))
        if given.token:
            values["token"] = sealing.seal(settings, given.token, trial.id, new.server)
        facts = {"old": old and old.model_dump(), "new": new.model_dump()}
        change = {"change": "changed" if old else "made", "new_token": bool(given.token)}
        trial.record(Action.CONNECTION, facts | change)
        if old and same_project:
            trial.connection.execute(update(connections).filter_by(**key).values(values))
            if old.fields != new.fields:
                _forget_values(trial, old.fields.assignment == new.fields.assignment)
            return Trigger(trigger_url=None)
        secret = new_secret()
        values["trigger_hash"] = secret_hash(secret)
        trial.connection.execute(delete(connections).filter_by(**key))
        trial.connection.execute(insert(connections).values(key | values))
        return Trigger(trigger_url=site_address + HOOK + secret)


def _forget_values(trial: Trial, same_assignment: bool) -> None:
    """An empty field that was just set up must not look like an outcome that was erased."""
    own = update(records).filter_by(trial_id=trial.id).values(fingerprint=None)
    if same_assignment:
        trial.connection.execute(own.where(WAS_WRITTEN).values(seen={WRITTEN: True}))
    else:
        trial.connection.execute(own.values(seen={}))


def renew_trigger(database: Database, actor: Actor, trial_id: str, site_address: str) -> Trigger:
    """The old address stops working."""
    with changing(database, actor, trial_id, Permission.CONNECT) as trial:
        require_connection(trial)
        secret = new_secret()
        statement = update(connections).filter_by(trial_id=trial.id)
        trial.connection.execute(
            statement.values(trigger_hash=secret_hash(secret), triggered_at=None)
        )
        trial.record(Action.CONNECTION, {"change": "given a new trigger address"})
        return Trigger(trigger_url=site_address + HOOK + secret)


def disconnect(database: Database, actor: Actor, trial_id: str) -> None:
    """Erases the token. Patients and outcomes stay, on both sides."""
    with changing(database, actor, trial_id, Permission.CONNECT) as trial:
        old = setup_of(require_connection(trial)).model_dump()
        trial.connection.execute(delete(connections).filter_by(trial_id=trial.id))
        trial.record(Action.CONNECTION, {"change": "removed", "old": old, "new": None})


def take_notice(database: Database, secret: str, project_id: str, record: str) -> None:
    """A notice proves nothing. It only says which record to fetch from the server that is set."""
    key = {"trigger_hash": secret_hash(secret)}
    unknown = NotFound("No trial has this trigger address.")
    # A stranger must not get as far as the lock that assignments need on SQLite.
    with database.lookup() as connection:
        if (row := connection.execute(select(connections).filter_by(**key)).first()) is None:
            raise unknown
    # A copy of a project, made for practice, can keep the original's trigger.
    if project_id != str(setup_of(row).project_id):
        raise Conflict("This trigger address belongs to another project.")
    try:
        name = _RECORD.validate_python(record)
    except ValidationError:
        name = ""
    if not name:
        raise Invalid.at("record", "Give the record's name, in one line of up to 200 characters.")
    with database.write() as connection:
        if locked(connection, **key) is None:
            raise unknown
        now = database.now()
        connection.execute(update(connections).filter_by(**key).values(triggered_at=now))
        make_due(connection, row.trial_id, name, now)
