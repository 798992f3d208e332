"""Exporting the largest trial through a real server, against a bare query written as CSV."""

import csv
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count
from pathlib import Path

import psutil
from sqlalchemy import select

from app.exchange.exports.formats import FORMATS
from app.exchange.patient_files import ImportOptions, import_file
from app.limits import MAX_PATIENTS
from app.store.tables import log_entries, patients
from app.trials.looks import NewLook, take_look
from benchmarks.harness import Client, Installation, milliseconds
from benchmarks.imports import _file, _watch
from tests.support.simulating import design

CASES = [
    *(("patients", name, patients) for name in FORMATS),
    ("looks/1", "csv", patients),
    ("audit", "csv", log_entries),
]


def _bare(database, table):
    """Every column as it is stored, all in memory at once, and filtered for nobody."""
    start = time.perf_counter()
    with database.read() as connection, Path(os.devnull).open("w") as out:
        csv.writer(out).writerows(connection.execute(select(table).filter_by(trial_id="large")))
    return time.perf_counter() - start


def _download(client, path):
    """Seconds and megabytes."""
    client.reconnect()
    start = time.perf_counter()
    size = len(client._send("GET", path, None))
    return time.perf_counter() - start, size / 1e6


def run(backend):
    with ExitStack() as stack:
        site, pool = Installation(stack, backend), stack.enter_context(ThreadPoolExecutor(2))
        site.start_trial("other", "permuted_blocks", 100_000)
        site.start(design(id="large", max_patients=MAX_PATIENTS, allocation={"kind": "external"}))
        # In this process, so that the server's memory owes nothing to them.
        import_file(site.database, site.actor, "large", _file(MAX_PATIENTS), ImportOptions())
        take_look(site.database, site.actor, "large", NewLook())
        bare = {table: _bare(site.database, table) for table in (patients, log_entries)}
        client, numbers = Client(site.server, site.api.headers), count()

        def assign():
            body = {"patient_id": str(next(numbers))}
            return client.timed("POST", "/api/v1/trials/other/patients", body)

        def keep_assigning(done):
            times = []
            while not done.wait(0.1):
                times.append(assign())
            return times

        alone = milliseconds([assign() for _ in range(100)])
        before = psutil.Process(site.server.process.pid).memory_info().rss / 1e6
        print(f"  before exporting: the server has {before:.0f} MB; an assignment takes {alone}")
        for path, name, table in CASES:
            done = threading.Event()
            peak, times = pool.submit(_watch, site.server, done), pool.submit(keep_assigning, done)
            try:
                address = f"/api/v1/trials/large/exports/{path}?format={name}"
                seconds, size = _download(site.api, address)
            finally:
                done.set()
            print(
                f"  {path} as {name}, {size:.0f} MB: {seconds:.1f} s = {seconds / bare[table]:.1f} "
                f"bare ones; peak {peak.result():.0f} MB; assignments meanwhile: median "
                f"{milliseconds(times.result())}, longest {max(times.result()):.2f} s",
                flush=True,
            )
