"""REDCap's API: form posts to one address, answered in JSON."""

import json
import ssl
import time
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import cache
from http import HTTPStatus
from typing import Any

import httpx2

from app.limits import MAX_UPLOAD_BYTES
from app.trials.redcap.problems import Problem, Trouble

Row = dict[str, str]
# For silence, and again for a reply that trickles. With connecting, less than a lease.
TIMEOUT_SECONDS = 20.0
# Loading the certificates costs more than a whole round.
_tls = cache(ssl.create_default_context)


class Client:
    def __init__(self, address: str, token: str, before_request: Callable[[], None]) -> None:
        self._address, self._token, self._before_request = address, token, before_request
        secure = address.startswith("https")
        self._http = httpx2.Client(
            timeout=httpx2.Timeout(TIMEOUT_SECONDS, connect=5),
            verify=_tls(),
            follow_redirects=False,  # the token would go with it
            trust_env=secure,  # plain HTTP is for loopback, and must not leave through a proxy
        )

    def close(self) -> None:
        self._http.close()

    def project(self) -> Row:
        return _row(self._call("project"))

    def table(self, content: str, parameters: Mapping[str, str] | None = None) -> list[Row]:
        if not isinstance(rows := self._call(content, parameters), list):
            raise Trouble(Problem.REPLY, f"A list was expected for “{content}”.")
        return [_row(row) for row in rows]

    def export(
        self, fields: Iterable[str], records: Iterable[str] = (), since: datetime | None = None
    ) -> list[Row]:
        """Without `records`, all of them. `since` is read on REDCap's own clock."""
        parameters = {"type": "flat", "rawOrLabel": "raw", "exportDataAccessGroups": "true"}
        for name, values in ("fields", fields), ("records", records):
            parameters |= {f"{name}[{i}]": value for i, value in enumerate(values)}
        if since:
            parameters["dateRangeBegin"] = f"{since:%Y-%m-%d %H:%M:%S}"
        return self.table("record", parameters)

    def write(self, row: Row) -> None:
        options = {"type": "flat", "overwriteBehavior": "normal", "forceAutoNumber": "false"}
        reply = self._call(
            "record", options | {"returnContent": "count", "data": json.dumps([row])}
        )
        if _row(reply).get("count") != "1":
            raise Trouble(Problem.REPLY, "REDCap did not confirm that it stored the record.")

    def _call(self, content: str, parameters: Mapping[str, str] | None = None) -> Any:
        self._before_request()
        form = {"token": self._token, "content": content, "format": "json", "returnFormat": "json"}
        status, body = self._post({**form, **(parameters or {})})
        try:
            reply = json.loads(body)
        except (ValueError, RecursionError):
            reply = None
        error = reply.get("error") if isinstance(reply, dict) else None
        if status == HTTPStatus.OK and reply is not None and error is None:
            return reply
        said = f"HTTP {status}: {error or 'no reply of the API'}".replace(self._token, "[token]")
        if status in {HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN}:
            raise Trouble(Problem.TOKEN, said)
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS:
            raise Trouble(Problem.UNREACHABLE, said)
        if httpx2.codes.is_redirect(status):
            raise Trouble(Problem.REPLY, f"HTTP {status}: a redirect, which is not followed.")
        if error is None:
            raise Trouble(Problem.REPLY, f"{said}. It may be a page for signing in or maintenance.")
        raise Trouble(Problem.REJECTED, said)

    def _post(self, form: dict[str, str]) -> tuple[int, bytes]:
        deadline, body = time.monotonic() + TIMEOUT_SECONDS, bytearray()
        try:
            with self._http.stream("POST", self._address, data=form) as response:
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MAX_UPLOAD_BYTES:
                        raise Trouble(Problem.REPLY, f"It is past {MAX_UPLOAD_BYTES >> 20} MB.")
                    if time.monotonic() > deadline:
                        raise Trouble(Problem.UNREACHABLE, "The reply took too long.")
                return response.status_code, bytes(body)
        except httpx2.HTTPError as error:
            said = f"{type(error).__name__}: {error}".replace(self._token, "[token]")
            raise Trouble(Problem.UNREACHABLE, said) from None


def _row(reply: object) -> Row:
    """Values are text, but for a few that are whole numbers or null."""
    if not isinstance(reply, dict):
        raise Trouble(Problem.REPLY, "An object was expected.")
    return {name: "" if value is None else str(value).strip() for name, value in reply.items()}
