"""The pharmacy's page."""

from typing import Any

from fastapi import APIRouter, Response

from app.exchange.kit_files import import_kits
from app.trials.kits import lists, pharmacy
from app.trials.overview import get_trial
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter(prefix="/trials/{trial_id}/kits")


def _show(page: Page, trial_id: str, **context: Any) -> Response:
    caller = page.database, page.viewer, trial_id
    query = Form(page.request.query_params).parse(pharmacy.KitQuery, limit=20)
    return page.render(
        "kits.html",
        listing=pharmacy.list_kits(*caller, query),
        stock=pharmacy.list_stock(*caller, view=None),
        trial=get_trial(*caller),
        query=query,
        **context,
    )


@router.get("")
def show_kits(page: Page, trial_id: str) -> Response:
    return _show(page, trial_id)


@router.post("/imports")
def add_kits(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        added = import_kits(page.database, page.viewer, trial_id, form.file("file"))
        return _show(page, trial_id, added=added)
    return _show(page, trial_id, list_form=form)


@router.post("/withdrawals")
def withdraw_kits(page: Page, form: Posted, trial_id: str) -> Response:
    with form:
        which = form.parse(lists.Withdrawal, kits=form.lines("kits"))
        lists.withdraw_kits(page.database, page.viewer, trial_id, which)
        return page.redirect(f"/trials/{trial_id}/kits", "saved")
    return _show(page, trial_id, withdrawal_form=form)
