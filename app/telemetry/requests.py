"""Times each request, and names it by its route: its address can hold an identifier or a secret."""

import logging
from collections.abc import Callable
from http import HTTPMethod, HTTPStatus
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Takes the method, the route, the status and the seconds.
Count = Callable[[str, str, int, float], None]

_METHODS = frozenset(method.value for method in HTTPMethod)
_log = logging.getLogger("seqtrial.requests")


class Observed:
    def __init__(self, app: ASGIApp, log_all: bool, count: Count | None) -> None:
        self.app, self._log_all, self._count = app, log_all, count

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        started, status = perf_counter(), 500

        async def watched_send(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        try:
            await self.app(scope, receive, watched_send)
        except Exception:
            status = 500  # even if a download had begun well
            raise
        finally:
            self._note(scope, status, perf_counter() - started)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        static = scope["path"].startswith("/static/")
        route = "/static" if static else getattr(scope.get("route"), "path", "unknown")
        if self._count:
            self._count(method, route, status, seconds)
        failed = status >= 500 or status == HTTPStatus.TOO_MANY_REQUESTS
        if failed or self._log_all:
            fields = {"method": method, "route": route, "status": status}
            fields |= {"seconds": round(seconds, 4), "client": (scope["client"] or [None])[0]}
            level = logging.WARNING if failed else logging.INFO
            _log.log(level, "Request", extra={"fields": fields})
