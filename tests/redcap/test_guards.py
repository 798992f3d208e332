"""Who sets up what, and what stays secret."""

import re

import pytest
from pydantic import SecretStr, ValidationError

from app.design import Design
from app.trials.redcap.fields import Fields
from app.trials.redcap.servers import NewServer
from tests.support.pages import words
from tests.support.redcap import FIELDS, TOKEN, R
from tests.support.unit import DESIGN, TIMED, T, ok, refused


@pytest.mark.parametrize(
    "address",
    [
        "redcap.example.org",
        "http://redcap.example.org/api/",
        "https://user:password@redcap.example.org/api/",
        "https://redcap.example.org/api/?token=1",
        "https://redcap.example.org:99999/api/",
        "https://[1]/api/",
    ],
)
def test_a_servers_address_is_plain_https(address):
    with pytest.raises(ValidationError):
        NewServer(address=address)
    assert NewServer(address="https://example.org/api").address == "https://example.org/api/"


@pytest.mark.parametrize(
    ("design", "fields", "wrong"),
    [
        ({"sites": ["a", "b"]}, {}, "site"),
        ({"strata": [{"name": "sex", "levels": ["f", "m"]}]}, {}, "strata.sex"),
        ({}, {"covariates": {"age": "age"}}, "covariates.age"),
        ({}, {"assignment": "cured"}, "assignment"),
        ({}, {"codes": {"other": {"1": "yes"}}}, "codes"),
        ({}, {"visits": ["a", "b"]}, "visits"),
        (TIMED, {}, "time"),
    ],
)
def test_fields_must_fit_the_design(design, fields, wrong):
    faults = Fields(**FIELDS | fields).faults(Design.model_validate(DESIGN | design))
    assert [name for name, _ in faults] == [wrong]


def test_the_token_and_the_triggers_secret_are_kept_nowhere_in_the_clear(unit, link):
    unit.start()
    link.connect()
    link.connect({"outcome": None}, token=None)
    link.connect({"outcome": None}, token=None)  # changes nothing
    old, link.hook = link.hook, ok(unit.statistician.post(f"{R}/trigger"))["trigger_url"]
    assert link.stranger.post(old, data={"project_id": "42", "record": "1"}).status_code == 404
    assert link.notify("1", project_id="43").status_code == 409
    assert [link.notify(name).status_code for name in ("", "a\0b", "x" * 201)] == [422] * 3
    assert (link.status()["waiting"], link.failures()) == (0, {})
    stored = unit.sql("SELECT * FROM redcap_connections"), unit.sql("SELECT * FROM log_entries")
    shown = link.status(), ok(unit.statistician.get(f"{R}/setup"))
    for secret in TOKEN, link.hook.rpartition("/")[2]:
        assert secret not in str([stored, shown])
    ok(unit.statistician.delete(f"{R}/setup"), 204)
    assert (link.status(), link.notify("1").status_code) == (None, 404)
    assert [entry["summary"].partition("was ")[2] for entry in unit.log("redcap_connection")] == [
        "made, with a new token",
        "changed",
        "given a new trigger address",
        "removed",
    ]
    assert unit.problems() == []


def test_a_missing_or_changed_key_says_what_to_do(unit, link):
    unit.start()
    link.connect()
    unit.app.state.settings.secret_key = SecretStr("another key, of thirty-two characters")
    link.enroll("1")
    assert "enter the token again" in link.status()["failure"]["detail"]
    link.connect()
    assert (len(unit.patients()), link.failures()) == (1, {})
    unit.app.state.settings.secret_key = None
    assert "openssl rand -hex 32" in ok(link.put_setup(), 409)["detail"]


def test_only_an_allowed_server_and_a_live_edc_member_are_used(unit, link):
    unit.start()
    other = {"address": link.project.url + "other/"}
    refused(unit.statistician.post("/redcap-servers", json=other), 403)
    wrong = link.put_setup(server=other["address"], account="statistician", token=None)
    assert refused(wrong, 422) == ["server", "account", "token"]
    link.connect()
    refused(link.admin.get(R), 404)
    ok(link.admin.post("/redcap-servers", json=other))
    assert refused(link.put_setup(server=other["address"], token=None), 422) == ["token"]
    link.project.requests.clear()
    unit.sql("UPDATE users SET disabled = true WHERE name = 'edc'")
    link.enroll("1")
    assert link.failures() == {None: "account"}
    ok(link.admin.delete("/redcap-servers", params={"address": link.project.url}), 204)
    link.ask("retry")
    assert (link.failures(), link.project.requests) == ({None: "server"}, [])
    unit.wait(minutes=5)
    assert link.status()["stalled"]


def test_a_coordinator_learns_no_arm_from_errors(unit, link):
    unit.start()
    unit.member("coordinator")
    link.connect(
        {"assignment": "group_text", "codes": {"group_text": {"A": "placebo", "B": "verum"}}}
    )
    link.project.mishaps["import"].append((400, {"error": '"1","verum","The form is locked"'}))
    link.enroll("1")
    link.project.mishaps["project"].append((400, {"error": "placebo"}))
    link.enroll("2")
    coordinator = unit.browser("coordinator")
    page = words(coordinator.get(R))
    assert "the assignment has not reached REDCap" in page
    audit = ok(unit.api("coordinator").get(f"{T}/audit"))["items"][1:]
    assert not re.search("verum|placebo", str([page, link.status("coordinator"), audit]))
    assert "The form is locked" in str(link.status())
    assert "Viewed the REDCap connector's errors" in [entry["summary"] for entry in unit.log()]
    coordinator.submit(f"{R}/retry", {"record": "1"}, page=R)
    link.run()
    assert "Both sides agree on 2 of 2 patients" in words(coordinator.get(R))


def test_the_form_keeps_what_was_typed_but_for_the_token(unit, link):
    unit.start(strata=[{"name": "sex", "levels": ["f", "m"]}])
    browser = unit.browser("statistician")
    form = {"server": link.project.url, "project_id": "42", "account": "edc", "token": TOKEN}
    form |= {f"fields.{name}": value for name, value in FIELDS.items()}
    form |= {"fields.strata.sex": "Sex?", "fields.codes": "sex: 1 = f\r\nsex: 2 = m"}
    wrong = browser.submit(f"{R}/setup", form, page=R)
    assert "Give a variable name" in words(wrong, 422)
    assert 'value="Sex?" aria-invalid' in wrong.text
    assert TOKEN not in wrong.text
    made = browser.submit(f"{R}/setup", form | {"fields.strata.sex": "sex"}, page=R)
    link.hook = re.search(r'id="link">([^<]+)', made.text)[1]
    link.enroll("1", sex="2")
    assert link.patient("1")["strata"] == {"sex": "m"}
    assert "sex: 1 = f\nsex: 2 = m" in browser.get(f"{R}/setup").text
