import re
import socket

import httpx2 as httpx
import pytest

from tests.support.servers import command, serving
from tests.support.unit import PASSWORD


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_accounts_and_tokens_from_an_empty_database(database_url):
    assert command(database_url, "verify").stdout == "There are no trials.\n"
    added = command(
        database_url, "user", "add", "admin", "--admin", "--password-stdin", stdin=PASSWORD + "\n"
    )
    assert added.returncode == 0
    assert "/setup/" in command(database_url, "user", "add", "edc").stdout
    assert re.fullmatch(r"seqtrial_\S+\n", command(database_url, "token", "create", "edc").stdout)
    assert command(database_url, "token", "revoke", "1").returncode == 0
    assert "revoked" in command(database_url, "token", "list", "edc").stdout
    unknown = command(database_url, "token", "create", "nobody")
    assert (unknown.returncode, unknown.stdout) == (1, "")
    assert unknown.stderr == "seqtrial: user: There is no account named “nobody”.\n"


def test_verify_exits_with_1_when_something_is_off(unit, database_url):
    unit.start()
    unit.enroll("1")
    assert command(database_url, "verify", "t").returncode == 0
    assert command(database_url, "verify", "other").returncode == 1
    unit.sql("UPDATE patients SET arm = 1 - arm")
    result = command(database_url, "verify")
    assert result.returncode == 1
    assert "patient 1" in result.stdout


def test_a_busy_port_and_a_missing_folder_are_explained(tmp_path):
    url = f"sqlite:///{tmp_path}/gone/x.db"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert (
            "Cannot listen" in command(url, "serve", "--port", str(taken.getsockname()[1])).stderr
        )
    assert "database cannot be used" in command(url, "user", "add", "a").stderr


def test_the_demo_keeps_to_its_own_file_and_renews_its_credentials(tmp_path):
    real, tokens = tmp_path / "real.db", []
    for _ in range(2):
        with serving(f"sqlite:///{real}", "--demo", cwd=tmp_path) as server:
            tokens.append(re.search(r"API token: (\S+)", server.output)[1])

            def get(path, token=tokens[-1]):
                headers = {"Authorization": f"Bearer {token}"}
                return httpx.get(f"{server.url}/api/v1{path}", headers=headers, trust_env=False)

            trials = {trial["id"]: trial["enrolled"] for trial in get("/trials").json()["items"]}
            assert trials == {
                "indomethacin": 602,
                "cgd": 128,
                "cream": 273,
                "ecmo": 12,
                "progabide": 59,
                "winner": 48,
                "blind": 36,
            }
            assert all(get(f"/trials/{trial}/verification").json()["ok"] for trial in trials)
            *_, last = get("/trials/indomethacin/looks").json()["items"]
            assert last["comparisons"][0]["z"] == pytest.approx(2.828, abs=5e-4)
            assert get("/trials", tokens[0]).status_code == (200 if len(tokens) == 1 else 401)
    assert [file.name for file in tmp_path.iterdir()] == ["seqtrial-demo.db"]
