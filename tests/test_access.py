"""Every route, as every role. A new route fails here until it is listed in tests/routes."""

import re
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient

from app import api, web
from app.store import jobs
from tests.routes import API, PAGES, PUBLIC, WITH_DESIGN, fill, routes, within_trial
from tests.routes.roles import WHY, C, E, M, O, P, S
from tests.support.unit import T, ok

# The stricter one. tests/test_blind.py goes through the same routes on SQLite.
on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
RESULTS = re.compile(
    r"probabilities|random_number|prob_better|efficacy_z|recommend|successes|Rumour"
)


@pytest.fixture
def trial(unit, monkeypatch):
    unit.start(sites=["North", "South"], allocation={"kind": "permuted_blocks"}, blinding="double")
    for role in (M, O):
        unit.member(role)
    unit.member(C, site="North")
    unit.member(P, site="North")
    unit.api("spare")
    for number in range(1, 9):
        unit.enroll(f"P{number}", number % 2, site="North" if number < 5 else "South")
    unit.outcome("P2", 1, "Rumour has it that this was verum")
    unit.look()
    with monkeypatch.context() as patch:  # the id that `fill` gives
        patch.setattr(jobs, "secrets", SimpleNamespace(token_hex=lambda _: "1"))
        ok(unit.statistician.post(f"{T}/looks/1/analyses", json={"draws": 100, "chains": 2}), 202)
    unit.run_jobs()
    decision = {"decision": "continue", "reason": "Rumour says verum leads"}
    ok(unit.statistician.post(f"{T}/decisions", json=decision), 201)
    return unit


def test_every_route_of_a_trial_is_listed_here():
    assert {f"{method} {path}" for method, path in within_trial(api)} == set(API)
    assert {path for method, path in within_trial(web) if method == "GET"} == set(PAGES)


@on_postgresql
def test_the_api_admits_each_role_where_it_should_and_nowhere_else(trial):
    trial.api("admin")
    trial.sql("UPDATE users SET is_admin = true WHERE name = 'admin'")
    trial.member("spare", "edc")
    for route, (body, admitted) in API.items():
        method, path = route.split(" ")
        for name in (S, M, O, C, E, P, "admin"):
            response = trial.api(name).request(method, T + fill(path), json=body)
            stranger = "no such trial" in response.text
            assert stranger == (name == "admin"), (route, name)
            assert (response.status_code != 403 and not stranger) == (name in admitted), (
                route,
                name,
            )


@on_postgresql
def test_the_pages_admit_each_role_where_they_should_and_nowhere_else(trial):
    for name in (S, M, O, C, E, P, "spare"):
        browser = trial.browser(name)
        for path, admitted in PAGES.items():
            expected = 200 if name in admitted else 404 if name == "spare" else 403
            assert browser.get(T + fill(path)).status_code == expected, (path, name)


@on_postgresql
def test_nothing_opens_without_credentials(trial):
    stranger = TestClient(trial.app, follow_redirects=False)
    for method, path in routes(api):
        for headers in ({}, {"Authorization": "Bearer wrong"}):
            body = API.get(f"{method} {path.partition('{trial_id}')[2]}", [None])[0]
            assert (
                stranger.request(method, fill(path), json=body, headers=headers).status_code == 401
            )
    for method, path in routes(web):
        if not path.startswith(PUBLIC):
            assert stranger.request(method, fill(path)).headers["location"].startswith("/login")


@on_postgresql
def test_no_form_is_taken_without_its_token(trial):
    browser = trial.browser(S)
    for method, path in routes(web):
        if method == "POST" and not path.startswith("/hooks/"):  # those carry a secret instead
            assert browser.post(fill(path), data={"csrf_token": "x"}).status_code == 403, path
    foreign = {"Sec-Fetch-Site": "cross-site"}
    assert browser.submit(f"{T}/pause", {"paused": "1"} | WHY, headers=foreign).status_code == 403


@on_postgresql
def test_a_coordinator_learns_no_arm_result_or_rumour_and_nobody_learns_the_seed(trial):
    [(seed,)] = trial.sql("SELECT seed FROM trials")
    for name in (S, O):
        browser = trial.browser(name)
        replies = [(path, browser.get(T + fill(path)).text) for path in PAGES]
        for route in (route for route in API if route.startswith("GET")):
            replies.append((route[4:], trial.api(name).get(T + fill(route[4:])).text))
        everything = " ".join(text for _, text in replies)
        assert bytes(seed).hex() not in everything
        # The design form's fixed help explains the rules in these same words.
        outside_form = (text for path, text in replies if path != "/design/edit")
        assert any(map(RESULTS.search, outside_form)) == (name == S)
        help_words = RESULTS.findall(browser.get("/designs/new").text)
        assert RESULTS.findall(dict(replies)["/design/edit"]) == help_words
    for path, text in replies:
        assert path in WITH_DESIGN or "verum" not in text, path
    for entry in ok(trial.api(O).get(f"{T}/audit"))["items"]:
        assert entry["action"] == "trial_created" or not re.search(
            "verum|placebo|'arm'", str(entry)
        )
    assert "verum" not in browser.get(T).text
    assert browser.get(T, params={"csv": "looks"}).status_code == 404


def test_under_a_deterministic_rule_a_coordinator_gets_no_outcomes_either(unit):
    unit.start(allocation={"kind": "play_the_winner"})
    coordinator = unit.member(O)
    unit.enroll("1", 1)
    [patient] = ok(coordinator.get(f"{T}/patients"))["items"]
    assert patient["has_outcome"]
    assert "outcome" not in patient
    assert ok(coordinator.get(f"{T}/dashboard"))["progress"]["events"] is None
    assert ok(coordinator.get(f"{T}/audit"))["items"][-1]["facts"] == {}
    browser = unit.browser(O)
    for path in ("", "/patients", "/patients/1"):
        assert "Event occurred" not in browser.get(T + path).text
