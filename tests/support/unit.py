"""A trials unit for tests: accounts that call the API and fill in forms."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import cache, cached_property

from argon2 import PasswordHasher
from fastapi.testclient import TestClient
from sqlalchemy import text

from app.accounts import tokens, users
from app.accounts.users import OPERATOR
from app.store import jobs
from app.worker.kinds import carry_out

PASSWORD = "a long enough password"
DESIGN = {
    "id": "t",
    "arms": ["placebo", "verum"],
    "outcome": {"kind": "binary"},
    "max_patients": 100,
    "allocation": {"kind": "complete"},
}
SIMULATION = {
    "design": DESIGN,
    "scenarios": [{"success_rates": [0.3, 0.3]}, {"success_rates": [0.3, 0.5]}],
    "runs": 1000,
    "seed": 1,
}
CONTINUOUS = {"outcome": {"kind": "continuous"}}
TIMED = {"outcome": {"kind": "time_to_event"}, "max_events": 40}
SIMON = {
    "kind": "simon",
    **{"null_rate": 0.2, "target_rate": 0.4},
    **{"first_look": 13, "first_futility": 3, "final_futility": 12},
}
SINGLE_ARM = {
    "arms": ["verum"],
    "max_patients": 43,
    "monitoring": {"alpha": 0.05, "single_arm": SIMON},
}
EXTERNAL = {"kind": "external"}
T = "/trials/t"


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def refused(response, status):
    """The fields that a problem document names."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["status"] == status
    assert response.json()["detail"]
    return [error["field"] for error in response.json()["errors"]]


def table(counts, start=0):
    """A CSV file with (events, outcomes) on each arm."""
    rows = [(arm, int(i < events)) for arm, (events, n) in counts.items() for i in range(n)]
    lines = (f"P{number},{arm},{value}\n" for number, (arm, value) in enumerate(rows, start + 1))
    return "patient_id,arm,outcome\n" + "".join(lines)


class Browser(TestClient):
    def submit(self, action, data=None, page="/login", **options):
        """Post a form with the token that any page carries."""
        token = re.search(r'name="csrf_token" value="(\w+)"', self.get(page).text)[1]
        return self.post(action, data={"csrf_token": token, **(data or {})}, **options)

    def sign(self, action, data=None, **options):
        return self.submit(action, {"password": PASSWORD, **(data or {})}, **options)

    def sign_in(self, name, password=PASSWORD):
        return self.submit("/login", {"name": name, "password": password})


class Unit:
    def __init__(self, app, database):
        self.app, self.database = app, database
        self._clients = {}

    def api(self, name):
        """The API, as an account that is made on first use."""
        if name not in self._clients:
            users.add_user(self.database, OPERATOR, name)
            secret = tokens.create_token(self.database, name, tokens.NewToken())
            self._clients[name] = TestClient(
                self.app, "http://testserver/api/v1", headers={"Authorization": f"Bearer {secret}"}
            )
        return self._clients[name]

    def give_password(self, name):
        self.api(name)
        self.sql("UPDATE users SET password_hash = :h WHERE name = :n", h=_hash(), n=name)

    def browser(self, name=None):
        browser = Browser(self.app)
        if name:
            self.give_password(name)
            assert browser.sign_in(name).url.path == "/"
        return browser

    @cached_property
    def statistician(self):
        return self.api("statistician")

    @cached_property
    def edc(self):
        return self.api("edc")

    def member(self, name, role=None, site=None):
        client = self.api(name)
        ok(self.statistician.put(f"{T}/members/{name}", json={"role": role or name, "site": site}))
        return client

    def draft(self, **design):
        ok(self.statistician.post("/trials", json=DESIGN | design), 201)
        self.member("edc")

    def start(self, **design):
        self.draft(**design)
        ok(self.statistician.post(f"{T}/activate"))

    def enroll(self, patient_id, value=None, **details):
        reply = ok(self.edc.post(f"{T}/patients", json={"patient_id": patient_id, **details}), 201)
        if value is not None:
            self.outcome(patient_id, value)
        return reply

    def outcome(self, patient_id, value, reason=None):
        body = {"value": value, "reason": reason}
        return ok(self.edc.put(f"{T}/patients/{patient_id}/outcome", json=body))

    def upload(self, data, **options):
        return self.statistician.post(f"{T}/imports", content=data, params=options)

    def look(self, **body):
        return ok(self.statistician.post(f"{T}/looks", json=body), 201)

    def patients(self):
        return ok(self.edc.get(f"{T}/patients", params={"limit": 1000}))["items"]

    def log(self, action=None):
        items = ok(self.statistician.get(f"{T}/audit", params={"limit": 1000}))["items"]
        return [item for item in items if action in {None, item["action"]}]

    def problems(self):
        result = ok(self.statistician.get(f"{T}/verification"))
        assert result["ok"] == (not result["problems"])
        return result["problems"]

    def run_jobs(self):
        """As a worker would, but on a thread of this process."""
        while lease := jobs.claim(self.database, timedelta(minutes=1)):
            with ThreadPoolExecutor(1) as executor:
                carry_out(lease, executor, 1)

    def simulate(self, **request):
        started = ok(self.statistician.post("/simulations", json=SIMULATION | request), 202)
        self.run_jobs()
        return ok(self.statistician.get(f"/simulations/{started['id']}"))

    def sql(self, statement, **parameters):
        with self.database.write() as connection:
            result = connection.execute(text(statement), parameters)
            return result.all() if result.returns_rows else None

    def wait(self, **time):
        later = self.database.now() + timedelta(**time)
        self.database.now = lambda: later


@cache
def _hash():
    """A hash names its own cost, so signing in with a cheap one takes no time."""
    return PasswordHasher(time_cost=1, memory_cost=8, parallelism=1).hash(PASSWORD)
