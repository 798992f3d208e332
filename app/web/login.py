"""Signing in and out, and one-time links."""

import re
from urllib.parse import urlencode

from fastapi import APIRouter, Response

from app.accounts import passwords, second_factors, sessions
from app.accounts.credentials import new_secret
from app.errors import Invalid, Unauthenticated
from app.web.forms import Form
from app.web.page import Anonymous, Posted, Visit

router = APIRouter()


def new_password(form: Form) -> str:
    if form["password"] != form["password_again"]:
        raise Invalid.at("password_again", "The two passwords differ.")
    return form["password"]


def _enter(visit: Visit, secret: str, wanted: str, notice: str | None = None) -> Response:
    """Go on to the page that was wanted, by way of the code if one is due."""
    sessions.sign_out(visit.database, visit.secret)
    visit.secret = secret
    # A path of this site alone, or a link could send someone elsewhere once signed in.
    path = wanted if re.fullmatch(r"(/[\w.-]+)+", wanted, re.ASCII) else "/"
    if sessions.awaits_code(visit.database, secret):
        query = {"next": path} | ({"done": notice} if notice else {})
        return visit.redirect(f"/login/code?{urlencode(query)}")
    return visit.redirect(path, notice)


@router.get("/login")
def login_form(visit: Anonymous, next: str = "/") -> Response:
    return visit.render("login.html", form=Form({"next": next}))


@router.post("/login")
def login(visit: Anonymous, form: Posted) -> Response:
    with form:
        secret = sessions.sign_in(
            visit.database, visit.settings, form["name"], form["password"], visit.address
        )
        return _enter(visit, secret, form["next"])
    return visit.render("login.html", form=form)


@router.get("/login/code")
def code_form(visit: Anonymous, next: str = "/") -> Response:
    if not sessions.awaits_code(visit.database, visit.secret):
        return visit.redirect("/login")
    return visit.render("login_code.html", form=Form({"next": next}))


@router.post("/login/code")
def take_code(visit: Anonymous, form: Posted) -> Response:
    with form:
        secret = second_factors.finish_sign_in(
            visit.database, visit.settings, visit.secret, form["code"]
        )
        return _enter(visit, secret, form["next"])
    expired = isinstance(form.refusal, Unauthenticated)
    return visit.render("login.html" if expired else "login_code.html", form=form)


@router.post("/logout")
def logout(visit: Anonymous, _: Posted) -> Response:
    sessions.sign_out(visit.database, visit.secret)
    visit.secret = new_secret()
    return visit.redirect("/login", "signed_out")


@router.get("/setup/{secret}")
def link_form(visit: Anonymous, secret: str) -> Response:
    account = passwords.link_account(visit.database, secret)
    return visit.render("setup.html", account=account, form=Form())


@router.post("/setup/{secret}")
def use_link(visit: Anonymous, form: Posted, secret: str) -> Response:
    account = passwords.link_account(visit.database, secret)
    with form:
        password = new_password(form)
        name = passwords.use_link(visit.database, secret, form["name"], password, form["full_name"])
        session = sessions.sign_in(visit.database, visit.settings, name, password, visit.address)
        return _enter(visit, session, "/", "password")
    return visit.render("setup.html", account=account, form=form)
