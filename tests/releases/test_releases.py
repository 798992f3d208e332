"""The two promises: what was stored still opens, and what was offered still works."""

import gzip
import io
import json
from contextlib import closing
from copy import deepcopy
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from app import __version__
from app.accounts.log import verify_account_log
from app.accounts.users import acting_as
from app.design.outcomes import OUTCOMES
from app.exchange.archives import write_archive
from app.stats.allocation import RULES
from app.store.backups import load_backup, write_backup
from app.store.database import Database
from app.store.migrate import migrate, open_database
from app.trials.verification import verify_installation
from tests.releases.make import newcomer
from tests.releases.offered import breaks, commands_and_settings
from tests.support.unit import ok

HERE = Path(__file__).parent
RELEASES = sorted(file.parent.name for file in HERE.glob("*/openapi.json"))


def read(release, name):
    data = (HERE / release / name).read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


def only_fields_of(old, new):
    """A later release may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: only_fields_of(old[name], new[name]) for name in old.keys() & new.keys()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [only_fields_of(*pair) for pair in zip(old, new, strict=True)]
    return new


def test_this_version_is_kept_with_every_rule_and_kind_of_outcome():
    replies = json.loads(read(__version__, "replies.json.gz"))["replies"]
    designs = [reply for path, reply in replies.items() if path.endswith("/design")]
    assert {design["allocation"]["kind"] for design in designs} == set(RULES)
    assert {design["outcome"]["kind"] for design in designs} == set(OUTCOMES)


@pytest.mark.parametrize("release", RELEASES)
def test_its_database_opens_whole_goes_on_and_verifies(app, release, database_url, tmp_path):
    (tmp_path / "test.db").write_bytes(read(release, "seqtrial.db.gz"))
    stored = json.loads(read(release, "replies.json.gz"))
    with closing(Database(database_url)) as database:
        if not database_url.startswith("sqlite"):
            with closing(Database(f"sqlite:///{tmp_path}/test.db")) as source:
                write_backup(source, backup := io.BytesIO())
            load_backup(database, backup)
        migrate(database)
        app.state.database = database
        statistician, edc = (
            TestClient(app, "http://testserver/api/v1", headers={"Authorization": token})
            for token in stored["tokens"].values()
        )
        for path, reply in stored["replies"].items():
            if database_url.startswith("sqlite") or path.endswith(("/patients", "/looks")):
                assert only_fields_of(reply, ok(statistician.get(path))) == reply, path
        for path, design in stored["replies"].items():
            if path.endswith("/design") and design["id"] != "blind":  # that one has stopped
                ok(edc.post(f"/trials/{design['id']}/patients", json=newcomer(design, 99)), 201)
        assert [each.problems for each in verify_installation(database, None) if not each.ok] == []
        with database.read() as connection:
            assert verify_account_log(connection) == []


def test_each_kind_of_trial_travels_as_an_archive(unit, tmp_path):
    (tmp_path / "old.db").write_bytes(read(RELEASES[0], "seqtrial.db.gz"))
    replies = json.loads(read(RELEASES[0], "replies.json.gz"))["replies"]
    with closing(open_database(f"sqlite:///{tmp_path}/old.db")) as origin:
        for name in "blind", "rank_adaptive", "timed", "continuous":
            write_archive(origin, acting_as(origin, "statistician"), name, file := io.BytesIO())
            ok(unit.statistician.post("/archives", content=file.getvalue()), 201)
            for path in (f"/trials/{name}/{part}" for part in ("patients", "conduct")):
                copied = ok(unit.statistician.get(path))
                assert only_fields_of(replies[path], copied) == replies[path], path
    assert all(each.ok for each in verify_installation(unit.database, None))


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_it_offered_is_broken(app, release):
    assert breaks(json.loads(read(release, "openapi.json")), app.openapi()) == []
    assert set(json.loads(read(release, "commands.json"))) <= set(commands_and_settings())


@pytest.mark.parametrize(
    ("schema", "change", "found"),
    [
        ("NewPatient", lambda s: s["properties"].pop("site"), "body site is gone"),
        ("NewPatient", lambda s: s["required"].append("site"), "site is now required"),
        ("NewPatient", lambda s: s["properties"]["patient_id"].update(maxLength=9), "stricter"),
        ("NewStatus", lambda s: s["properties"]["status"]["enum"].pop(), "takes fewer values"),
        ("Verification", lambda s: s["properties"].pop("ok"), "ok is gone"),
        ("Verification", lambda s: s["properties"]["entries"].update(type="string"), "type"),
        ("Verification", lambda s: s["required"].remove("ok"), "no longer always given"),
        ("Verification", lambda s: s["properties"].update(more={"type": "string"}), None),
    ],
)
def test_a_break_would_be_noticed(schema, change, found):
    old = json.loads(read(RELEASES[0], "openapi.json"))
    new = deepcopy(old)
    change(new["components"]["schemas"][schema])
    noticed = breaks(old, new)
    assert found in " ".join(noticed) if found else noticed == []
