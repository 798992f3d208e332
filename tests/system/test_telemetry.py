import json
import logging
import re
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import httpx2 as httpx
import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families
from pydantic import ValidationError

from app.accounts import tokens, users
from app.accounts.users import OPERATOR
from app.settings import Settings
from app.store.migrate import open_database
from app.telemetry.logs import JsonFormatter
from tests.support.servers import serving
from tests.support.unit import DESIGN, PASSWORD, T, ok

METRICS_TOKEN = "a-token-for-the-metrics"
PATIENT, HOOK, TRIAL = "MRN-4471-Z", "the-secret-of-the-hook", "unlisted-trial"


def test_a_real_server_counts_across_processes_and_tells_no_identifier_or_secret(tmp_path):
    url = f"sqlite:///{tmp_path}/x.db"
    settings = {"SEQTRIAL_METRICS_TOKEN": METRICS_TOKEN, "SEQTRIAL_LOG_ALL_REQUESTS": "true"}
    with (
        closing(open_database(url)) as database,
        serving(url, "--workers", "2", "--no-jobs", processes=2, **settings) as server,
        httpx.Client(base_url=server.url, headers={"Connection": "close"}, timeout=60) as client,
    ):
        started = len(server.output)  # the set-up link is printed on purpose, and not logged
        link = re.search(r"/setup/\S+", server.output)[0]
        csrf = re.search(r'name="csrf_token" value="(\w+)"', client.get(link).text)[1]
        form = {"csrf_token": csrf, "name": PASSWORD, "password": PASSWORD}
        assert client.post(link, data=form).status_code == 422
        proxied = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https"}
        assert "strict-transport-security" in client.get("/login", headers=proxied).headers
        client.post(f"/hooks/redcap/{HOOK}", data={"record": PATIENT})
        client.get(f"/no/such/{PATIENT}"), client.get(f"/static/{PATIENT}")

        users.add_user(database, OPERATOR, "edc")
        token = tokens.create_token(database, "edc", tokens.NewToken())
        client.headers["Authorization"], trial = f"Bearer {token}", f"/api/v1/trials/{TRIAL}"
        ok(client.post("/api/v1/trials", json=DESIGN | {"id": TRIAL}), 201)
        ok(client.put(f"{trial}/members/edc", json={"role": ["statistician", "edc"]}))
        ok(client.post(f"{trial}/activate"))
        ok(client.post(f"{trial}/patients", json={"patient_id": PATIENT}), 201)
        ok(client.get(f"{trial}/patients", params={"search": PATIENT}))
        with database.write() as connection:  # a failure whose message names the patient
            connection.exec_driver_sql(
                "CREATE TRIGGER broken BEFORE UPDATE ON patients "
                f"BEGIN SELECT RAISE(ABORT, '{PATIENT}'); END"
            )
        failure = client.put(f"{trial}/patients/{PATIENT}/outcome", json={"value": 1})
        assert (failure.status_code, failure.headers["cache-control"]) == (500, "no-store")

        def lines(route=None):
            every = map(json.loads, server.output[started:].split("\n")[:-1])
            return [line for line in every if route in {None, line.get("route")}]

        checks = 0
        while len({line["process"] for line in lines("/healthz")}) < 2 and checks < 2000:
            checks += client.get("/healthz").is_success
        assert len({line["process"] for line in lines("/healthz")}) == 2
        while len(lines("/healthz")) < checks:  # a request is noted just after its reply
            assert server.process.poll() is None
        assert client.get("/metrics").status_code == 401  # an account's token will not do
        metrics = client.get("/metrics", headers={"Authorization": f"Bearer {METRICS_TOKEN}"}).text
        logged, log = lines(), server.output[started:]

    samples = [s for family in text_string_to_metric_families(metrics) for s in family.samples]
    counts = {
        (s.labels["route"], s.labels["status"]): s.value for s in samples if "_count" in s.name
    }
    assert counts["/healthz", "200"] == checks
    assert counts["/api/v1/trials/{trial_id}/patients", "201"] == 1
    assert counts["/setup/{secret}", "422"] == counts["unknown", "404"] == 1
    assert "seqtrial_database_up 1.0" in metrics
    assert [line["client"] for line in logged if line.get("route") == "/login"] == ["192.0.2.7"]
    assert "sqlite3.IntegrityError" in log
    secrets = link.rpartition("/")[2], token, csrf, client.cookies["seqtrial_session"]
    for secret in (PATIENT, HOOK, TRIAL, PASSWORD, METRICS_TOKEN, *secrets):
        assert secret not in log + metrics


def test_a_failed_job_and_a_librarys_warning_keep_their_place_and_lose_their_values():
    with ProcessPoolExecutor(1) as pool:
        error = pool.submit(json.loads, PATIENT).exception()
    failed = (type(error), error, error.__traceback__)
    record = logging.LogRecord("library", logging.ERROR, "parser.py", 7, PATIENT, (), failed)
    line = JsonFormatter().format(record)
    assert PATIENT not in line
    assert json.loads(line)["source"] == "parser.py:7"
    assert any("raw_decode" in frame for frame in json.loads(line)["errors"][1]["frames"])


def test_every_reply_is_protected_and_tls_adds_its_own(app, monkeypatch):
    plain = TestClient(app, follow_redirects=False)
    for path in ("/login", "/docs", "/nothing", f"/api/v1{T}", "/openapi.json"):
        headers = plain.get(path).headers
        assert headers["cache-control"] == "no-store"
        assert headers["content-security-policy"].startswith("default-src 'none'; ")
        assert "unsafe" not in headers["content-security-policy"]
        assert "strict-transport-security" not in headers
    assert plain.get("/metrics").status_code == 404
    monkeypatch.setattr(app.state.settings, "public_url", "https://trials.example.org")
    headers = TestClient(app).get("/login").headers
    assert headers["strict-transport-security"] == "max-age=31536000"
    assert "Secure" in headers["set-cookie"]


@pytest.mark.parametrize("text", ["proxy.example.org", "10.0.0.1/8", "*", "10.0.0.1,"])
def test_a_proxy_that_could_never_match_or_always_would_is_refused(text):
    assert Settings(trusted_proxies="10.0.0.0/8, ::1").trusted_proxies
    with pytest.raises(ValidationError, match="addresses or networks"):
        Settings(trusted_proxies=text)
