"""The real server starts the connector when a trial needs it, and not before."""

import time

import httpx2
import psutil

from tests.support import servers
from tests.support.redcap import ARMS, KEY, TOKEN, R
from tests.support.unit import ok


def _until(reached):
    deadline = time.monotonic() + 120
    while not reached():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_trigger_over_http_is_answered_by_a_process_of_its_own(
    unit, link, database_url, monkeypatch
):
    clean = servers.environment
    monkeypatch.setattr(servers, "environment", lambda url: clean(url, SEQTRIAL_SECRET_KEY=KEY))
    unit.start()
    with servers.serving(database_url) as server:
        children = psutil.Process(server.process.pid).children
        assert children() == []
        hook = ok(link.put_setup())["trigger_url"].replace("http://testserver", server.url)
        _until(lambda: link.status()["reconciled_at"])
        link.project.put("1", entry_complete="2")
        httpx2.post(hook, data={"project_id": "42", "record": "1"}, trust_env=False)
        _until(lambda: link.project.get("1", "group"))
        assert ARMS[link.project.get("1", "group")] == link.patient("1")["arm"]
        assert len(children()) == 1
        ok(unit.statistician.delete(f"{R}/setup"), 204)
        _until(lambda: children() == [])
        assert hook.rpartition("/")[2] not in server.output
        assert TOKEN not in server.output
