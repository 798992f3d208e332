"""Connections to REDCap."""

from typing import Annotated

from fastapi import Query, Request

from app.api.routing import Caller, api_router
from app.http import Db
from app.models import Listing, Paging
from app.trials.redcap import connections, servers, status
from app.trials.redcap.connections import Choices, NewConnection, Trigger
from app.trials.redcap.servers import NewServer, Server
from app.trials.redcap.status import RedcapStatus, Retry

router = api_router("redcap")
_TRIAL = "/trials/{trial_id}/redcap"


def _address(request: Request) -> str:
    return str(request.app.state.settings.address(str(request.base_url)))


@router.get("/redcap-servers")
def list_redcap_servers(database: Db, actor: Caller) -> Listing[Server]:
    """For an administrator."""
    return Listing.of(servers.list_servers(database, actor))


@router.post("/redcap-servers")
def allow_redcap_server(database: Db, actor: Caller, server: NewServer) -> Server:
    """Let trials connect to this server. For an administrator."""
    return servers.allow_server(database, actor, server)


@router.delete("/redcap-servers", status_code=204)
def remove_redcap_server(
    database: Db, actor: Caller, server: Annotated[NewServer, Query()]
) -> None:
    """Stop every connection to this server. For an administrator."""
    servers.remove_server(database, actor, server)


@router.get(_TRIAL)
def redcap_status(
    database: Db, actor: Caller, trial_id: str, page: Annotated[Paging, Query()]
) -> RedcapStatus:
    """What waits, what fails, and where the two sides differ."""
    return status.get_status(database, actor, trial_id, page)


@router.get(f"{_TRIAL}/setup")
def redcap_setup(database: Db, actor: Caller, trial_id: str, request: Request) -> Choices:
    """Never the token."""
    return connections.get_choices(database, request.app.state.settings, actor, trial_id)


@router.put(f"{_TRIAL}/setup")
def connect_redcap(
    database: Db, actor: Caller, trial_id: str, given: NewConnection, request: Request
) -> Trigger:
    """Connect the trial, or change its connection. Records that are ready are then enrolled."""
    settings = request.app.state.settings
    return connections.connect(database, settings, actor, trial_id, given, _address(request))


@router.delete(f"{_TRIAL}/setup", status_code=204)
def disconnect_redcap(database: Db, actor: Caller, trial_id: str) -> None:
    connections.disconnect(database, actor, trial_id)


@router.post(f"{_TRIAL}/trigger")
def renew_redcap_trigger(database: Db, actor: Caller, trial_id: str, request: Request) -> Trigger:
    """Make a new address for the Data Entry Trigger. The old one stops working."""
    return connections.renew_trigger(database, actor, trial_id, _address(request))


@router.post(f"{_TRIAL}/retry", status_code=204)
def retry_redcap(database: Db, actor: Caller, trial_id: str, asked: Retry | None = None) -> None:
    """Ask the connector to try again. The status shows what comes of it."""
    status.retry(database, actor, trial_id, asked or Retry())


@router.post(f"{_TRIAL}/reconciliation", status_code=204)
def reconcile_redcap(database: Db, actor: Caller, trial_id: str) -> None:
    """Ask the connector to compare every record. The status shows what comes of it."""
    status.reconcile(database, actor, trial_id)
