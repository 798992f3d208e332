"""Where chunks are computed: in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from app.errors import Conflict
from app.settings import Settings

_CONNECT_SECONDS = 10


@contextmanager
def open_executor(settings: Settings) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many chunks it can compute at once."""
    opened = _dask(settings.dask_scheduler) if settings.dask_scheduler else _local(settings)
    with opened as executor:
        yield executor


@contextmanager
def _local(settings: Settings) -> Iterator[tuple[Executor, int]]:
    linux = sys.platform == "linux"
    cores = len(os.sched_getaffinity(0)) if linux else os.cpu_count() or 1
    processes = settings.job_processes or cores
    # Forking spares each process the loading of the numerics. See `supervisor` on threads.
    context = multiprocessing.get_context("fork" if linux else "spawn")
    pool = ProcessPoolExecutor(processes, context, _prepare_process)
    try:
        yield pool, processes
    finally:
        pool.shutdown(cancel_futures=True)


def give_way() -> None:
    """An assignment always goes first."""
    if hasattr(os, "nice"):
        os.nice(19)
    if hasattr(os, "SCHED_IDLE"):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def _prepare_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    give_way()
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _dask(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError as error:
        raise Conflict(
            "SEQTRIAL_DASK_SCHEDULER is set, but seqtrial was installed without its dask extra."
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Conflict(
            "The Dask scheduler in SEQTRIAL_DASK_SCHEDULER cannot be reached."
        ) from error
    with client:
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
