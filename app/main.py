"""The web application: the API, the pages and what they do with a refusal."""

import gc
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from app import __version__, api, web
from app.api.document import Documented
from app.api.problems import problem
from app.errors import Fault, Invalid, Refusal, Unavailable
from app.http import Db, Guard, protective_headers
from app.resources import STATIC
from app.settings import Settings
from app.store.database import Database
from app.telemetry.requests import Count, Observed
from app.web.page import error_page

_log = logging.getLogger("seqtrial.server")


def create_app(settings: Settings | None = None, database: Database | None = None) -> FastAPI:
    """For a database that has been migrated."""
    settings = settings or Settings()
    database = database or Database(settings.database_url)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        _warm_up(app)
        yield
        database.close()

    app = Documented(
        title="seqtrial",
        version=__version__,
        summary="Plan, randomise and monitor sequential clinical trials.",
        docs_url=None,  # FastAPI's own page loads from a CDN
        redoc_url=None,
        lifespan=lifespan,
        separate_input_output_schemas=False,
        # Traces would carry patients' identifiers and outcomes.
        telemetry={"tracing": False, "metrics": False, "logs": False, "operation_spans": False},
    )
    app.state.settings, app.state.database = settings, database
    app.add_middleware(Guard)
    app.add_middleware(Observed, log_all=settings.log_all_requests, count=_measure(app, settings))
    for router in api.ROUTERS:
        app.include_router(router)
    for router in web.ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.add_api_route("/healthz", health, tags=["service"], operation_id="health")
    app.mount("/static", StaticFiles(directory=STATIC))
    for kind in (Refusal, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _refuse)
    app.add_exception_handler(Exception, _fail)
    return app


def _measure(app: FastAPI, settings: Settings) -> Count | None:
    if settings.metrics_token is None:
        return None
    from app.telemetry.metrics import Metrics  # few servers need it loaded

    metrics = Metrics(settings.metrics_token)
    app.add_api_route("/metrics", metrics.scrape, include_in_schema=False)
    return metrics.count


def _warm_up(app: FastAPI) -> None:
    """Build the routes, the templates and the fonts now, so that no first request waits."""
    app.openapi()
    web.warm_up()
    # What is loaded stays loaded; without this, every full collection would walk it all.
    gc.freeze()


def health(database: Db) -> dict[str, str]:
    """200 if the database answers, and else 503. Needs no token."""
    database.check()
    return {"status": "ok"}


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = _invalid(error)
    faults: list[Fault] = []
    if isinstance(error, Refusal):
        status, detail, faults = error.status, error.detail, error.faults
    elif isinstance(error, HTTPException):
        status, detail = error.status_code, error.detail
    else:
        status, detail = 500, "Something went wrong on the server, and has been logged."
    if isinstance(error, Unavailable):
        _log.error("A request could not be served.", exc_info=error)
    if request.scope["path"].startswith(("/api/", "/healthz", "/metrics")):
        response = problem(status, detail, faults)
    else:
        response = error_page(request, status, detail)
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def _fail(request: Request, error: Exception) -> Response:
    """This reply is sent from outside all middleware, and so passes no `Guard`."""
    response = _refuse(request, error)
    response.raw_headers += protective_headers(request.scope)
    return response


def _invalid(error: RequestValidationError) -> Invalid:
    if isinstance(error.body, bytes):
        return Invalid("Send JSON, with the header “Content-Type: application/json”.")
    # Each location starts with where the value came from: body, query or path.
    errors = [{**item, "loc": item["loc"][1:] or item["loc"]} for item in error.errors()]
    return Invalid.from_validation(errors, error.body)
