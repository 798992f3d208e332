"""An administrator's pages: the accounts, each one of them, and the log of their changes."""

from typing import Any

from fastapi import APIRouter, Response

from app.accounts import history, passwords, second_factors, users
from app.web.account import changes_of
from app.web.forms import Form
from app.web.page import Page, Posted

router = APIRouter()


def _show_all(page: Page, **context: Any) -> Response:
    query = Form(page.request.query_params).parse(users.UserQuery, limit=25)
    listing = users.search_users(page.database, page.viewer, query)
    return page.render("accounts.html", listing=listing, query=query, **context)


def _show_one(page: Page, name: str, form: Form | None = None, **context: Any) -> Response:
    user = users.manage_user(page.database, page.viewer, name)
    form = form or Form({"full_name": user.full_name})
    changes = changes_of(page, user.name, f"/accounts/{user.name}")
    return page.render("managed_account.html", user=user, form=form, **changes, **context)


def _link(page: Page, name: str) -> str:
    path = passwords.password_link(page.database, page.viewer, name)
    return page.settings.address(str(page.request.base_url)) + path


def _saved(page: Page, name: str) -> Response:
    return page.redirect(f"/accounts/{users.account_name(name)}", "saved")


@router.get("/accounts")
def accounts(page: Page) -> Response:
    return _show_all(page)


@router.post("/accounts")
def add_account(page: Page, form: Posted) -> Response:
    with form:
        admin, full_name = bool(form["admin"]), form["full_name"]
        user = users.add_user(page.database, page.viewer, form["name"], None, admin, full_name)
        return _show_all(page, link=_link(page, user.name), link_for=user.name)
    return _show_all(page, form=form)


@router.get("/accounts/{name}")
def managed_account(page: Page, name: str) -> Response:
    return _show_one(page, name)


@router.post("/accounts/{name}/link")
def password_link(page: Page, _: Posted, name: str) -> Response:
    return _show_one(page, name, link=_link(page, name))


@router.post("/accounts/{name}/printed-name")
def set_full_name(page: Page, form: Posted, name: str) -> Response:
    with form:
        users.set_full_name(page.database, page.viewer, name, form["full_name"])
        return _saved(page, name)
    return _show_one(page, name, form)


@router.post("/accounts/{name}/rights")
def set_admin(page: Page, form: Posted, name: str) -> Response:
    users.set_admin(page.database, page.viewer, name, bool(form["admin"]))
    return _saved(page, name)


@router.post("/accounts/{name}/state")
def set_disabled(page: Page, form: Posted, name: str) -> Response:
    users.set_disabled(page.database, page.viewer, name, bool(form["disabled"]))
    return _saved(page, name)


@router.post("/accounts/{name}/two-step/reset")
def reset_two_step(page: Page, _: Posted, name: str) -> Response:
    second_factors.reset(page.database, page.viewer, name)
    return _saved(page, name)


@router.get("/account-log")
def account_log(page: Page) -> Response:
    state = history.check_log(page.database, page.viewer)
    changes = changes_of(page, None, "/account-log", limit=50)
    return page.render("account_log.html", state=state, **changes)
