"""Servers, a thin client and timing, for benchmarks and drills. All traffic stays on loopback."""

import http.client
import json
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from app.accounts import sessions, tokens, users
from app.accounts.users import OPERATOR
from app.design import Design
from app.settings import Settings
from app.store.migrate import open_database
from app.trials import designs, members
from tests.support.databases import scratch_postgresql
from tests.support.servers import serving

PASSWORD = "a benchmark's password"


class Reply(NamedTuple):
    status: int
    body: bytes
    seconds: float


class Client:
    """Thinner than an HTTP library, whose own time would flatter every ratio."""

    def __init__(self, server, headers=None):
        self.port = server.port
        self.headers = {"Content-Type": "application/json", **(headers or {})}
        self.reconnect()

    def reconnect(self):
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)

    def request(self, method, path, body=None):
        """The reply, whatever its status. A body that is not bytes is sent as JSON."""
        data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        start = time.perf_counter()
        self.connection.request(method, path, data, self.headers)
        response = self.connection.getresponse()
        return Reply(response.status, response.read(), time.perf_counter() - start)

    def timed(self, method, path, body=None):
        """Seconds for one request."""
        return self._succeed(method, path, body).seconds

    def json(self, method, path, body=None):
        return json.loads(self._send(method, path, body))

    def _send(self, method, path, body):
        return self._succeed(method, path, body).body

    def _succeed(self, method, path, body):
        reply = self.request(method, path, body)
        if reply.status >= 300:
            raise RuntimeError(f"{method} {path}: {reply.status} {reply.body[:300]}")
        return reply


@contextmanager
def scratch(backend):
    if backend == "postgresql":
        with scratch_postgresql() as url:
            yield url
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield f"sqlite:///{folder}/benchmark.db"


class Owner:
    """An account, and direct use cases for filling a database."""

    def __init__(self, database, name="bench"):
        self.database, self.name = database, name
        users.add_user(database, OPERATOR, name, PASSWORD)
        self.token = tokens.create_token(database, name, tokens.NewToken())
        self.actor = tokens.token_actor(database, tokens.Bearer(self.token))

    def start_trial(self, trial_id, rule, max_patients):
        design = Design(
            id=trial_id,
            arms=["control", "treatment"],
            outcome={"kind": "binary"},
            max_patients=max_patients,
            allocation={"kind": rule},
            monitoring={"looks": [0.25, 0.5, 0.75, 1]},
        )
        self.start(design)

    def start(self, design):
        designs.create_trial(self.database, self.actor, design)
        both = members.Membership(role=["statistician", "edc"])
        members.set_member(self.database, self.actor, design.id, self.name, both)
        designs.activate(self.database, self.actor, design.id)


class Installation(Owner):
    """A real server, on a scratch database unless `url` names one."""

    def __init__(self, stack: ExitStack, backend, url=None, workers=1):
        self.url = url or stack.enter_context(scratch(backend))
        self.server = stack.enter_context(
            serving(self.url, "--workers", str(workers), processes=workers)
        )
        super().__init__(stack.enter_context(closing(open_database(self.url))))
        self.api = Client(self.server, {"Authorization": f"Bearer {self.token}"})
        self.browser = self.browser_of(self.name)

    def browser_of(self, name):
        session = sessions.sign_in(self.database, Settings(), name, PASSWORD, "")
        return Client(self.server, {"Cookie": f"seqtrial_session={session}"})


def baseline(stack: ExitStack, backend):
    program = [sys.executable, "-m", "uvicorn", "benchmarks.baseline:app", "--no-access-log"]
    url = stack.enter_context(scratch(backend))
    return Client(stack.enter_context(serving(url, program=program)))


def milliseconds(times):
    return f"{statistics.median(times) * 1000:.2f} ms"
