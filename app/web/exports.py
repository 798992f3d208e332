"""Exporting a trial's data."""

from typing import Annotated

from fastapi import APIRouter, Depends, Response

from app.exchange.exports.exporter import Exporter
from app.exchange.exports.formats import FORMATS, FormatName
from app.http import sent
from app.trials.extracts import get_offer
from app.trials.overview import get_trial
from app.web.page import Page

router = APIRouter(prefix="/trials/{trial_id}")


async def _exporter(page: Page, trial_id: str, format: FormatName = "csv") -> Exporter:
    return Exporter(page.database, page.viewer, trial_id, format)


Export = Annotated[Exporter, Depends(_exporter)]


@router.get("/exports")
def exports(page: Page, trial_id: str) -> Response:
    offer = get_offer(page.database, page.viewer, trial_id)
    trial = get_trial(page.database, page.viewer, trial_id)
    return page.render("exports.html", trial=trial, offer=offer, formats=FORMATS)


@router.get("/exports/patients")
@router.get("/patients.csv")
async def download_patients(export: Export) -> Response:
    return sent(await export.patients())


@router.get("/exports/outcomes")
async def download_outcomes(export: Export) -> Response:
    return sent(await export.outcomes())


@router.get("/exports/looks/{number}")
@router.get("/looks/{number}/data.csv")
async def download_look(export: Export, number: int) -> Response:
    return sent(await export.look(number))


@router.get("/exports/audit")
@router.get("/audit.csv")
async def download_audit(export: Export) -> Response:
    return sent(await export.audit())
