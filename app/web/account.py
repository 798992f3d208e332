"""One's own password, two-step sign-in and tokens, and the log of their changes."""

from typing import Annotated, Any

import segno
from fastapi import APIRouter, Path, Response

from app.accounts import history, passwords, second_factors, tokens, users
from app.models import Paging
from app.trials.overview import list_trials
from app.web.forms import Form
from app.web.login import new_password
from app.web.page import Page, Posted

router = APIRouter(prefix="/account")


def changes_of(page: Page, account: str | None, home: str, limit: int = 10) -> dict[str, Any]:
    """What parts/account_changes.html shows. Its links lead to `home`, even after a form."""
    paging = Form(page.request.query_params).parse(Paging, limit=limit)
    sign_ins = "sign_ins" in page.request.query_params
    changes = history.list_changes(page.database, page.viewer, paging, account, sign_ins)
    return {"changes": changes, "paging": paging, "home": home, "sign_ins": sign_ins}


def _show(page: Page, **context: Any) -> Response:
    return page.render(
        "account.html",
        user=users.own_user(page.database, page.viewer),
        tokens=tokens.list_tokens(page.database, page.viewer.name),
        trials=list_trials(page.database, page.viewer),
        **changes_of(page, page.viewer.name, "/account"),
        **context,
    )


def _show_enrollment(page: Page, form: Form) -> Response:
    found = second_factors.enrollment(page.database, page.settings, page.viewer, page.secret)
    if found is None:
        return _show(page, factor_form=form) if form.refusal else page.redirect("/account")
    picture = segno.make_qr(found.address).svg_data_uri(scale=5, light="#fff")
    return page.render("two_step.html", enrollment=found, picture=picture, form=form)


@router.get("")
def account(page: Page) -> Response:
    return _show(page)


@router.post("/password")
def change_password(page: Page, form: Posted) -> Response:
    with form:
        old, new = form["current_password"], new_password(form)
        passwords.change_password(page.database, page.viewer, old, new, page.address)
        return page.redirect("/login", "password")
    return _show(page, password_form=form)


@router.post("/two-step/start")
def begin_two_step(page: Page, form: Posted) -> Response:
    with form:
        second_factors.begin(
            page.database, page.settings, page.viewer, page.secret, form["password"], page.address
        )
        return page.redirect("/account/two-step")
    return _show(page, factor_form=form)


@router.get("/two-step")
def two_step(page: Page) -> Response:
    return _show_enrollment(page, Form())


@router.post("/two-step")
def confirm_two_step(page: Page, form: Posted) -> Response:
    with form:
        second_factors.confirm(page.database, page.settings, page.viewer, page.secret, form["code"])
        return page.redirect("/account", "saved")
    return _show_enrollment(page, form)


@router.post("/two-step/off")
def end_two_step(page: Page, form: Posted) -> Response:
    with form:
        second_factors.turn_off(page.database, page.viewer, form["password"], page.address)
        return page.redirect("/account", "saved")
    return _show(page, factor_form=form)


@router.post("/tokens")
def create_token(page: Page, form: Posted) -> Response:
    with form:
        token = form.parse(tokens.NewToken)
        secret = tokens.create_token(page.database, page.viewer.name, token, page.viewer)
        return _show(page, secret=secret)
    return _show(page, token_form=form)


@router.post("/tokens/{token_id}/revoke")
def revoke_token(page: Page, _: Posted, token_id: Annotated[int, Path(ge=1, lt=2**31)]) -> Response:
    tokens.revoke_token(page.database, page.viewer, token_id)
    return page.redirect("/account", "revoked")
