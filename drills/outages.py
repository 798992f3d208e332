"""Fill the database's disk, then take the database away, under one running server."""

import html
import json
import re
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlencode

from benchmarks.harness import PASSWORD, Client, Installation
from drills.equipment import filled, own_postgresql, small_disk
from drills.ledger import Ledger
from tests.support.unit import SIMULATION

PROMPT_SECONDS = 5
MOST_PATIENTS = 20_000  # room that the database has already claimed lasts for a while


class Ward:
    def __init__(self, check, site):
        self.check, self.site, self.ledger = check, site, Ledger("t")
        site.start_trial("t", "randomized_play_the_winner", 200_000)
        site.start_trial("forms", "complete", 100)
        page = site.browser.request("GET", "/").body.decode()
        self.token = re.search(r'name="csrf_token" value="(\w+)"', page)[1]

    def enroll(self):
        """The next patient; after a refusal, the same one again."""
        self.site.api.reconnect()
        patient = {"patient_id": f"P{len(self.ledger.assignments)}"}
        reply = self.site.api.request("POST", self.ledger.path, patient)
        if reply.status < 300:
            self.ledger.assigned(reply)
        return reply

    def post_form(self):
        """The longest text that a form stores, so that it fits in no leftover space."""
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        browser = Client(self.site.server, self.site.browser.headers | kind)
        reason = " ".join(map(str, range(1000, 1180)))
        fields = {"csrf_token": self.token, "decision": "continue", "reason": reason}
        fields["password"] = PASSWORD  # a decision is signed
        return browser.request("POST", "/trials/forms/decisions", urlencode(fields).encode())

    def get(self, path):
        self.site.browser.reconnect()
        return self.site.browser.request("GET", path)

    def refused(self, what, attempt):
        replies = (attempt() for _ in range(MOST_PATIENTS))
        reply = next((reply for reply in replies if reply.status >= 400), None)
        if reply is None:
            return self.check(False, f"{what} was never refused")
        text = reply.body.decode()
        shown = re.search(r'role="alert">\s*(?:<\w+>)?([^<]+)', text)
        words = html.unescape(shown[1]) if shown else json.loads(text)["detail"]
        cause = " ".join(words.split()).partition(" Try again")[0]
        return self.check(
            reply.status == 503 and "database" in words and reply.seconds < PROMPT_SECONDS,
            f"{what}: {reply.status} in {reply.seconds:.2f} s, “{cause}”",
        )

    def recovers(self):
        statuses = [self.enroll().status for _ in range(20)]
        statuses += [self.post_form().status, self.get("/").status, self.get("/healthz").status]
        self.check(max(statuses) < 400, f"then the next {len(statuses)} requests all succeed")
        self.site.api.reconnect()
        job = self.site.api.json("POST", "/api/v1/simulations", SIMULATION)
        deadline = time.monotonic() + 120
        while job["status"] in {"queued", "running"} and time.monotonic() < deadline:
            time.sleep(0.5)
            job = self.site.api.json("GET", f"/api/v1/simulations/{job['id']}")
        self.check(job["status"] == "done", f"a new job is {job['status']}")
        self.ledger.compare(self.check, self.site.database)


@contextmanager
def _ward(check, backend, folder):
    with ExitStack() as stack:
        instance = stack.enter_context(own_postgresql(folder)) if backend != "sqlite" else None
        url = instance.url if instance else f"sqlite:///{folder}/drill.db"
        ward = Ward(check, Installation(stack, backend, url))
        for _ in range(20):
            ward.enroll()
        yield ward, instance
        ward.recovers()
        crashed = re.search('Traceback|"status": 500', ward.site.server.output)
        check(not crashed, "the server logged no unexpected failure")


def _lose_the_database(check, backend):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)  # for the account that PostgreSQL runs as
        with _ward(check, backend, folder) as (ward, instance):
            check.note("PostgreSQL stops" if instance else "the database's file is moved away")
            if instance:
                instance.crash()
            else:
                (folder / "drill.db").rename(folder / "away.db")
            ward.refused("an enrolment", ward.enroll)
            ward.refused("a form", ward.post_form)
            ward.refused("a page", lambda: ward.get("/"))
            ward.refused("/healthz", lambda: ward.get("/healthz"))
            time.sleep(1)  # for the threads that look for jobs to meet it too
            if instance:
                instance.start()
            else:
                (folder / "away.db").rename(folder / "drill.db")


def _fill_the_disk(check, backend):
    with small_disk(96) as disk, _ward(check, backend, disk) as (ward, instance):
        check.note("the disk is filled")
        with filled(disk):
            ward.refused("an enrolment", ward.enroll)
            ward.refused("a form", ward.post_form)
            check.note(f"/healthz meanwhile gives {ward.get('/healthz').status}")
        if instance:
            if not instance.is_running:
                check.note("PostgreSQL had stopped itself, and is started again")
            instance.start()


def run(check, backend):
    _lose_the_database(check, backend)
    _fill_the_disk(check, backend)
