"""The blind, and the walls between sites and trials, on every route that the application has.

Two installations live through the same double-blind trial, but for its seed, and so its arms.
Whoever is blinded must get the very same bytes from both, whatever form a leak would take: a
word, a number, a chart, a column, an order or an error.
"""

import io
import re
from contextlib import closing
from datetime import UTC, datetime
from itertools import count
from types import SimpleNamespace
from zipfile import ZipFile

from app import api, web
from app.exchange.exports.formats import FORMATS
from app.store import jobs
from tests.routes import API, PUBLIC, fill, routes
from tests.routes.roles import WHY, C, E, M, O, P, S
from tests.support.databases import migrated
from tests.support.unit import DESIGN, PASSWORD, T, Unit, ok

BLINDED = O, C, E, "admin"
# What only the South, only the other trial, and only those who compare arms, may see.
SOUTH, OTHER, RESULTS = r"Southerner|S-\d{3}", "Elsewhere", "Rumour|random_number|prob_better"
# A report is typeset from its HTML, which is compared in its place.
VARIANTS = {"/exports/": [{"format": name} for name in FORMATS], "/audit": [{"views": True}]}
FORM = {"patient_id": "P1", "site": "North", "strata.sex": "f", "value": 1, "password": ""} | WHY


def live_through(unit, seed, monkeypatch):
    """Gives the arms, and the kits' numbers."""
    unit.database.now = lambda: datetime(2026, 3, 1, tzinfo=UTC)
    monkeypatch.setattr(
        "app.trials.designs.secrets", SimpleNamespace(token_bytes=lambda n: seed * n)
    )
    ids = map(str, count(1))
    monkeypatch.setattr(jobs, "secrets", SimpleNamespace(token_hex=lambda _: next(ids)))
    ok(unit.api("outsider").post("/trials", json=DESIGN | {"id": "u", "title": OTHER}), 201)
    unit.start(
        blinding="double",
        sites=["North", "South"],
        strata=[{"name": "sex", "levels": ["f", "m"]}],
        allocation={"kind": "randomized_play_the_winner"},
        monitoring={"looks": [0.2, 1]},
    )
    for role in M, O, C, P:
        unit.member(role, site="North" if role in {C, P} else None)
    unit.api("spare"), unit.api("admin"), unit.give_password(C)
    unit.sql("UPDATE users SET is_admin = true WHERE name = 'admin'")
    listed = "".join(f"S-{n:03},{DESIGN['arms'][n * n % 7 % 2]},South\n" for n in range(60))
    ok(unit.statistician.post(f"{T}/kits/imports", content="kit,arm,site\n" + listed))
    for number in range(1, 15):
        name, site = (f"P{number}", "North") if number % 2 else (f"Southerner{number}", "South")
        unit.enroll(name, int(number % 3 > 0), site=site, strata={"sex": "fm"[number % 4 // 2]})
    patients = ok(unit.statistician.get(f"{T}/patients"))["items"]
    # Those who know an arm write it down wherever they can.
    rumour = {"reason": f"Rumour: {[patient['arm'] for patient in patients]}"}
    ok(unit.upload("patient_id,outcome\nP3,1", **rumour))
    ok(unit.statistician.put(f"{T}/patients/P1/flag", json={"flag": "wrong_stratum"} | rumour))
    colleague = unit.member("colleague", C, "North")
    unit.give_password("colleague")
    ok(colleague.post(f"{T}/patients/P1/unblinding", json={"password": PASSWORD} | rumour))
    unit.look()
    ok(unit.statistician.post(f"{T}/looks/1/analyses", json={"draws": 100, "chains": 2}), 202)
    unit.run_jobs()
    ok(unit.statistician.post(f"{T}/decisions", json={"decision": "continue"} | rumour), 201)
    ok(unit.statistician.post(f"{T}/amendments", json={"max_patients": 110} | rumour), 201)
    return [patient["arm"] for patient in patients], [patient["kit"] for patient in patients]


def requests(trial_id):
    """Calculators are left out, since they are given no database."""
    for package in api, web:
        for method, path in routes(package):
            general = method == "GET" and trial_id == "t" and not path.startswith(PUBLIC)
            if "{trial_id}" in path or (general and "/calculators" not in path):
                address = fill(path.replace("{trial_id}", trial_id))
                yield package, method, address, path.partition("{trial_id}")[2]


def text_of(reply):
    if not reply.content.startswith(b"PK"):
        return reply.text
    with ZipFile(io.BytesIO(reply.content)) as zipped:
        return " ".join(zipped.read(name).decode() for name in zipped.namelist())


def everything_sent_to(unit, name, trial_id="t"):
    """Reading comes first, while the trial is as it was made."""
    browser, sent = unit.browser(name), {}
    token = re.search(r'name="csrf_token" value="(\w+)"', browser.get("/account").text)[1]
    for package, method, address, path in sorted(requests(trial_id), key=lambda r: r[1] != "GET"):
        if package is api:
            client, address = unit.api(name), address.removeprefix("/api/v1")
            body = {"json": API.get(f"{method} {path}", [None])[0]}
        else:
            client, body = (
                browser,
                {"data": FORM | {"csrf_token": token}} if method != "GET" else {},
            )
        variants = next((VARIANTS[part] for part in VARIANTS if part in path), None)
        for query in variants or [{"trial": "t"} if address == "/simulations/new" else {}]:
            reply = client.request(method, address, params=query, follow_redirects=False, **body)
            assert reply.status_code < 500, (address, name)
            assert reply.headers["cache-control"] == "no-store"
            key = package.__name__, method, address, str(query)
            sent[key] = reply.status_code, reply.headers.get("location"), text_of(reply)
    return sent


def masked(sent, kits):
    """Salted hashes, files' own ids and kits' numbers differ by chance, whatever the arms."""
    chance = re.compile("|".join([r"\b[0-9a-f]{64}\b", r'FileOID="[^"]*"', *kits]))
    return {key: (*rest, chance.sub("*", text)) for key, (*rest, text) in sent.items()}


def test_nobody_learns_what_is_kept_from_them(app, tmp_path, monkeypatch):
    worlds = []
    for seed in b"a", b"b":
        with closing(migrated(f"sqlite:///{tmp_path}/{seed.decode()}.db")) as database:
            app.state.database = database
            unit = Unit(app, database)
            arms, kits = live_through(unit, seed, monkeypatch)
            sent = {name: everything_sent_to(unit, name) for name in (C, E, O, "admin")}
            worlds.append((arms, {name: masked(sent[name], kits) for name in BLINDED}))
            control = ok(unit.statistician.get(f"{T}/looks/1"))["arms"]
            worlds[-1][1]["control"] = [arm["patients"] for arm in control]
            if seed == b"b":
                sent |= {name: everything_sent_to(unit, name) for name in (P, M, S)}
                foreign = everything_sent_to(unit, S, "u")
    (first_arms, first), (second_arms, second) = worlds
    assert first_arms[0] != second_arms[0]
    assert first["control"] != second["control"]
    for name in BLINDED:
        for key in first[name]:
            ours, theirs = (str(world[name][key]).split("\\n") for world in (first, second))
            assert ours == theirs, (name, key)

    def finds(name, pattern):
        return [key for key, (_, _, text) in sent[name].items() if re.search(pattern, text)]

    for name in sent:
        assert bool(finds(name, SOUTH)) == (name in {S, O, E}), (name, finds(name, SOUTH))
        assert bool(finds(name, "Rumour")) == (name in {S, M}), name
        assert not finds(name, f"{OTHER}|{(b'b' * 32).hex()}"), name
    assert not finds(P, f"{RESULTS}|has_outcome")
    assert {status for status, *_ in foreign.values()} == {404}
