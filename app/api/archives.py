"""A whole trial as one file."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.routing import FILE_BODY, Caller, api_router
from app.exchange import archives
from app.http import Db, sent
from app.trials.verification import Verification

router = api_router("archives")

_ZIP = {"content": {archives.MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}}}}


@router.get("/trials/{trial_id}/archive", response_class=Response, responses={200: _ZIP})
async def get_archive(database: Db, actor: Caller, trial_id: str) -> Response:
    """Unblinded. It holds the seed only once the trial has stopped."""
    return sent(await archives.archive_file(database, actor, trial_id))


@router.post(
    "/archives",
    status_code=201,
    openapi_extra=FILE_BODY,
    responses={200: {"model": Verification, "description": "A dry run."}},
)
async def open_archive(
    database: Db, actor: Caller, request: Request, response: Response, dry_run: bool = False
) -> Verification:
    """Take an archive's bytes and, if it verifies, open it as a copy that cannot be changed."""
    data = await request.body()
    response.status_code = 200 if dry_run else 201
    return await run_in_threadpool(archives.take_archive, database, actor, data, dry_run)
