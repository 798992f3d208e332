"""Metrics in Prometheus's text format, for whoever holds SEQTRIAL_METRICS_TOKEN."""

import hmac
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Annotated

from fastapi import Header, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, Histogram
from prometheus_client import generate_latest as exposition
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from pydantic import SecretStr

from app import __version__
from app.errors import Unauthenticated, Unavailable
from app.http import Db
from app.store.database import Database

_SECONDS = 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10


class Metrics:
    def __init__(self, token: SecretStr) -> None:
        self._token = token.get_secret_value().encode()
        self._requests = Histogram(
            "seqtrial_request_seconds",
            "Time taken to answer a request.",
            ["method", "route", "status"],
            buckets=_SECONDS,
            registry=None,
        )
        self._series = cache(self._requests.labels)

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        with suppress(OSError):  # no room for a new series, which must not fail the request
            self._series(method, route, status).observe(seconds)

    def scrape(self, database: Db, authorization: Annotated[str, Header()] = "") -> Response:
        scheme, _, sent = authorization.partition(" ")
        if scheme.lower() != "bearer" or not hmac.compare_digest(sent.encode(), self._token):
            raise Unauthenticated("Send SEQTRIAL_METRICS_TOKEN as “Authorization: Bearer TOKEN”.")
        registry = CollectorRegistry()
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        else:
            registry.register(self._requests)
        registry.register(_Service(database))
        return Response(exposition(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


class _Service(Collector):
    """What is the same from every process, and so is read when asked."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        answers = 0
        with suppress(Unavailable):
            self._database.check()
            answers = 1
        yield GaugeMetricFamily("seqtrial_database_up", "Whether the database answers.", answers)
        build = GaugeMetricFamily("seqtrial_build_info", "The release.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
