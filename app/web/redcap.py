"""Connections to REDCap: the administrator's servers, a trial's pages, and the trigger."""

from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse

from app.errors import Refusal
from app.http import Db
from app.models import Paging
from app.trials.overview import get_trial
from app.trials.redcap import connections, servers, status
from app.web.forms import Form
from app.web.page import Page, Posted
from app.web.redcap_form import form_of, read_connection

router = APIRouter()
_TRIAL = "/trials/{trial_id}/redcap"


@router.post(connections.HOOK + "{secret}")
async def data_entry_trigger(database: Db, request: Request, secret: str) -> Response:
    """Answers at once, since the person who saved the form waits while REDCap does."""
    notice = dict(parse_qsl((await request.body()).decode(errors="replace")))
    project_id, record = notice.get("project_id", ""), notice.get("record", "")
    try:
        await run_in_threadpool(connections.take_notice, database, secret, project_id, record)
    except Refusal as error:
        return PlainTextResponse(error.detail, error.status)
    return PlainTextResponse("Noted.")


def _servers(page: Page, **forms: Any) -> Response:
    listed = servers.list_servers(page.database, page.viewer)
    return page.render("redcap/servers.html", servers=listed, **forms)


@router.get("/redcap-servers")
def list_servers(page: Page) -> Response:
    return _servers(page)


@router.post("/redcap-servers")
def allow_server(page: Page, form: Posted) -> Response:
    with form:
        servers.allow_server(page.database, page.viewer, form.parse(servers.NewServer))
        return page.redirect("/redcap-servers", "saved")
    return _servers(page, form=form)


@router.post("/redcap-servers/remove")
def remove_server(page: Page, form: Posted) -> Response:
    servers.remove_server(page.database, page.viewer, form.parse(servers.NewServer))
    return page.redirect("/redcap-servers", "saved")


@router.get(_TRIAL)
@router.get(f"{_TRIAL}/refresh")
def show_status(
    page: Page, trial_id: str, offset: Annotated[int, Query(ge=0, lt=2**31)] = 0
) -> Response:
    paging = Paging(offset=offset)
    return page.render(
        "redcap/status.html",
        connection=status.get_status(page.database, page.viewer, trial_id, paging).connection,
        trial=get_trial(page.database, page.viewer, trial_id),
        paging=paging,
    )


def _back(page: Page, trial_id: str, notice: str | None = None) -> Response:
    return page.redirect(_TRIAL.format(trial_id=trial_id), notice)


@router.post(f"{_TRIAL}/retry")
def retry(page: Page, form: Posted, trial_id: str) -> Response:
    status.retry(page.database, page.viewer, trial_id, form.parse(status.Retry))
    return _back(page, trial_id)


@router.post(f"{_TRIAL}/reconciliation")
def reconcile(page: Page, _: Posted, trial_id: str) -> Response:
    status.reconcile(page.database, page.viewer, trial_id)
    return _back(page, trial_id)


def _setup(page: Page, trial_id: str, form: Form | None = None) -> Response:
    choices = connections.get_choices(page.database, page.settings, page.viewer, trial_id)
    return page.render(
        "redcap/setup.html",
        trial=get_trial(page.database, page.viewer, trial_id),
        choices=choices,
        form=form or form_of(choices.setup),
    )


def _trigger(page: Page, trial_id: str, trigger: connections.Trigger) -> Response:
    if trigger.trigger_url is None:
        return _back(page, trial_id, "saved")
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("redcap/trigger.html", trial=trial, trigger_url=trigger.trigger_url)


def _address(page: Page) -> str:
    return page.settings.address(str(page.request.base_url))


@router.get(f"{_TRIAL}/setup")
def show_setup(page: Page, trial_id: str) -> Response:
    return _setup(page, trial_id)


@router.post(f"{_TRIAL}/setup")
def connect(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        given = read_connection(form)
        trigger = connections.connect(
            page.database, page.settings, page.viewer, trial_id, given, _address(page)
        )
        return _trigger(page, trial_id, trigger)
    return _setup(page, trial_id, form)


@router.post(f"{_TRIAL}/trigger")
def renew_trigger(page: Page, _: Posted, trial_id: str) -> Response:
    trigger = connections.renew_trigger(page.database, page.viewer, trial_id, _address(page))
    return _trigger(page, trial_id, trigger)


@router.post(f"{_TRIAL}/disconnect")
def disconnect(page: Page, _: Posted, trial_id: str) -> Response:
    connections.disconnect(page.database, page.viewer, trial_id)
    return _back(page, trial_id, "saved")
