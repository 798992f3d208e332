"""Processes that are started when there is work for them, and gone when idle, with their memory."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from app.errors import Unavailable
from app.store import imports, jobs, redcap
from app.store.database import Database

_POLL_SECONDS = 0.2
_TIDY_SECONDS = 60
# -P keeps a folder named "app" in the working directory from standing in for the package.
_PYTHON = [sys.executable, "-P", "-m"]

# A worker forks, which must not happen while this thread is inside the database or starts a child.
_busy = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_busy.acquire, after_in_parent=_busy.release, after_in_child=_busy.release
    )


class Child(NamedTuple):
    arguments: list[str]
    is_needed: Callable[[Database], bool]
    rest_seconds: float = 0  # at least, from one start to the next


WORKER = Child(["app", "worker", "--idle-seconds", "60", "--no-redcap"], jobs.any_waiting)
CONNECTOR = Child(["app.worker.connector", str(os.getpid())], redcap.any_connected, 5)


@contextmanager
def supervising(database_url: str, *children: Child) -> Iterator[None]:
    # One for all threads: if several close at once, SQLite may leave its write-ahead log behind.
    database, stop = Database(database_url), threading.Event()
    threads = [threading.Thread(target=_supervise, args=(database, c, stop)) for c in children]
    threads.append(threading.Thread(target=_tidy, args=(database, stop)))
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()
        database.close()


def _supervise(database: Database, child: Child, stop: threading.Event) -> None:
    process: subprocess.Popen[bytes] | None = None
    rested_at = time.monotonic()
    while not stop.wait(_POLL_SECONDS):
        if (process and process.poll() is None) or time.monotonic() < rested_at:
            continue
        with _busy, suppress(Unavailable):
            if child.is_needed(database):
                process = subprocess.Popen([*_PYTHON, *child.arguments])
                rested_at = time.monotonic() + child.rest_seconds
    if process:
        process.terminate()
        process.wait()


def _tidy(database: Database, stop: threading.Event) -> None:
    while not stop.wait(_TIDY_SECONDS):
        with _busy, suppress(Unavailable):
            imports.forget_expired(database)
