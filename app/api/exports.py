"""Exporting a trial's data."""

from typing import Annotated, Any

from fastapi import Depends, Query, Response

from app.api.routing import Caller, api_router
from app.exchange.exports.exporter import Exporter
from app.exchange.exports.formats import FORMATS, FormatName
from app.http import Db, sent
from app.models import Input

router = api_router("exports", "/trials/{trial_id}/exports")

_CONTENT: dict[str, Any] = {form.media_type: {} for form in FORMATS.values()}
_FILE: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"description": "A file in the format asked for.", "content": _CONTENT}},
}


class ExportOptions(Input):
    format: FormatName = "csv"


async def _exporter(
    database: Db, actor: Caller, trial_id: str, options: Annotated[ExportOptions, Query()]
) -> Exporter:
    return Exporter(database, actor, trial_id, options.format)


Export = Annotated[Exporter, Depends(_exporter)]


@router.get("/patients", **_FILE)
async def export_patients(export: Export) -> Response:
    """Every patient within the caller's reach, with the columns that their role may see."""
    return sent(await export.patients())


@router.get("/outcomes", **_FILE)
async def export_outcomes(export: Export) -> Response:
    """A row for each recorded outcome or visit."""
    return sent(await export.outcomes())


@router.get("/looks/{number}", **_FILE)
async def export_look(export: Export, number: int) -> Response:
    """The data as they stood at the look."""
    return sent(await export.look(number))


@router.get("/audit", **_FILE)
async def export_audit_trail(export: Export) -> Response:
    """The whole log, without what the caller's role may not know."""
    return sent(await export.audit())
