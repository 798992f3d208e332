"""A whole trial as one file."""

from fastapi import APIRouter, Response

from app.exchange import archives
from app.http import sent
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter()


@router.get("/trials/{trial_id}/archive")
async def download_archive(page: Page, trial_id: str) -> Response:
    return sent(await archives.archive_file(page.database, page.viewer, trial_id))


@router.get("/archives")
def archive_form(page: Page) -> Response:
    return page.render("archives.html", form=Form(), result=None)


@router.post("/archives")
def open_archive(page: Page, form: Posted) -> Response:
    result, dry_run = None, bool(form["dry_run"])
    with form:
        result = archives.take_archive(page.database, page.viewer, form.file("file"), dry_run)
        if not dry_run:
            return page.redirect(f"/trials/{result.trial}")
    return page.render("archives.html", form=form, result=result)
