"""A stand-in for a REDCap project, on loopback, and a trial that is connected to it.

Parameters and replies follow REDCap's API help and the clients PyCap (redcap/methods) and REDCapR.
The wording of errors is our own. No live REDCap was compared with it.
"""

import json
import threading
from collections import deque
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

from fastapi.testclient import TestClient

from app.exchange.redcap.rounds import run_round
from app.store import redcap
from tests.support.unit import T, ok

TOKEN = "0123456789ABCDEF0123456789ABCDEF"
KEY = "a key of at least thirty-two characters"
R = f"{T}/redcap"
# name: (form, type, choices)
VARIABLES = {
    "study_id": ("entry", "text", ""),
    "name": ("entry", "text", ""),
    "sex": ("entry", "radio", "1, Female | 2, Male"),
    "age": ("entry", "text", ""),
    "entered": ("entry", "text", ""),
    "group": ("allocation", "dropdown", "7, Placebo | 8, Verum"),
    "group_text": ("allocation", "text", ""),
    "cured": ("visit", "yesno", ""),
    "vital": ("visit", "radio", "1, Alive | 2, Dead"),
    "score": ("visit", "text", ""),
    "seen_on": ("visit", "text", ""),
    "withdrew": ("visit", "yesno", ""),
}
FIELDS = {"ready": "entry_complete", "assignment": "group", "outcome": "cured"}
ARMS = {"7": "placebo", "8": "verum"}


class StandIn:
    def __init__(self):
        self.variables, self.events, self.hidden = dict(VARIABLES), [], set()
        self.rows, self.changed, self.requests = {}, {}, []
        # By kind of request: replies to give first, each (status, body, headers) or a function.
        self.mishaps = {"project": deque(), "export": deque(), "import": deque()}
        self.now = lambda: datetime.now(UTC)

    @property
    def imports(self):
        return [json.loads(form["data"]) for form in self.requests if "data" in form]

    def put(self, record, event="", repeat="", **values):
        self.rows.setdefault((record, event, repeat), {}).update(values)
        self.changed[record] = self.now() - timedelta(hours=11)  # its clock is far to the west

    def get(self, record, field, event=""):
        return self.rows[record, event, ""].get(field, "")

    def delete(self, record):
        self.rows = {key: row for key, row in self.rows.items() if key[0] != record}

    def answer(self, form):
        self.requests.append(form)
        kind = form["content"]
        if kind == "record":
            kind = "import" if "data" in form else "export"
        if waiting := self.mishaps.get(kind):
            mishap = waiting.popleft()
            return mishap(lambda: getattr(self, f"_{kind}")(form)) if callable(mishap) else mishap
        if form["token"] != TOKEN:
            return 403, {"error": "You do not have permissions to use the API"}
        assert form["format"] == form["returnFormat"] == "json"
        return getattr(self, f"_{kind.lower()}")(form)

    def _project(self, _):
        about = {"project_id": 42, "is_longitudinal": int(bool(self.events))}
        return 200, about | {"missing_data_codes": "UNK, Unknown | -99, Not done"}

    def _metadata(self, _):
        names = "field_name", "form_name", "field_type", "select_choices_or_calculations"
        return 200, [dict(zip(names, (n, *v), strict=True)) for n, v in self.variables.items()]

    def _formeventmapping(self, _):
        forms = {form for form, *_ in self.variables.values()}
        pairs = ((event, form) for event in self.events for form in forms)
        return 200, [{"arm_num": 1, "unique_event_name": e, "form": f} for e, f in pairs]

    def _export(self, form):
        fields, records = (
            [v for k, v in form.items() if k.startswith(f"{n}[")] for n in ("fields", "records")
        )
        if unknown := [f for f in fields if f not in self.variables and "_complete" not in f]:
            return 400, {"error": f"These fields are not valid: {unknown}"}
        found = []
        for (record, event, repeat), values in list(self.rows.items()):
            recent = f"{self.changed[record]:%Y-%m-%d %H:%M:%S}" >= form.get("dateRangeBegin", "")
            if recent and record in (records or [record]):
                row = {field: values.get(field, "") for field in fields if field not in self.hidden}
                if "study_id" in fields:
                    row |= {"study_id": record, "redcap_repeat_instance": repeat}
                    row |= {"redcap_event_name": event} if self.events else {}
                if form.get("exportDataAccessGroups") == "true":
                    row["redcap_data_access_group"] = values.get("dag", "")
                found.append(row)
        return 200, found

    def _import(self, form):
        [row] = json.loads(form["data"])
        record, event = row.pop("study_id"), row.pop("redcap_event_name", "")
        if event not in (self.events or [""]):
            return 400, {"error": "The event is missing or not valid"}
        for field, value in row.items():
            if (choices := self.variables[field][2]) and f"{value}," not in choices:
                return 400, {"error": f'"{record}","{field}","{value}","Not a valid category"'}
        self.put(record, event, **row)
        return 200, {"count": 1}


@contextmanager
def standing_in():
    project = StandIn()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            if (reply := project.answer(dict(parse_qsl(body)))) is None:
                return  # the line drops
            status, content, *headers = reply
            data = (content if isinstance(content, str) else json.dumps(content)).encode()
            self.send_response(status)
            for name, value in [("Content-Length", len(data)), *headers]:
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(data)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        project.url = f"http://127.0.0.1:{server.server_port}/api/"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield project
        finally:
            server.shutdown()


class Link:
    """Both sides, and the connector between them, which runs when it is told to."""

    def __init__(self, unit, project):
        self.unit, self.project, self.hook = unit, project, None
        self.stranger = TestClient(unit.app)
        self.admin = unit.api("admin")
        project.now = lambda: unit.database.now()
        unit.sql("UPDATE users SET is_admin = true WHERE name = 'admin'")
        ok(self.admin.post("/redcap-servers", json={"address": project.url}))

    def put_setup(self, fields=None, **setup):
        given = {"server": self.project.url, "project_id": 42, "account": "edc", "token": TOKEN}
        body = given | {"fields": FIELDS | (fields or {})} | setup
        return self.unit.statistician.put(f"{R}/setup", json=body)

    def connect(self, fields=None, **setup):
        self.hook = ok(self.put_setup(fields, **setup))["trigger_url"] or self.hook
        self.run()

    def notify(self, record, **more):
        notice = {"project_id": "42", "record": record, "instrument": "entry", "username": "nurse"}
        return self.stranger.post(self.hook, data=notice | more)

    def save(self, record, event="", repeat="", **values):
        """As a person does, whose saving fires the trigger."""
        self.project.put(record, event, repeat, **values)
        assert self.notify(record).status_code == 200
        self.run()

    def enroll(self, record, event="", **values):
        self.save(record, event, entry_complete="2", **values)

    def run(self, **wait):
        if wait:
            self.unit.wait(**wait)
        while lease := redcap.claim(self.unit.database):
            run_round(lease, self.unit.app.state.settings)

    def ask(self, what, **body):
        ok(self.unit.statistician.post(f"{R}/{what}", json=body), 204)
        self.run()

    def status(self, name="statistician"):
        return ok(self.unit.api(name).get(R))["connection"]

    def failures(self):
        """By record. The connection's own is under None."""
        status = self.status()
        every = [(None, status["failure"])] + [(i["record"], i["failure"]) for i in status["items"]]
        return {record: failure["code"] for record, failure in every if failure}

    def patient(self, record):
        return ok(self.unit.edc.get(f"{T}/patients/{record}"))
