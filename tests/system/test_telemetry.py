import json
import logging
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import httpx2 as httpx
import pytest
from fastapi.testclient import TestClient
from prometheus_client import values
from prometheus_client.parser import text_string_to_metric_families
from pydantic import SecretStr, ValidationError
from sqlalchemy.exc import IntegrityError

from app.accounts import passwords, tokens, users
from app.accounts.users import OPERATOR
from app.errors import Unauthenticated
from app.settings import Settings
from app.store.migrate import open_database
from app.telemetry.logs import JsonFormatter
from app.telemetry.metrics import Metrics
from app.telemetry.requests import Observed
from tests.support.servers import serving
from tests.support.unit import DESIGN, PASSWORD, T, ok

METRICS_TOKEN = "a-token-for-the-metrics"
PATIENT, HOOK, TRIAL = "MRN-4471-Z", "the-secret-of-the-hook", "unlisted-trial"
OUTCOME = f"/api/v1/trials/{TRIAL}/patients/{PATIENT}/outcome"


@pytest.fixture
def database_url(tmp_path):
    return f"sqlite:///{tmp_path}/x.db"


def _use(client, database):
    """Send identifiers and secrets every way that they travel, and return them."""
    link = passwords.setup_link(database)
    csrf = re.search(r'name="csrf_token" value="(\w+)"', client.get(link).text)[1]
    form = {"csrf_token": csrf, "name": PASSWORD, "password": PASSWORD}
    assert client.post(link, data=form).status_code == 422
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
    failure = client.put(OUTCOME, json={"value": 1})
    assert (failure.status_code, failure.headers["cache-control"]) == (500, "no-store")
    sent = link.rpartition("/")[2], token, csrf, client.cookies["seqtrial_session"]
    return PATIENT, HOOK, TRIAL, PASSWORD, METRICS_TOKEN, *sent


def _counts(metrics):
    samples = (s for family in text_string_to_metric_families(metrics) for s in family.samples)
    return {(s.labels["route"], s.labels["status"]): s.value for s in samples if "_count" in s.name}


def _check(log, metrics, secrets):
    counts = _counts(metrics)
    assert counts["/api/v1/trials/{trial_id}/patients", "201"] == 1
    assert counts["/setup/{secret}", "422"] == counts["unknown", "404"] == 1
    assert "seqtrial_database_up 1.0" in metrics
    assert '"route": "/hooks/redcap/{' in log
    assert "sqlite3.IntegrityError" in log
    assert [secret for secret in secrets if secret in log + metrics] == []


def test_logs_and_metrics_tell_no_identifier_or_secret(unit, caplog):
    caplog.set_level(logging.INFO)
    metrics = Metrics(SecretStr(METRICS_TOKEN))
    observed = Observed(unit.app, log_all=True, count=metrics.count)
    client = TestClient(observed, raise_server_exceptions=False)
    secrets = _use(client, unit.database)
    with pytest.raises(IntegrityError, match=PATIENT) as caught:
        TestClient(observed, headers=client.headers).put(OUTCOME, json={"value": 1})
    logging.getLogger("uvicorn.error").error("As uvicorn logs it", exc_info=caught.value)
    with pytest.raises(Unauthenticated):
        metrics.scrape(unit.database, client.headers["Authorization"])
    scraped = metrics.scrape(unit.database, f"Bearer {METRICS_TOKEN}").body.decode()
    _check("\n".join(map(JsonFormatter().format, caplog.records)), scraped, secrets)


def test_counts_add_up_over_processes_even_those_that_have_ended(database, tmp_path, monkeypatch):
    monkeypatch.setenv("PROMETHEUS_MULTIPROC_DIR", str(tmp_path))
    monkeypatch.setattr(values, "ValueClass", values.get_value_class())  # else chosen on import
    metrics, request = Metrics(SecretStr(METRICS_TOKEN)), ("GET", "/healthz", 200, 0.01)
    for _ in range(2):
        child = multiprocessing.get_context("fork").Process(target=metrics.count, args=request)
        child.start()
        child.join()
    metrics.count(*request)
    scraped = metrics.scrape(database, f"Bearer {METRICS_TOKEN}").body.decode()
    assert _counts(scraped) == {("/healthz", "200"): 3}


def test_the_same_holds_for_a_real_server_of_two_processes(database_url):
    settings = {"SEQTRIAL_METRICS_TOKEN": METRICS_TOKEN, "SEQTRIAL_LOG_ALL_REQUESTS": "true"}
    with (
        closing(open_database(database_url)) as database,
        serving(database_url, "--workers", "2", "--no-jobs", processes=2, **settings) as server,
        httpx.Client(base_url=server.url, headers={"Connection": "close"}, timeout=60) as client,
    ):
        started = len(server.output)

        def lines(route):
            every = map(json.loads, server.output[started:].split("\n")[:-1])
            return [line for line in every if line.get("route") == route]

        proxied = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https"}
        secrets, checks, deadline = _use(client, database), 0, time.monotonic() + 60
        assert "strict-transport-security" in client.get("/login", headers=proxied).headers
        while len({line["process"] for line in lines("/healthz")}) < 2:
            checks += client.get("/healthz").is_success
            assert time.monotonic() < deadline
        while len(lines("/healthz")) < checks:  # a request is noted just after its reply
            assert time.monotonic() < deadline
        assert client.get("/metrics").status_code == 401  # an account's token will not do
        metrics = client.get("/metrics", headers={"Authorization": f"Bearer {METRICS_TOKEN}"}).text
        assert _counts(metrics)["/healthz", "200"] == checks
        assert [line["client"] for line in lines("/login")] == ["192.0.2.7"]
        _check(server.output, metrics, secrets)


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
