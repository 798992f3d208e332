"""One's own password and tokens."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Response

from app.accounts import passwords, tokens
from app.trials.overview import list_trials
from app.web.login import new_password
from app.web.page import Page, Posted

router = APIRouter(prefix="/account")


def _show(page: Page, **context: Any) -> Response:
    own = tokens.list_tokens(page.database, page.viewer.name)
    return page.render(
        "account.html", tokens=own, trials=list_trials(page.database, page.viewer), **context
    )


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
