"""Reports of a trial."""

from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Query, Response

from app.api.routing import Caller, api_router
from app.http import Db, sent
from app.models import Input
from app.trials.reports import pooled
from app.web.report_files import MEDIA_TYPES, FileFormat, Reporter

router = api_router("reports", "/trials/{trial_id}/reports")

_CONTENT: dict[str, Any] = {media_type: {} for media_type in MEDIA_TYPES.values()}
_FILE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"description": "The report, as one file.", "content": _CONTENT}},
}


class ReportOptions(Input):
    format: FileFormat = "html"


async def _reporter(
    database: Db, actor: Caller, trial_id: str, options: Annotated[ReportOptions, Query()]
) -> Reporter:
    return Reporter(database, actor, trial_id, options.format)


Reporting = Annotated[Reporter, Depends(_reporter)]


@router.get("")
def list_reports(database: Db, actor: Caller, trial_id: str) -> pooled.Reports:
    """The looks that have reports, and the head of the log."""
    return pooled.list_reports(database, actor, trial_id)


@router.get("/looks/{number}/open", **_FILE)
async def get_open_report(reporter: Reporting, number: int) -> Response:
    """The trial as it stood at the look, pooled over the arms."""
    return sent(await reporter.download(partial(reporter.open, number)))


@router.get("/looks/{number}/closed", **_FILE)
async def get_closed_report(reporter: Reporting, number: int) -> Response:
    """The same by arm, with the look's results. The view is logged."""
    return sent(await reporter.download(partial(reporter.closed, number)))


@router.get("/final", **_FILE)
async def get_final_report(reporter: Reporting) -> Response:
    """The last look and the trial's history, under the items of CONSORT's adaptive extension."""
    return sent(await reporter.download(reporter.final))
