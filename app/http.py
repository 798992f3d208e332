"""What the API and the pages share: the database, limits on bodies, and protective headers."""

from typing import Annotated

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.exchange.downloads import Download
from app.limits import MAX_BODY_BYTES, MAX_UPLOAD_BYTES
from app.store.database import Database

_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    b"connect-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; "
    b"frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
]
# Without includeSubDomains: the other hosts of a hospital are not ours to decide for.
_ONLY_TLS = (b"strict-transport-security", b"max-age=31536000")
_UPLOADS = "/imports", "/tables", "/archives"
_NO_STORE = (b"cache-control", b"no-store")
_REVALIDATE = (b"cache-control", b"no-cache")


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


Db = Annotated[Database, Depends(_database)]


def sent(file: Download) -> Response:
    return StreamingResponse(file.chunks(), headers=file.headers, media_type=file.media_type)


def behind_tls(scope: Scope) -> bool:
    """As a trusted proxy says, or else the public address."""
    public_url: str = scope["app"].state.settings.public_url or ""
    return scope["scheme"] == "https" or public_url.startswith("https")


def protective_headers(scope: Scope) -> list[tuple[bytes, bytes]]:
    caching = _REVALIDATE if scope["path"].startswith("/static/") else _NO_STORE
    return [*_HEADERS, caching, _ONLY_TLS] if behind_tls(scope) else [*_HEADERS, caching]


class Guard:
    """Refuses a body past its limit before holding it, and sets the headers on every reply."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        limit = MAX_UPLOAD_BYTES if scope["path"].endswith(_UPLOADS) else MAX_BODY_BYTES
        declared = dict(scope["headers"]).get(b"content-length", b"")
        received = 0

        async def limited_receive() -> Message:
            nonlocal received
            if not (declared.isdigit() and int(declared) > limit):
                message = await receive()
                received += len(message.get("body", b""))
                if received <= limit:
                    return message
            raise HTTPException(413, f"This request is past the limit of {limit >> 20} MB.")

        async def protected_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *protective_headers(scope)]
            await send(message)

        await self.app(scope, limited_receive, protected_send)
