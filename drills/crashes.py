"""Enrol under load while server processes are killed and PostgreSQL crashes."""

import http.client
import random
import re
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

from benchmarks.harness import Client, Installation
from drills.equipment import own_postgresql
from drills.ledger import Ledger
from tests.support.servers import command

RULE = "randomized_play_the_winner"  # each draw depends on every earlier write
PATIENCE_SECONDS = 180


class Load:
    """Clients that repeat a request until it is acknowledged, as an EDC should."""

    def __init__(self, site, ledger):
        self.site, self.ledger = site, ledger
        self.setbacks, self.waits, self.stop = [], [], threading.Event()

    def insist(self, client, method, path, body):
        start = time.monotonic()
        while not self.stop.is_set() and time.monotonic() < start + PATIENCE_SECONDS:
            try:
                reply = client.request(method, path, body)
            except (OSError, http.client.HTTPException):
                self.setbacks.append("connections cut")
                client.reconnect()
            else:
                if reply.status < 300:
                    self.waits.append(time.monotonic() - start)
                    return reply
                if reply.status != 503:
                    raise RuntimeError(f"{method} {path}: {reply.status} {reply.body[:300]}")
                self.setbacks.append("replies of 503")
            time.sleep(0.1)
        raise RuntimeError(f"{method} {path} was never acknowledged")

    def enroll(self, numbers):
        client, ledger = Client(self.site.server, self.site.api.headers), self.ledger
        for number in numbers:
            if number % 7 == 0:  # or all would stay with whichever process outlived the others
                client.connection.close()
            patient, value = f"P{number}", int(number % 5 < 2)
            reply = self.insist(client, "POST", ledger.path, {"patient_id": patient})
            ledger.assigned(reply)
            if reply.status == 200:
                self.setbacks.append("assignments stored before their reply was lost")
            self.insist(client, "PUT", f"{ledger.path}/{patient}/outcome", {"value": value})
            ledger.outcomes[patient] = value


def _serving(server):
    """The server's own children that hold a client's connection. It replaces those that die."""
    found = []
    for child in psutil.Process(server.process.pid).children():
        with suppress(psutil.Error):
            open_ones = (c for c in child.net_connections() if c.status == "ESTABLISHED")
            if any(connection.laddr.port == server.port for connection in open_ones):
                found.append(child)
    return found


def run(check, backend, patients, clients, processes, kills, seed):
    if processes < 2:
        raise SystemExit("Use two processes or more: nothing replaces a lone one.")
    chance, done = random.Random(seed), Counter()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        instance = stack.enter_context(own_postgresql()) if backend == "postgresql" else None
        site = Installation(stack, backend, instance and instance.url, processes)
        site.start_trial("t", RULE, patients)
        ledger = Ledger("t")
        load, backups = Load(site, ledger), []

        def kill(most=1):
            serving = _serving(site.server)
            for victim in chance.sample(serving, min(most, len(serving))):
                victim.kill()
                done["processes killed"] += 1

        def kill_all():
            kill(processes)

        def crash_postgresql():
            instance.crash()
            instance.start()
            done["crashes of PostgreSQL"] += 1

        def back_up():
            backups.append((len(ledger.assignments), command(site.url, "backup", folder / "b")))

        events = [kill] * kills + [kill_all, back_up]
        events += [crash_postgresql] * (2 if instance else 0)
        chance.shuffle(events)
        moments = sorted(chance.uniform(0.02, 0.9) * patients for _ in events)

        pool, start = stack.enter_context(ThreadPoolExecutor(clients)), time.monotonic()
        stack.callback(load.stop.set)
        working = [pool.submit(load.enroll, range(k, patients, clients)) for k in range(clients)]

        def wait_for(outcomes):
            while len(ledger.outcomes) < outcomes:
                for finished in wait(working, 0.02, FIRST_EXCEPTION).done:
                    finished.result()

        for moment, event in zip(moments, events, strict=True):
            wait_for(moment)
            elapsed = time.monotonic() - start
            check.note(f"{elapsed:4.0f} s, {len(ledger.outcomes):,} patients: {event.__name__}")
            event()
        wait_for(patients)

        check.note(
            f"{time.monotonic() - start:.0f} s with {processes} processes and {clients} clients; "
            f"the longest wait for an acknowledgement was {max(load.waits):.1f} s"
        )
        for name, count in (done + Counter(load.setbacks)).items():
            check.note(f"{name}: {count:,}")
        check(done["processes killed"] and load.setbacks, "the crashes interrupted requests")
        ledger.compare(check, site.database)
        _restore(check, folder, *backups[0])


def _restore(check, folder, acknowledged, backup):
    restored = command(f"sqlite:///{folder}/restored.db", "restore", folder / "b")
    found = re.search(r"(\d+) assignments replayed", restored.stdout)
    replayed = int(found[1]) if found else 0
    check(
        backup.returncode == restored.returncode == 0 and replayed >= acknowledged,
        f"a backup begun under load, at {acknowledged:,} assignments, restores and verifies "
        f"with {replayed:,} {backup.stderr}{restored.stderr}",
    )
