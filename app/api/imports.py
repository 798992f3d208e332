"""Importing files."""

from typing import Annotated

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool

from app.api.routing import FILE_BODY, Caller, api_router
from app.exchange.choices import ReadingOptions
from app.exchange.import_steps import ImportPreview, preview_file
from app.exchange.patient_files import ImportOptions, import_file
from app.http import Db
from app.trials.import_rows import ImportReport

router = api_router("patients", "/trials/{trial_id}")


@router.post("/imports", openapi_extra=FILE_BODY)
async def import_patients(
    database: Db,
    actor: Caller,
    trial_id: str,
    options: Annotated[ImportOptions, Query()],
    request: Request,
) -> ImportReport:
    """Take a file's bytes: all rows, or none. Only a trial randomised elsewhere gains patients."""
    data = await request.body()
    return await run_in_threadpool(import_file, database, actor, trial_id, data, options)


@router.post("/preview/imports", openapi_extra=FILE_BODY)
async def preview_import(
    database: Db,
    actor: Caller,
    trial_id: str,
    options: Annotated[ReadingOptions, Query()],
    request: Request,
) -> ImportPreview:
    """Propose a mapping for a file, and say what an import with it would do. Nothing is stored."""
    data = await request.body()
    return await run_in_threadpool(preview_file, database, actor, trial_id, data, options)
