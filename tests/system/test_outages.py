"""The quick cases. `python -m drills outages` fills a real disk and stops a real server."""

from pathlib import Path

import pytest
from sqlalchemy import event

from tests.support.databases import run_sql
from tests.support.unit import T, refused

on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
on_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)


def refusal(unit):
    response = unit.edc.post(f"{T}/patients", json={"patient_id": "refused"})
    refused(response, 503)
    return response.json()["detail"]


@on_sqlite
def test_nothing_is_confirmed_while_the_file_is_away(unit):
    unit.start()
    unit.enroll("before")
    browser, file = unit.browser("statistician"), Path(unit.database.url.database)
    away = file.rename(file.with_name("away"))
    assert "moved, deleted or replaced" in refusal(unit)
    assert [browser.get(path).status_code for path in ("/", "/healthz")] == [503, 503]
    assert not file.exists()
    file.touch()
    assert "moved, deleted or replaced" in refusal(unit)
    away.rename(file)
    assert unit.enroll("after")["sequence"] == 2
    assert unit.problems() == []


@on_sqlite
def test_a_full_database_says_so_and_uses_up_no_assignment(unit):
    unit.start()
    pages = 1  # which SQLite raises to the present size

    @event.listens_for(unit.database.engine, "checkout")
    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages}")

    for number in range(100):
        reply = unit.edc.post(f"{T}/patients", json={"patient_id": f"P{number}"})
        if reply.status_code != 201:
            break
    assert "disk is full" in refusal(unit)
    pages = 10**6
    assert unit.enroll("after")["sequence"] == number + 1
    assert unit.problems() == []


@on_postgresql
def test_connections_that_the_server_has_closed_fail_no_request(unit, database_url):
    unit.start()
    run_sql(
        database_url,
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE pid <> "
        "pg_backend_pid() AND datname = current_database() AND backend_type = 'client backend'",
    )
    assert unit.enroll("after")["sequence"] == 1

    run_sql(database_url, "DROP SCHEMA public CASCADE", "CREATE SCHEMA public")
    assert "lost its tables" in refusal(unit)
    assert unit.browser().get("/healthz").status_code == 503
