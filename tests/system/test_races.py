"""Two real servers, of two processes and of one, share a database."""

from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx2 as httpx

from tests.support.servers import serving
from tests.support.unit import T

MAXIMUM = 150


def test_racing_and_repeated_requests_assign_each_patient_once(unit, database_url):
    unit.start(allocation={"kind": "drop_the_loser"}, max_patients=MAXIMUM)
    with ExitStack() as stack:
        servers = [
            stack.enter_context(
                serving(database_url, "--no-jobs", "--workers", str(n), processes=n)
            )
            for n in (2, 1)
        ]
        options = {"headers": dict(unit.edc.headers), "timeout": 60, "trust_env": False}
        clients = [
            stack.enter_context(httpx.Client(base_url=f"{s.url}/api/v1", **options))
            for s in servers
        ]

        def enroll(attempt):
            client, patient_id = attempt
            response = client.post(f"{T}/patients", json={"patient_id": patient_id})
            if response.is_success:
                # The copies disagree, so that corrections race as well.
                body = {"value": response.status_code % 2, "reason": "Racing"}
                client.put(f"{T}/patients/{patient_id}/outcome", json=body).raise_for_status()
            return patient_id, response

        # Each patient is sent three times in a row, so that the copies really race.
        attempts = [(clients[copy % 2], f"P{n}") for n in range(MAXIMUM + 30) for copy in range(3)]
        with ThreadPoolExecutor(16) as pool:
            replies = list(pool.map(enroll, attempts))

    statuses = Counter(response.status_code for _, response in replies)
    assert statuses == {201: MAXIMUM, 200: 2 * MAXIMUM, 409: 3 * 30}
    told = defaultdict(set)
    for patient_id, response in replies:
        if response.is_success:
            told[patient_id].add((response.json()["sequence"], response.json()["arm"]))
    stored = unit.patients()
    assert [patient["sequence"] for patient in stored] == list(range(1, MAXIMUM + 1))
    assert told == {p["patient_id"]: {(p["sequence"], p["arm"])} for p in stored}
    assert unit.problems() == []
