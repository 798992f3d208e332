"""A request for a page: who asks, whether their form is their own, and how to answer."""

import hmac
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from app.accounts.credentials import new_secret, secret_hash
from app.accounts.sessions import session_actor
from app.accounts.users import Actor
from app.errors import Forbidden, NotFound, Unauthenticated
from app.http import behind_tls
from app.settings import Settings
from app.store.database import Database
from app.web.forms import Form
from app.web.tables import Table
from app.web.templating import templates

COOKIE = "seqtrial_session"


def _csrf_token(secret: str) -> str:
    return secret_hash(f"csrf:{secret}")


@dataclass
class Visit:
    """Before signing in, the cookie holds a secret that opens nothing but ties forms to it."""

    request: Request
    secret: str
    viewer: Actor | None = None

    @property
    def database(self) -> Database:
        database: Database = self.request.app.state.database
        return database

    @property
    def settings(self) -> Settings:
        settings: Settings = self.request.app.state.settings
        return settings

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    def render(
        self, template: str, *, tables: Sequence[Table] = (), status: int = 200, **context: object
    ) -> Response:
        """The page, or with `?csv=NAME` one of its tables. A refused form sets the status."""
        named = {table.name: table for table in tables}
        if wanted := self.request.query_params.get("csv"):
            if wanted not in named:
                raise NotFound("This page has no such table.")
            return named[wanted].download()
        refusals = (f.refusal for f in context.values() if isinstance(f, Form) and f.refusal)
        html = templates.get_template(template).render(
            request=self.request,
            viewer=self.viewer,
            demo=self.settings.is_demo,
            csrf_token=_csrf_token(self.secret),
            tables=named,
            **context,
        )
        return self._with_cookie(HTMLResponse(html, next((r.status for r in refusals), status)))

    def redirect(self, path: str, notice: str | None = None) -> Response:
        """`notice` is a key in notices.html, so that a link cannot put words on a page."""
        location = f"{path}?done={notice}" if notice else path
        return self._with_cookie(RedirectResponse(location, HTTPStatus.SEE_OTHER))

    def _with_cookie(self, response: Response) -> Response:
        if self.secret and self.request.cookies.get(COOKIE) != self.secret:
            secure = behind_tls(self.request.scope)
            response.set_cookie(COOKIE, self.secret, httponly=True, samesite="lax", secure=secure)
        return response


class SignedInVisit(Visit):
    viewer: Actor


async def _anonymous(request: Request) -> Visit:
    return Visit(request, request.cookies.get(COOKIE) or new_secret())


Anonymous = Annotated[Visit, Depends(_anonymous)]


def _signed_in(visit: Anonymous) -> SignedInVisit:
    refreshing = visit.request.scope["path"].endswith("/refresh")
    actor = session_actor(visit.database, visit.settings, visit.secret, active=not refreshing)
    if actor is None:
        raise Unauthenticated("Sign in to go on.")
    visit.request.state.viewer = actor
    return SignedInVisit(visit.request, visit.secret, actor)


Page = Annotated[SignedInVisit, Depends(_signed_in)]


async def _posted(visit: Anonymous) -> AsyncIterator[Form]:
    """List this after `Page` in a route, so that no stranger's upload is read."""
    async with visit.request.form(max_files=1, max_fields=2000) as data:
        sent = str(data.get("csrf_token", "")).encode(errors="replace")
        foreign = visit.request.headers.get("sec-fetch-site") in {"cross-site", "same-site"}
        if foreign or not hmac.compare_digest(sent, _csrf_token(visit.secret).encode()):
            raise Forbidden("This form has expired or came from another site. Reload its page.")
        yield Form(data)


Posted = Annotated[Form, Depends(_posted)]


def error_page(request: Request, status: int, detail: str) -> Response:
    if status == HTTPStatus.UNAUTHORIZED:
        if "hx-request" in request.headers:
            return Response(headers={"HX-Refresh": "true"})
        back = request.scope["path"] if request.method == "GET" else "/"
        notice = "" if request.method == "GET" else "&done=expired"
        return RedirectResponse(f"/login?next={quote(back)}{notice}", HTTPStatus.SEE_OTHER)
    html = templates.get_template("error.html").render(
        request=request,
        viewer=getattr(request.state, "viewer", None),
        demo=request.app.state.settings.is_demo,
        csrf_token=_csrf_token(request.cookies.get(COOKIE, "")),
        heading=HTTPStatus(status).phrase,
        detail=detail,
    )
    return HTMLResponse(html, status)
