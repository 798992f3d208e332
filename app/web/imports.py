"""Importing a file: upload it, confirm its mapping, see what it would do, and commit."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from starlette.datastructures import UploadFile

from app.errors import Fault, Invalid
from app.exchange.import_steps import Confirming, Upload, start_import
from app.models import Input, Prose
from app.trials import pending_imports as pending
from app.trials.access import Permission
from app.trials.overview import get_trial
from app.web.forms import Form
from app.web.mapping_form import asks_more, typed_choices
from app.web.page import Page, Posted


class _ImportRoute(APIRoute):
    """An upload that is gone leads back to the first step, which says so."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_gone(request: Request) -> Response:
            try:
                return await handle(request)
            except pending.UploadGone:
                return RedirectResponse(f"{_start(request.path_params['trial_id'])}?gone=1", 303)

        return handle_gone


router = APIRouter(prefix="/trials/{trial_id}/imports", route_class=_ImportRoute)


class _Commit(Input):
    reason: Prose = ""


async def _file_name(request: Request, _: Page, __: Posted) -> str:
    upload = (await request.form()).get("file")
    return (upload.filename or "") if isinstance(upload, UploadFile) else ""


def _start(trial_id: str) -> str:
    return f"/trials/{trial_id}/imports"


def _show(page: Page, trial_id: str, step: str, **context: Any) -> Response:
    trial = get_trial(page.database, page.viewer, trial_id, Permission.IMPORT)
    return page.render(f"imports/{step}.html", trial=trial, start=_start(trial_id), **context)


def _show_upload(page: Page, trial_id: str, form: Form) -> Response:
    waiting = pending.list_pending(page.database, page.viewer, trial_id)
    return _show(page, trial_id, "upload", form=form, waiting=waiting, kept_for=pending.KEPT_FOR)


@router.get("")
def import_form(page: Page, trial_id: str) -> Response:
    return _show_upload(page, trial_id, Form())


@router.post("")
def upload_file(
    page: Page, form: Posted, name: Annotated[str, Depends(_file_name)], trial_id: str
) -> Response:
    with form:
        upload_id = start_import(page.database, page.viewer, trial_id, name, form.file("file"))
        return page.redirect(f"{_start(trial_id)}/{upload_id}")
    return _show_upload(page, trial_id, form)


def _show_mapping(
    page: Page, trial_id: str, upload: Upload, confirming: Confirming, answered: bool = False
) -> Response:
    mapping = confirming.mapping
    # The form asks about these in its own words.
    asked = [each.field for each in mapping.fields if not each.column or each.events]
    context = {"mapping": mapping, "faults": confirming.faults, "asked": asked}
    return _show(
        page,
        trial_id,
        "mapping",
        upload=upload,
        answered=answered,
        chosen=confirming.choices,
        **context,
    )


@router.get("/{upload_id}")
def mapping_form(page: Page, trial_id: str, upload_id: str) -> Response:
    upload = Upload(page.database, page.viewer, trial_id, upload_id)
    return _show_mapping(page, trial_id, upload, upload.confirming())


@router.post("/{upload_id}")
def confirm_mapping(page: Page, form: Posted, trial_id: str, upload_id: str) -> Response:
    upload = Upload(page.database, page.viewer, trial_id, upload_id)
    before = upload.confirming()
    columns = get_trial(page.database, page.viewer, trial_id).outcome.columns
    try:
        if form["sheet"] != (before.mapping.sheet or ""):
            after = upload.choose_sheet(form["sheet"])
        elif not asks_more(form, after := upload.choose(typed_choices(form, before, columns))):
            return page.redirect(f"{_start(trial_id)}/{upload.id}/preview")
    except Invalid as error:
        after = Confirming(before.mapping, before.choices, error.faults)
    return _show_mapping(page, trial_id, upload, after, answered=True)


def _show_preview(page: Page, trial_id: str, upload: Upload, form: Form) -> Response:
    report, faults, digest = None, list[Fault](), ""
    try:
        report, faults, digest = upload.preview()
    except Invalid as error:
        faults = error.faults
    context = {"report": report, "faults": faults, "digest": digest}
    return _show(page, trial_id, "preview", upload=upload, form=form, **context)


@router.get("/{upload_id}/preview")
def preview(page: Page, trial_id: str, upload_id: str) -> Response:
    upload = Upload(page.database, page.viewer, trial_id, upload_id)
    return _show_preview(page, trial_id, upload, Form())


@router.post("/{upload_id}/preview")
def commit(page: Page, form: Posted, trial_id: str, upload_id: str) -> Response:
    upload = Upload(page.database, page.viewer, trial_id, upload_id)
    with form:
        report = upload.commit(form.parse(_Commit).reason, form["previewed"])
        return _show(page, trial_id, "done", upload=upload, report=report)
    return _show_preview(page, trial_id, upload, form)


@router.post("/{upload_id}/discard")
def discard(page: Page, _: Posted, trial_id: str, upload_id: str) -> Response:
    pending.drop_pending(page.database, page.viewer, trial_id, upload_id)
    return page.redirect(_start(trial_id))
