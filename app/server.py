"""Starting the server."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import uvicorn
from starlette.types import ASGIApp

from app.errors import Conflict
from app.settings import Settings
from app.telemetry import logs
from app.worker.supervisor import CONNECTOR, WORKER, supervising


def serve(host: str, port: int, workers: int, demo: bool, jobs: bool) -> None:
    # Before anything is renewed: a second start must not void the first one's credentials.
    _require_free(host, port)
    settings = Settings().for_demo() if demo else Settings()
    os.environ["SEQTRIAL_DATABASE_URL"] = settings.database_url  # for every server process
    shown = "127.0.0.1" if host in {"0.0.0.0", "::"} else f"[{host}]" if ":" in host else host
    address = settings.address(f"http://{shown}:{port}")
    print("Starting. The first start compiles the numerics, and takes a little longer.", flush=True)
    # -P keeps a folder named "app" in the working directory from standing in for the package.
    if failure := subprocess.call([sys.executable, "-P", "-m", "app.preparation", address]):
        sys.exit(failure)
    logs.configure()
    with (
        _shared_metrics() if settings.metrics_token else nullcontext(),
        supervising(settings.database_url, WORKER, CONNECTOR) if jobs else nullcontext(),
    ):
        _listen(settings, host, port, workers)


def application() -> ASGIApp:
    """What each server process runs."""
    logs.configure()
    from app.main import create_app  # the process that only supervises need not load it

    return create_app()


@contextmanager
def _shared_metrics() -> Iterator[None]:
    """Each process counts in a file of its own here, and whichever is asked adds them up."""
    # In memory where possible: writing to a mapped file on a full disk kills the process.
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="seqtrial-metrics-", dir=memory) as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        yield


def _listen(settings: Settings, host: str, port: int, workers: int) -> None:
    # Uvicorn raises the signal again once it has stopped, which must leave time to stop the worker.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    uvicorn.run(
        "app.server:application",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        forwarded_allow_ips=settings.trusted_proxies,
        log_config=None,
        log_level="info",
        access_log=False,  # addresses hold patients' identifiers and one-time links
        ws="none",  # a refused WebSocket's address would be logged too
        server_header=False,
        timeout_worker_healthcheck=60,  # loading the numerics can outlast the default
    )


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise Conflict(f"Cannot listen on {host}:{port}: {error.strerror}. Try --port.") from error
