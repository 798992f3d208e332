"""Reports of a trial."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from starlette.concurrency import run_in_threadpool

from app.http import sent
from app.trials.overview import get_trial
from app.trials.reports.pooled import list_reports
from app.web.page import Page
from app.web.report_files import FileFormat, Reporter
from app.web.report_views import Document

router = APIRouter(prefix="/trials/{trial_id}/reports")


async def _reporter(page: Page, trial_id: str, format: FileFormat | None = None) -> Reporter:
    return Reporter(page.database, page.viewer, trial_id, format)


Reporting = Annotated[Reporter, Depends(_reporter)]


async def _answer(page: Page, reporter: Reporter, make: Callable[[], Document]) -> Response:
    def show() -> Response:
        document = make()
        return page.render(
            "reports/page.html",
            trial=get_trial(page.database, page.viewer, reporter.trial_id),
            document=document,
            tables=document.tables,
            **document.context,
        )

    return sent(await reporter.download(make)) if reporter.format else await run_in_threadpool(show)


@router.get("")
def reports(page: Page, trial_id: str) -> Response:
    listed = list_reports(page.database, page.viewer, trial_id)
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("reports/list.html", trial=trial, reports=listed)


@router.get("/looks/{number}/open")
async def open_report(page: Page, reporter: Reporting, number: int) -> Response:
    return await _answer(page, reporter, partial(reporter.open, number))


@router.get("/looks/{number}/closed")
async def closed_report(page: Page, reporter: Reporting, number: int) -> Response:
    return await _answer(page, reporter, partial(reporter.closed, number))


@router.get("/final")
async def final_report(page: Page, reporter: Reporting) -> Response:
    return await _answer(page, reporter, reporter.final)
